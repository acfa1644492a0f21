// A window, and the noise around it, at every time scale. One block to a row.
// cpu_fallback/vectorized/ranksum/profiles.py is the readable form.
#include "../common.cuh"
#pragma import cpu_fallback.shared.ranksum FARTHEST
#pragma import cpu_fallback.shared.scan_rules OUTLIER CLIP SURE HALF_NORMAL_MEAN WING
#pragma import cpu_fallback.shared.scan_rules SHORT_STRETCH LONG_STRETCH LONG_MARGIN

constexpr int MAX_THREADS = 256;
enum Kind { INSIDE, ELSEWHERE, LEFT_ABOVE, LEFT_BELOW, KINDS };

// `sums` gets the running sums, from 0, of the terms that are kept. Returns how many those are.
template <class Term, class Kept>
__device__ int running_sums(int count, Term term, Kept kept, double* sums) {
    __syncthreads();  // the last use of `sums` is over
    double carried = 0;
    int size = 0;
    for (int base = 0; base < count; base += blockDim.x) {
        const int i = base + threadIdx.x, keeps = i < count && kept(i);
        double added;
        int more;
        const double sum = carried + block_inclusive_sum(keeps ? term(i) : 0.0, added);
        const int place = size + block_inclusive_sum(keeps, more);
        if (keeps) sums[place] = sum;
        carried += added;
        size += more;
    }
    if (threadIdx.x == 0) sums[0] = 0;
    __syncthreads();
    return size;
}

// A warp to each scale.
__device__ void fill_energies(const double* sums, int count, double* energies) {
    for (int scale = warp_id(); 2LL << scale <= count; scale += warp_count()) {
        const int half = 1 << scale, steps = count + 1 - 2 * half;
        double total = 0;
        for (int i = lane_id(); i < steps; i += WARP) {
            const double step = sums[i + 2 * half] - 2 * sums[i + half] + sums[i];
            total += step * step;
        }
        total = warp_reduce(total, Sum());
        if (lane_id() == 0) energies[scale] = total / (2.0 * half * steps);
    }
}

// A warp to each width. `depths` may be null.
__device__ void fill_extremes(const double* sums, int count, const long long* widths, int steps,
                              double* highs, double* depths) {
    for (int step = warp_id(); step < steps; step += warp_count()) {
        const int width = widths[step];
        double highest = 0, deepest = 0;
        for (int i = lane_id(); i + width <= count; i += WARP) {
            highest = fmax(highest, sums[i + width] - sums[i]);
            deepest = fmax(deepest, sums[i] - sums[i + width]);
        }
        highest = warp_reduce(highest, Max());
        deepest = warp_reduce(deepest, Max());
        if (lane_id() == 0) highs[step] = highest / width;
        if (lane_id() == 0 && depths) depths[step] = deepest / width;
    }
}

// Whether a strong stretch of this width holds the point, short of its margins.
__device__ bool in_stretch(const double* sums, int count, int point, int width, int margin,
                           double scale) {
    const double limit = SURE * scale * sqrt(double(width));
    const int last = min(point - margin, count - width);
    for (int first = max(point + 1 + margin - width, 0); first <= last; ++first)
        if (fabs(sums[first + width] - sums[first]) > limit) return true;
    return false;
}

// How many points, from `nearest` on in steps of `step`, still belong to a window of this width.
__device__ int wing(const double* nearest, int step, int room, int width, int n) {
    const int count = min(min(width, (n - width) / 4), room);
    double carried = 0, most = 0;
    int length = 0;
    for (int base = 0; base < count; base += blockDim.x) {
        const int i = base + threadIdx.x;
        double added;
        const double term = i < count ? nearest[step * i] - WING : 0.0;
        const double gain = carried + block_inclusive_sum(term, added);
        if (i < count && gain > most) most = gain, length = i + 1;
        carried += added;
    }
    const bool is_best = most == block_reduce(most, Max());
    return max(width / 4, block_reduce(is_best ? length : n, Min()));
}

// `points`, `sums` and `clipped` are scratch with room for a row from its `rooms` on, and one more.
// The outputs start as zeros.
extern "C" __global__ void __launch_bounds__(MAX_THREADS, 1)
profile_rows(const double* __restrict__ values, const int* __restrict__ positions,
             const int* __restrict__ left, const long long* __restrict__ table, int rows,
             const double* __restrict__ baselines, const double* __restrict__ noises,
             const long long* __restrict__ widths, int steps, int scales, double* points,
             double* sums, double* clipped, double* counts, double* energies, double* extremes) {
    const long long row = blockIdx.x;
    const auto column = [=](int number) { return table[number * (long long)rows + row]; };
    values += column(0);
    positions += column(1);
    left += column(3);
    const int n = column(2), remaining = column(4), start = column(5), end = column(6);
    points += column(7);
    sums += column(7);
    clipped += column(7);
    counts += 4 * row;
    energies += 2 * scales * row;
    extremes += KINDS * steps * row;

    const auto deviation = [=](int i) {
        if (i < 0 || i >= n) return 0.0;
        return clip((values[positions[i]] - baselines[row]) / noises[row], -FARTHEST, FARTHEST);
    };
    for (int i = threadIdx.x; i < n; i += blockDim.x) {
        const double before = deviation(i - 1), here = deviation(i), after = deviation(i + 1);
        const double median = clip(here, fmin(before, after), fmax(before, after));
        const double reach = fmax(OUTLIER, 2 * fabs(median));
        points[i] = clip(here, median - reach, median + reach);
    }

    const auto point_at = [=](int position) {
        return first_where(0, n, [=](int i) { return positions[i] >= position; });
    };
    const auto ranked = [=](int i) { return points[remaining == n ? i : point_at(left[i])]; };
    const auto inside = [=](int i) { return start <= left[i] && left[i] < end; };
    int size = running_sums(remaining, ranked, inside, sums);
    fill_extremes(sums, size, widths, steps, extremes + INSIDE * steps, nullptr);
    size = running_sums(remaining, ranked, [=](int i) { return !inside(i); }, sums);
    fill_extremes(sums, size, widths, steps, extremes + LEFT_ABOVE * steps,
                  extremes + LEFT_BELOW * steps);

    const int begin = point_at(start), stop = point_at(end), width = stop - begin;
    const int first = max(begin - wing(points + begin - 1, -1, begin, width, n), 0);
    const int skipped = min(stop + wing(points + stop, 1, n - stop, width, n), n) - first;
    const int rest = n - skipped;
    const auto other = [=](int i) { return points[i < first ? i : i + skipped]; };
    const auto all = [](int) { return true; };
    running_sums(rest, other, all, sums);
    fill_energies(sums, rest, energies);
    fill_extremes(sums, rest, widths, steps, extremes + ELSEWHERE * steps, nullptr);

    double depth = 0;
    for (int i = threadIdx.x; i < rest; i += blockDim.x) depth -= clip(other(i), -CLIP, 0.0);
    depth = block_reduce(depth, Sum()) / (HALF_NORMAL_MEAN * max(rest, 1));
    const double scale = 0 < depth && depth < 1 ? depth : 1.0, most = CLIP * scale;
    running_sums(rest, [=](int i) { return clip(other(i), -most, most); }, all, clipped);
    int high = 0, low = 0;
    const auto is_quiet = [&](int i) {
        if (in_stretch(clipped, rest, i, SHORT_STRETCH, 0, scale) ||
            in_stretch(clipped, rest, i, LONG_STRETCH, LONG_MARGIN, scale))
            return false;
        high += other(i) > OUTLIER;
        low += other(i) < -OUTLIER;
        return true;
    };
    size = running_sums(rest, [=](int i) { return clip(other(i), -CLIP, CLIP); }, is_quiet, sums);
    fill_energies(sums, size, energies + scales);
    high = block_reduce(high, Sum());
    low = block_reduce(low, Sum());
    if (threadIdx.x == 0) {
        counts[0] = rest;
        counts[1] = size;
        counts[2] = high;
        counts[3] = low;
    }
}
