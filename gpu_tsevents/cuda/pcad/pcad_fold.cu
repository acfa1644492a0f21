// Folding, with one block for each curve. cpu_fallback/vectorized/pcad/folding.py is the plain
// form, and explains the steps. The constants come from cpu_fallback/shared/pcad.py.

#include "../common.cuh"

constexpr int THREADS = 64;

// One curve's points in phase order.
struct FoldedPoints {
    const double* places;
    const double* values;
    const double* times;
    long long count;

    __device__ long long wrap(long long point) const {
        return point < 0 ? point + count : point >= count ? point - count : point;
    }
    __device__ double value(long long point) const { return values[wrap(point)]; }
    __device__ double step(long long point) const { return fabs(values[point] - value(point - 1)); }
};

// The tests for spikes and for bad nights. In both, a and b come before the points under test, and
// c and d after them. `followed` is the support: how far a neighbour deviates the same way.
struct SpikeRule {
    double least_excess, support;
    bool dense;
    double night, night_width;
    long long longest_night;
    int bins;

    __device__ bool drops(const FoldedPoints& points, long long point) const {
        return is_spike(points, point) || is_contradicted(points, point);
    }

    __device__ bool same_night(const FoldedPoints& points, long long one, long long other) const {
        return fabs(points.times[points.wrap(one)] - points.times[points.wrap(other)]) < night;
    }

    // Whether the point is in a run from one night, and the other nights on both sides disagree.
    __device__ bool is_contradicted(const FoldedPoints& points, long long point) const {
        long long b = point - 1, c = point + 1;
        while (c - b - 1 <= longest_night && same_night(points, b, b + 1)) --b;
        while (c - b - 1 <= longest_night && same_night(points, c, c - 1)) ++c;
        if (c - b == 2 || c - b - 1 > longest_night) return false;
        const double width = points.places[points.wrap(c)] - points.places[points.wrap(b)];
        if (width + (width < 0) * bins > night_width * bins) return false;
        const double before = points.value(b), after = points.value(c);
        const double a = same_night(points, b - 1, b + 1) ? before : points.value(b - 1);
        const double d = same_night(points, c + 1, b + 1) ? before : points.value(c + 1);
        const double centre = (before + after) / 2, value = points.values[point];
        const double excess = fabs(value - centre);
        const double followed = value > centre ? fmax(fmax(a, d), fmax(before, after)) - centre
                                               : centre - fmin(fmin(a, d), fmin(before, after));
        return excess - followed > least_excess && followed < support * excess;
    }

    __device__ bool is_spike(const FoldedPoints& points, long long point) const {
        const double a = points.value(point - 2), b = points.value(point - 1);
        const double c = points.value(point + 1), d = points.value(point + 2);
        const double inner = fmax(fmin(a, b), fmin(c, d)), other = fmin(fmax(a, b), fmax(c, d));
        const double above = dense ? fmax(inner, other) : fmax(b, c);
        const double below = dense ? fmin(inner, other) : fmin(b, c);
        const double centre = (inner + other) / 2, value = points.values[point];
        const double excess = fabs(value - centre);
        const double followed = value > centre ? above - centre : centre - below;
        return excess > least_excess && followed < support * excess;
    }
};

// How many of the sorted places are below `limit`.
__device__ long long count_below(const double* places, long long count, double limit) {
    long long low = 0;
    while (low < count) {
        const long long middle = (low + count) / 2;
        if (places[middle] < limit) low = middle + 1;
        else count = middle;
    }
    return low;
}

__device__ double widest_gap(const FoldedPoints& points, int bins) {
    double gap = points.places[0] + bins - points.places[points.count - 1];
    for (long long point = 1 + threadIdx.x; point < points.count; point += THREADS)
        gap = fmax(gap, points.places[point] - points.places[point - 1]);
    return block_reduce(gap, Max()) / bins;
}

// The upper median. Each round leaps from a guess to the nearest step on the median's side of it.
__device__ double median_step(const FoldedPoints& points) {
    double low = 0, high = 0;
    for (long long point = threadIdx.x; point < points.count; point += THREADS)
        high = fmax(high, points.step(point));
    high = block_reduce(high, Max());
    while (low < high) {
        // Halfway in the order of the floats, which takes at most 64 rounds at any scale.
        const long long first = __double_as_longlong(low), last = __double_as_longlong(high);
        const double guess = __longlong_as_double(first + (last - first) / 2);
        long long within = 0;
        double below = low, above = high;
        for (long long point = threadIdx.x; point < points.count; point += THREADS) {
            const double step = points.step(point);
            within += step <= guess;
            if (step <= guess) below = fmax(below, step);
            else above = fmin(above, step);
        }
        if (block_reduce(within, Sum()) > points.count / 2) high = block_reduce(below, Max());
        else low = block_reduce(above, Min());
    }
    return low;
}

// `places` are sorted within each curve, with missing points last, at infinity. For each curve,
// `binned` gets three rows: the counts, the sums of values and the sums of places of the bins.
// A curve of more than `longest` points is left alone.
extern "C" __global__ void __launch_bounds__(THREADS)
bin_without_spikes(const double* __restrict__ places, const double* __restrict__ values,
                   const double* __restrict__ times, const long long* __restrict__ offsets,
                   const double* __restrict__ nights, int bins, int longest, int fewest_points,
                   int dense_points, int longest_night, double noise_per_step, double sigmas,
                   double support, double night_width, double* __restrict__ binned,
                   double* __restrict__ noises, long long* __restrict__ counts,
                   double* __restrict__ gaps, long long first_block) {
    const long long curve = first_block + blockIdx.x, start = offsets[curve];
    if (offsets[curve + 1] - start > longest) return;
    const long long count = count_below(places + start, offsets[curve + 1] - start, infinity());
    if (threadIdx.x == 0) counts[curve] = count;
    if (count < fewest_points) return;
    const FoldedPoints points{places + start, values + start, times + start, count};
    const double gap = widest_gap(points, bins), noise = noise_per_step * median_step(points);
    if (threadIdx.x == 0) {
        gaps[curve] = gap;
        noises[curve] = noise;
    }
    const SpikeRule rule{sigmas * noise, support, count >= dense_points, nights[curve],
                         night_width, min((long long)longest_night, count - 4), bins};
    long long origin = 0;
    while (origin < count - 1 && rule.drops(points, origin)) ++origin;
    double* out = binned + curve * 3 * bins;
    for (int bin = threadIdx.x; bin < bins; bin += THREADS) {
        const long long stop = bin == bins - 1 ? count : count_below(points.places, count, bin + 1);
        double kept = 0, sum = 0, place_sum = 0;
        for (long long point = count_below(points.places, count, bin); point < stop; ++point) {
            if (rule.drops(points, point)) continue;
            kept += 1;
            sum += points.values[point] - points.values[origin];
            place_sum += points.places[point];
        }
        out[bin] = kept;
        out[bins + bin] = sum;
        out[2 * bins + bin] = place_sum;
    }
}

// One level of smoothing, from `coarse` to `fine`, with a thread for each bin of each curve.
// `width` is the half-width in bins, and `threshold` is in units of the variance of the noise.
extern "C" __global__ void __launch_bounds__(THREADS)
add_detail(const double* __restrict__ binned, const double* __restrict__ noises,
           const double* __restrict__ coarse, long long n_curves, int bins, int width,
           double threshold, double* __restrict__ fine, long long first_block) {
    const long long index = first_block * THREADS + global_thread(), curve = index / bins;
    if (curve >= n_curves) return;
    const int bin = index % bins;
    const double *counts = binned + curve * 3 * bins, *sums = counts + bins;
    double weight = 0, residual = 0;
    for (int step = 1 - width; step < width; ++step) {
        const int near = (bin + step + bins) % bins;
        const double window = 1 - fabs((double)step) / width;
        weight += window * counts[near];
        residual += window * (sums[near] - counts[near] * coarse[curve * bins + near]);
    }
    const double by_chance = threshold * noises[curve] * noises[curve] * weight;
    const bool significant = counts[bin] > 0 && residual * residual > by_chance;
    fine[index] = coarse[index] + (significant ? (residual - by_chance / residual) / weight : 0);
}

struct Knot {
    double place, height;
};

// The nearest filled bin in this direction whose mean place lies on that side of the bin's middle.
__device__ Knot find_knot(const double* binned, const double* smooth, int bins, int bin, int step) {
    for (int at = bin; at >= bin - bins && at <= bin + bins; at += step) {
        const int near = (at + bins) % bins;
        if (binned[near] == 0) continue;
        const double place = binned[2 * bins + near] / binned[near] + (at - near);
        if ((place > bin + 0.5) == (step > 0)) return {place, smooth[near]};
    }
    return {not_a_number(), not_a_number()};
}

// A thread for each bin of each curve joins the filled bins on either side of it.
extern "C" __global__ void __launch_bounds__(THREADS)
interpolate(const double* __restrict__ binned, const double* __restrict__ smooth,
            long long n_curves, int bins, double* __restrict__ curves, long long first_block) {
    const long long index = first_block * THREADS + global_thread(), curve = index / bins;
    if (curve >= n_curves) return;
    const int bin = index % bins;
    const Knot before = find_knot(binned + curve * 3 * bins, smooth + curve * bins, bins, bin, -1);
    const Knot after = find_knot(binned + curve * 3 * bins, smooth + curve * bins, bins, bin, 1);
    const double slope = (after.height - before.height) / (after.place - before.place);
    curves[index] = before.height + slope * (bin + 0.5 - before.place);
}
