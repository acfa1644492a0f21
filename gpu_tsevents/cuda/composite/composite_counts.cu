// Case counts. Arrays have a row for each day, and neighbouring threads take neighbouring series.
// composite/protocol.py says what is computed. No thread takes more than a tile of days or series.

#include "../common.cuh"

constexpr int THREADS = 128;
// WINDOWS, EARLIER and N_SUMS of cpu_fallback/shared/composite_counts.py.
constexpr int N_WINDOWS = 4, EARLIER = 6, MOST_TERMS = 4, N_SUMS = 2 + N_WINDOWS;

__device__ inline int window_length(int window) { return window < 3 ? 1 << window : EARLIER + 1; }

// One thread for each tile of rows and column. A tile starts from its row of `starts`, or else from
// nothing, and leaves its running sums in `sums` or else only its last in `ends`. Both `values` and
// `sums` hold `size` numbers, so their last row may be short.
extern "C" __global__ void __launch_bounds__(THREADS)
discount_tiles(const double* __restrict__ values, long long size, long long width, int tile,
           double keep, double tiny, const double* __restrict__ starts, double* __restrict__ sums,
           double* __restrict__ ends) {
    long long place = global_thread() / width * tile * width + global_thread() % width;
    if (place >= size) return;
    double sum = starts ? starts[global_thread()] : 0;
    for (int row = 0; row < tile && place < size; ++row, place += width) {
        sum = (values[place] + tiny) + keep * sum;
        if (sums) sums[place] = sum;
    }
    if (ends) ends[global_thread()] = sum;
}

// As score() in cpu_fallback/shared/composite_counts.py, which gives the formula.
__device__ inline double score(double cases, double mean, double dispersion, double dof) {
    const double size = mean / (dispersion - 1);
    cases += fmin((2 * dispersion - 1) / 6, mean / 2);
    const double half =
        cases * log(cases / mean) - (cases + size) * log((cases + size) / (mean + size));
    return copysign(sqrt(dof * log1p(fmax(2 * half, 0.0) / fmax(dof, 1.0))), cases - mean);
}

// One thread for each day, window and lane. A lane takes every n_lanes-th series.
// `sums` is (n_days, N_WINDOWS, n_terms, N_SUMS, n_lanes).
extern "C" __global__ void __launch_bounds__(THREADS)
weigh_subsets(const double* __restrict__ observed, const double* __restrict__ expected,
              const double* __restrict__ shortest, const double* __restrict__ longest,
              const double* __restrict__ dof, long long n_days, long long n_series,
              long long n_lanes, const double* __restrict__ shares,
              const long long* __restrict__ effects, int n_terms, double least_expected,
              double* __restrict__ sums) {
    const long long lane = global_thread() % n_lanes, row = global_thread() / n_lanes;
    const long long day = row / N_WINDOWS;
    if (day >= n_days) return;
    const int window = (int)(row % N_WINDOWS);
    double own[MOST_TERMS][N_SUMS] = {};
    for (long long series = lane; series < n_series; series += n_lanes) {
        const long long cell = day * n_series + series, today = cell + EARLIER * n_series;
        if (dof[cell] == 0) continue;
        const double sigma = sqrt(shortest[cell] * (expected[today] + 1));
        double cases = 0, mean = 0, running_cases = 0, running_mean = 0, excess[N_WINDOWS];
        int back = 0;
#pragma unroll
        for (int other = 0; other < N_WINDOWS; ++other) {
            for (; back < window_length(other); ++back) {
                running_cases += observed[today - back * n_series];
                running_mean += expected[today - back * n_series];
            }
            excess[other] = (running_cases - running_mean) / (sigma * back);
            if (other == window) cases = running_cases, mean = running_mean;
        }
        const double part = (window_length(window) - 1) / (double)EARLIER;
        const double dispersion = shortest[cell] + (longest[cell] - shortest[cell]) * part;
        const double z = score(cases, fmax(mean, least_expected), dispersion, dof[cell]);
#pragma unroll
        for (int term = 0; term < MOST_TERMS; ++term) {
            if (term >= n_terms) break;
            const double share = shares[day * n_terms + term], effect = (double)effects[term];
            const double taking_part = share * exp(effect * z - effect * effect / 2);
            const double either = 1 - share + taking_part, chance = taking_part / either;
            own[term][0] += log(either);
            own[term][1] += chance * fmin(cases, 2.0);
#pragma unroll
            for (int other = 0; other < N_WINDOWS; ++other)
                own[term][2 + other] += chance * excess[other];
        }
    }
#pragma unroll
    for (int term = 0; term < MOST_TERMS; ++term) {
        if (term >= n_terms) break;
#pragma unroll
        for (int sum = 0; sum < N_SUMS; ++sum)
            sums[((row * n_terms + term) * N_SUMS + sum) * n_lanes + lane] = own[term][sum];
    }
}
