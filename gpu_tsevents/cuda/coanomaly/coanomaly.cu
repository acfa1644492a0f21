// Symbols and counts for co-anomaly detection. cpu_fallback/shared/coanomaly/rule.py defines the
// breakpoints and the terms, and coanomaly/protocol.py the counts. `n` is the number of series.
//
// Series run along the last axis of every array, and neighbouring threads take neighbouring
// series, so that all reads and writes coalesce.

#include "../common.cuh"

constexpr int THREADS = 128;
constexpr int MISSING = -1;

// One thread for each `run` steps of a series. `values` is (times, n), and `means` (steps, n).
// `extremes`, (2, runs, n), takes the lowest and the highest value of each run.
extern "C" __global__ void __launch_bounds__(THREADS, 1)
step_means(const double* __restrict__ values, const int* __restrict__ edges, int steps, int run,
           long long n, long long threads, double* __restrict__ means,
           double* __restrict__ extremes) {
    const long long at = global_thread(), series = at % n;
    if (at >= threads) return;
    const int first = at / n * run, stop = min(first + run, steps);
    double lowest = infinity(), highest = -infinity();
    for (int step = first; step < stop; ++step) {
        double total = 0;
        int count = 0;
        for (int time = edges[step]; time < edges[step + 1]; ++time) {
            const double value = values[time * n + series];
            if (value != value) continue;
            total += value;
            ++count;
            lowest = fmin(lowest, value);
            highest = fmax(highest, value);
        }
        means[step * n + series] = count ? total / count : not_a_number();
    }
    extremes[at] = lowest;
    extremes[threads + at] = highest;
}

// The value at a fractional rank among sign * column[year * stride]. Walking up through the
// distinct values needs no storage, and a tail is only a few ranks deep.
__device__ double at_rank(const double* column, int years, long long stride, double sign,
                          double rank) {
    const int below = (int)rank;
    double current = -infinity(), lower = current;
    for (int passed = 0, round = 0; passed <= below + 1 && round < years; ++round) {
        double next = infinity();
        int ties = 0;
        for (int year = 0; year < years; ++year) {
            const double value = sign * column[year * stride];
            if (value > current && value <= next) {
                ties = value == next ? ties + 1 : 1;
                next = value;
            }
        }
        if (passed <= below) lower = next;
        current = next;
        passed += ties;
    }
    return sign * (lower + (rank - below) * (current - lower));
}

// The same among `count` values in rising order, for a record too long to walk through.
__device__ double at_sorted_rank(const double* column, int count, long long stride, int side,
                                 double rank) {
    const int below = (int)rank, at = side ? count - 1 - below : below;
    const double outer = column[at * stride], inner = column[(at + 1 - 2 * side) * stride];
    return outer + (rank - below) * (inner - outer);
}

// One thread for each slot of a series, which is a column of `reference`, (years, columns). If
// `sorted`, each column is in rising order. `quantiles`, (2, columns), takes the low and the high.
extern "C" __global__ void __launch_bounds__(THREADS)
seasonal_quantiles(const double* __restrict__ reference, bool sorted, int years, long long columns,
                   double tail, double least_rank, int fewest_years,
                   double* __restrict__ quantiles) {
    const long long at = global_thread();
    if (at >= columns) return;
    const double* column = reference + at;
    int count = 0;
    for (int year = 0; year < years; ++year) count += !isnan(column[year * columns]);
    const double rank = fmax(count * tail - 0.5, least_rank);
    for (int side = 0; side < 2; ++side)
        quantiles[side * columns + at] = count < fewest_years ? not_a_number()
            : sorted ? at_sorted_rank(column, count, columns, side, rank)
            : at_rank(column, years, columns, 1 - 2 * side, rank);
}

// One thread for each of the (2, slots, n) breakpoints: the moving average of its quantiles, moved
// outward by the series' tolerance.
extern "C" __global__ void __launch_bounds__(THREADS)
smooth_quantiles(const double* __restrict__ quantiles, int slots, long long n, int half_width,
                 const double* __restrict__ tolerances, double* __restrict__ breakpoints) {
    const long long at = global_thread(), series = at % n, side = at / n / slots;
    if (side >= 2) return;
    const int slot = at / n % slots;
    const double* own = quantiles + side * slots * n + series;
    double total = own[slot * n];
    int count = 1;
    for (int distance = 1; distance <= half_width; ++distance) {
        const int before = (slot - distance % slots + slots) % slots;
        const double pair = own[before * n] + own[(slot + distance) % slots * n];
        if (pair != pair) continue;
        total += pair;
        count += 2;
    }
    breakpoints[at] = total / count + (2 * side - 1) * tolerances[series];
}

// One thread for each series, which sums in the same order as the CPU. `reference` is (steps, n),
// and `breakpoints` (n_cuts, n).
extern "C" __global__ void __launch_bounds__(THREADS)
fixed_breakpoints(const double* __restrict__ reference, long long steps, long long n, bool uniform,
                  const double* __restrict__ cuts, int n_cuts, const double* __restrict__ tolerances,
                  double* __restrict__ breakpoints) {
    const long long series = global_thread();
    if (series >= n) return;
    double lowest = not_a_number(), highest = not_a_number(), total = 0, count = 0, squares = 0;
    for (long long step = 0; step < steps; ++step) {
        const double mean = reference[step * n + series];
        if (mean != mean) continue;
        lowest = fmin(lowest, mean);
        highest = fmax(highest, mean);
        total += mean;
        ++count;
    }
    const double origin = uniform || !count ? lowest : total / count;
    for (long long step = 0; step < steps && !uniform; ++step) {
        const double deviation = reference[step * n + series] - origin;
        if (deviation == deviation) squares += deviation * deviation;
    }
    const double scale = uniform || !count ? highest - lowest : sqrt(squares / count);
    for (int k = 0; k < n_cuts; ++k)
        breakpoints[k * n + series] = origin + cuts[k] * scale + tolerances[series];
}

// One thread for each step of a series. `breakpoints` is (n_cuts, period, n), and `period` is the
// slots in a year, or 1. Rows of `symbols` are `width` long, and are written from column `first`.
extern "C" __global__ void __launch_bounds__(THREADS)
assign_symbols(const double* __restrict__ means, long long steps, long long n,
               const double* __restrict__ breakpoints, int n_cuts, int period,
               signed char* __restrict__ symbols, long long width, long long first) {
    const long long at = global_thread(), step = at / n, series = at % n;
    if (step >= steps) return;
    const double mean = means[at];
    const double* cuts = breakpoints + step % period * n + series;
    int symbol = 0;
    for (int k = 0; k < n_cuts; ++k) symbol += mean > cuts[k * n * period];
    symbols[step * width + first + series] = isnan(mean) || isnan(cuts[0]) ? MISSING : symbol;
}

// Words of one symbol are bytes and longer ones shorts: the pointer that is not null holds them.
__device__ inline int word_at(const signed char* narrow, const short* wide, long long at) {
    return narrow ? narrow[at] : wide[at];
}

// One block for each step, with n_words counters in shared memory.
extern "C" __global__ void __launch_bounds__(THREADS)
count_words(const signed char* __restrict__ narrow, const short* __restrict__ wide, long long n,
            int n_words, int* __restrict__ counts) {
    extern __shared__ int histogram[];
    const long long step = blockIdx.x;
    for (int word = threadIdx.x; word < n_words; word += blockDim.x) histogram[word] = 0;
    __syncthreads();
    for (long long series = threadIdx.x; series < n; series += blockDim.x) {
        const int word = word_at(narrow, wide, step * n + series);
        if (word != MISSING) atomicAdd(&histogram[word], 1);
    }
    __syncthreads();
    for (int word = threadIdx.x; word < n_words; word += blockDim.x)
        counts[step * n_words + word] = histogram[word];
}

// One block for each pair of patterns: the series with the `earlier` word at its step, and the
// `later` one at the next.
extern "C" __global__ void __launch_bounds__(THREADS)
count_shared(const signed char* __restrict__ narrow, const short* __restrict__ wide, long long n,
             const int* __restrict__ steps, const int* __restrict__ earlier,
             const int* __restrict__ later, int* __restrict__ counts) {
    const long long row = steps[blockIdx.x] * n;
    int count = 0;
    for (long long at = row + threadIdx.x; at < row + n; at += blockDim.x)
        count += word_at(narrow, wide, at) == earlier[blockIdx.x] &&
                 word_at(narrow, wide, at + n) == later[blockIdx.x];
    count = block_reduce(count, Sum());
    if (threadIdx.x == 0) counts[blockIdx.x] = count;
}

// One thread for each group of patterns and each series from `first` to `stop`.
extern "C" __global__ void __launch_bounds__(THREADS)
count_members(const signed char* __restrict__ narrow, const short* __restrict__ wide, long long n,
              long long first, long long stop, const int* __restrict__ steps,
              const int* __restrict__ codes, const int* __restrict__ offsets, int groups,
              int* __restrict__ counts) {
    const int group = blockIdx.x % groups;
    const long long series = first + (long long)(blockIdx.x / groups) * THREADS + threadIdx.x;
    int is_member = 0;
    for (int i = offsets[group]; series < stop && i < offsets[group + 1] && !is_member; ++i)
        is_member = word_at(narrow, wide, steps[i] * n + series) == codes[i];
    const int count = block_reduce(is_member, Sum());
    if (threadIdx.x == 0) atomicAdd(&counts[group], count);
}
