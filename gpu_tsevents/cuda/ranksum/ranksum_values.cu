// The steps of the scan that look at values and not only at ranks: removing a trend and measuring
// a window. One block to a row. cpu_fallback/vectorized/ranksum/levels.py is the readable form.
#include "../common.cuh"
#pragma import cpu_fallback.shared.scan_rules TREND_BLOCKS LEAST_DRIFT QUARTILE_RANGE

constexpr int MAX_THREADS = 512;

// A ranked row, indexed by present point.
struct Row {
    const double* values;
    const int* positions;
    const int* order;
    int n;

    __device__ double operator[](int point) const { return values[positions[point]]; }

    // The value that has `place` smaller ones among the chosen points. The row is sorted already,
    // so a warp only has to count its way there. Every lane gets the result.
    template <class Choice> __device__ double order_statistic(int place, Choice chosen) const {
        for (int base = 0; base < n; base += WARP) {
            const int i = base + lane_id();
            unsigned hits = __ballot_sync(ALL_LANES, i < n && chosen(order[i]));
            if (place < __popc(hits)) {
                for (; place > 0; --place) hits &= hits - 1;
                return (*this)[order[base + __ffs(hits) - 1]];
            }
            place -= __popc(hits);
        }
        return not_a_number();
    }
};

template <class Term> __device__ double block_sum(int begin, int end, Term term) {
    double sum = 0;
    for (int i = begin + threadIdx.x; i < end; i += blockDim.x) sum += term(i);
    return block_reduce(sum, Sum());
}

// As order_statistic, for one thread and a handful of values.
__device__ double nth_smallest(const double* values, int count, int place) {
    for (int i = 0; i < count; ++i) {
        int below = 0, up_to = 0;
        for (int j = 0; j < count; ++j) {
            below += values[j] < values[i];
            up_to += values[j] <= values[i];
        }
        if (below <= place && place < up_to) return values[i];
    }
    return not_a_number();
}

__device__ inline double median_of_blocks(const double* values) {
    return (nth_smallest(values, TREND_BLOCKS, TREND_BLOCKS / 2 - 1) +
            nth_smallest(values, TREND_BLOCKS, TREND_BLOCKS / 2)) / 2;
}

template <class Clock> __device__ double least_squares_slope(Row row, Clock when) {
    if (!(when(row.n - 1) > 0)) return 0;
    const double middle = block_sum(0, row.n, when) / row.n;
    const auto product = [=](int i) { return (when(i) - middle) * (row[i] - row[0]); };
    const auto square = [=](int i) { return (when(i) - middle) * (when(i) - middle); };
    const double covariance = block_sum(0, row.n, product);
    return covariance / block_sum(0, row.n, square);
}

template <class Clock> __device__ double robust_slope(Row row, Clock when, double& bend) {
    constexpr int OTHERS = TREND_BLOCKS - 1;
    __shared__ double levels[TREND_BLOCKS], moments[TREND_BLOCKS], medians[TREND_BLOCKS];
    __shared__ double slopes[TREND_BLOCKS][OTHERS], tilted[TREND_BLOCKS];

    for (int part = warp_id(); part < TREND_BLOCKS; part += warp_count()) {
        const int begin = (long long)part * row.n / TREND_BLOCKS;
        const int end = (part + 1LL) * row.n / TREND_BLOCKS, middle = (end - begin - 1) / 2;
        const auto in_part = [=](int point) { return begin <= point && point < end; };
        const double level = row.order_statistic(middle, in_part);
        if (lane_id() == 0) {
            levels[part] = level;
            moments[part] = when(begin + middle);
        }
    }
    __syncthreads();
    if (const int part = threadIdx.x; part < TREND_BLOCKS) {
        for (int i = 0; i < OTHERS; ++i) {
            const int other = i + (i >= part);
            const double run = moments[part] - moments[other];
            slopes[part][i] = run != 0 ? (levels[part] - levels[other]) / run : 0.0;
        }
        medians[part] = nth_smallest(slopes[part], OTHERS, OTHERS / 2);
    }
    __syncthreads();
    const double slope = median_of_blocks(medians), centre = median_of_blocks(levels);
    if (const int part = threadIdx.x; part < TREND_BLOCKS)
        tilted[part] = levels[part] - slope * moments[part];
    __syncthreads();
    for (int part = 0; part < TREND_BLOCKS; ++part) bend += levels[part] - centre;
    bend /= TREND_BLOCKS;
    const double level = median_of_blocks(tilted);
    const auto off_line = [=](int i) { return fabs(row[i] - slope * when(i) - level); };
    const double with_line = block_sum(0, row.n, off_line);
    const double without = block_sum(0, row.n, [=](int i) { return fabs(row[i] - centre); });

    double least_step = infinity();
    for (int place = 1 + threadIdx.x; place < row.n; place += blockDim.x) {
        const double step = row[row.order[place]] - row[row.order[place - 1]];
        if (step > 0) least_step = fmin(least_step, step);
    }
    least_step = block_reduce(least_step, Min());
    const bool resolved = fabs(slope) * when(row.n - 1) >= LEAST_DRIFT * least_step;
    return resolved && with_line < without ? slope : 0.0;
}

// Without `times`, positions serve.
extern "C" __global__ void __launch_bounds__(MAX_THREADS)
detrend_rows(const double* __restrict__ values, const int* __restrict__ positions,
             const int* __restrict__ order, const long long* __restrict__ starts,
             const long long* __restrict__ slots, const long long* __restrict__ counts,
             const double* __restrict__ times, const long long* __restrict__ time_starts,
             const long long* __restrict__ lengths, const long long* __restrict__ destinations,
             bool robust, double* __restrict__ packed, double* __restrict__ slopes,
             double* __restrict__ bends) {
    const int r = blockIdx.x;
    const Row row{values + starts[r], positions + slots[r], order + slots[r], int(counts[r])};
    const auto time_at = [=](int position) {
        return times ? times[time_starts[r] + position] : double(position);
    };
    const double origin = time_at(row.positions[0]);
    const auto when = [=](int point) { return time_at(row.positions[point]) - origin; };

    double bend = 0;
    const double slope = robust ? robust_slope(row, when, bend) : least_squares_slope(row, when);
    for (int i = threadIdx.x; i < lengths[r]; i += blockDim.x)
        packed[destinations[r] + i] = row.values[i] - slope * (time_at(i) - origin);
    if (threadIdx.x == 0) {
        slopes[r] = slope;
        bends[r] = bend;
    }
}

__device__ inline double median_of_three(double a, double b, double c) {
    return fmax(fmin(a, b), fmin(fmax(a, b), c));
}

// `figures` has the fields of Measures for each row.
extern "C" __global__ void __launch_bounds__(MAX_THREADS, 1)
measure_windows(const double* __restrict__ values, const int* __restrict__ positions,
                const int* __restrict__ order, const long long* __restrict__ starts,
                const long long* __restrict__ slots, const long long* __restrict__ counts,
                const long long* __restrict__ firsts, const long long* __restrict__ widths,
                const long long* __restrict__ signs, double* __restrict__ figures) {
    // The values outside the window that lie 0, 1 and 2 quarters of the way in from each end.
    __shared__ double from_bottom[3], from_top[3];
    const int r = blockIdx.x, begin = firsts[r], width = widths[r], end = begin + width;
    const Row row{values + starts[r], positions + slots[r], order + slots[r], int(counts[r])};
    const auto outside = [=](int point) { return point < begin || point >= end; };

    const int last = row.n - width - 1;
    for (int job = warp_id(); job < 6; job += warp_count()) {
        const int quartile = job / 2, place = (long long)last * quartile / 4;
        const double value = row.order_statistic(job % 2 ? last - place : place, outside);
        if (lane_id() == 0) (job % 2 ? from_top : from_bottom)[quartile] = value;
    }
    __syncthreads();
    const double baseline = (from_bottom[2] + from_top[2]) / 2;
    double noise = (from_top[1] - from_bottom[1]) / QUARTILE_RANGE;
    if (noise == 0) {  // mostly one value: use the root mean square, of all points if need be
        const bool of_all = from_bottom[0] == from_top[0];
        const double span = row[row.order[row.n - 1]] - row[row.order[0]];
        const double squares = block_sum(0, row.n, [=](int point) {
            const double spread = (row[point] - baseline) / span;
            return of_all || outside(point) ? spread * spread : 0.0;
        });
        noise = span * sqrt(squares / (of_all ? row.n : last + 1));
    }

    const double sign = signs[r];
    const auto height = [=](int point) {
        return outside(point) ? -infinity() : sign * (row[point] - baseline);
    };
    const auto smooth = [=](int point) {
        if (width == 1) return height(point);
        return median_of_three(height(point - 1), height(point), height(point + 1));
    };
    const double total = block_sum(begin, end, smooth);
    double top = -infinity();
    for (int i = begin + threadIdx.x; i < end; i += blockDim.x) top = fmax(top, smooth(i));
    top = block_reduce(top, Max());
    int summit = end - 1;
    for (int i = begin + threadIdx.x; i < summit; i += blockDim.x)
        if (smooth(i) == top) summit = i;
    summit = block_reduce(summit, Min());
    if (threadIdx.x > 0) return;
    int peak = max(summit - 1, begin);
    for (int i = peak + 1; i <= summit + 1; ++i)
        if (height(i) > height(peak)) peak = i;
    figures += 6LL * r;
    figures[0] = row.positions[begin];
    figures[1] = row.positions[end - 1] + 1;
    figures[2] = row.positions[peak];
    figures[3] = baseline;
    figures[4] = noise;
    figures[5] = total / width / noise;
}
