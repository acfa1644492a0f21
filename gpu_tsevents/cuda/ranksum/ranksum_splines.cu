// A cubic B-spline that outliers and events do not pull. One block to a row, and one pass to a
// launch. cpu_fallback/vectorized/ranksum/splines.py is the readable form.
#include "../common.cuh"
#pragma import cpu_fallback.shared.splines LOOSE STIFF RIDGE LEFT_OUT FULL_WEIGHT
#pragma import cpu_fallback.shared.splines SCALE_CLIP SCALE_GAIN LEAST_SCALE
#pragma import cpu_fallback.shared.splines EVENT_EDGE EVENT_CORE GAP_CELLS HELD_RUN HELD_EVERY

constexpr int MAX_THREADS = 128;
constexpr int COLUMNS = 5;  // four bands from the diagonal on, and the right side

// The cell's basis function number `which`, at `t` from 0 to 1.
__device__ inline double basis(int which, double t) {
    const double u = which % 2 ? t : 1 - t;
    return which == 0 || which == 3 ? u * u * u / 6 : (4 - 3 * u * u * (2 - u)) / 6;
}

__device__ inline double penalty(int a, int b) {
    const auto bend = [](int i) { return i == 1 ? -2 : i == 0 || i == 2; };
    return bend(a) * bend(b) + bend(a - 1) * bend(b - 1);
}

__device__ inline bool is_held(int point) { return point % HELD_EVERY >= HELD_EVERY - HELD_RUN; }

// Gaussian elimination, which leaves the coefficients in the last column.
__device__ void solve(double* system, int size) {
    for (long long k = 0; k < size; ++k) {
        const double* const pivot = system + COLUMNS * k;
        for (int below = 1; below < 4 && k + below < size; ++below) {
            double* const row = system + COLUMNS * (k + below);
            const double factor = pivot[below] / pivot[0];
            for (int band = 0; band < 4 - below; ++band) row[band] -= factor * pivot[below + band];
            row[4] -= factor * pivot[4];
        }
    }
    double one = 0, two = 0, three = 0;
    for (long long k = size - 1; k >= 0; --k) {
        double* const row = system + COLUMNS * k;
        row[4] = (row[4] - row[3] * three - row[2] * two - row[1] * one) / row[0];
        three = two;
        two = one;
        one = row[4];
    }
}

__device__ double scale_of(const double* residuals, int n, double before, bool held_only) {
    double total = 0, count = 0;
    for (int i = threadIdx.x; i < n; i += blockDim.x) {
        if (held_only && !is_held(i)) continue;
        total += fmin(fabs(residuals[i]), SCALE_CLIP * before);
        ++count;
    }
    total = block_reduce(total, Sum());
    return SCALE_GAIN * total / block_reduce(count, Sum()) + LEAST_SCALE;
}

// The thread of each run's first point walks the run.
__device__ void leave_out_events(const double* residuals, const double* knots, int n, double scale,
                                 double* weights) {
    const auto mean = [=](int i) {
        return ((i ? residuals[i - 1] : 0) + residuals[i] + (i + 1 < n ? residuals[i + 1] : 0)) / (3 * scale);
    };
    const auto joined = [=](int i) { return i < n && knots[i] - knots[i - 1] <= GAP_CELLS / 2; };
    for (int first = 1 + threadIdx.x; first < n; first += blockDim.x) {
        const double side = mean(first) > 0 ? 1 : -1;
        if (side * mean(first) <= EVENT_EDGE || side * mean(first - 1) > EVENT_EDGE) continue;
        bool strong = false, bridged = joined(first);
        int stop = first;
        for (; stop < n && side * mean(stop) > EVENT_EDGE; ++stop) {
            strong |= side * mean(stop) > EVENT_CORE;
            bridged &= joined(stop + 1);
        }
        for (int i = first; strong && bridged && i < stop; ++i) weights[i] = LEFT_OUT;
    }
}

// `weights` start as 1 and `scales` as infinity. `pass` counts from 1.
extern "C" __global__ void __launch_bounds__(MAX_THREADS, 1)
fit_splines(const double* __restrict__ values, const double* __restrict__ knots,
            const long long* __restrict__ starts, const long long* __restrict__ lengths,
            const long long* __restrict__ firsts, const long long* __restrict__ sizes,
            const long long* __restrict__ rooms, int pass, bool trial, double* system,
            double* weights, double* residuals, double* scales, double* errors) {
    const int row = blockIdx.x, n = lengths[row], size = sizes[row];
    values += starts[row];
    knots += firsts[row];
    weights += firsts[row];
    residuals += firsts[row];
    system += COLUMNS * rooms[row];

    // A thread to a coefficient, which gathers from its four cells.
    for (int k = threadIdx.x; k < size; k += blockDim.x) {
        double sums[COLUMNS] = {RIDGE, 0, 0, 0, 0};
        const int begin = first_where(0, n, [=](int i) { return knots[i] >= k - 3; });
        for (int i = begin; i < n && knots[i] < k + 1; ++i) {
            const int own = k - int(knots[i]);
            const double t = knots[i] - int(knots[i]), weight = trial && is_held(i) ? 0 : weights[i];
            const double share = weight * basis(own, t), stiffness = weight == LEFT_OUT ? STIFF : LOOSE;
            for (int band = 0; band < 4; ++band)
                if (own + band < 4)
                    sums[band] += share * basis(own + band, t) + stiffness * penalty(own, own + band);
            sums[4] += share * values[i];
        }
        for (int column = 0; column < COLUMNS; ++column) system[COLUMNS * 1LL * k + column] = sums[column];
    }
    __syncthreads();
    if (threadIdx.x == 0) solve(system, size);
    __syncthreads();
    for (int i = threadIdx.x; i < n; i += blockDim.x) {
        const long long cell = knots[i];
        double fit = 0;
        for (int a = 0; a < 4; ++a) fit += system[COLUMNS * (cell + a) + 4] * basis(a, knots[i] - cell);
        residuals[i] = values[i] - fit;
    }

    const double scale = scale_of(residuals, n, scale_of(residuals, n, scales[row], false), false);
    const double error = trial ? scale_of(residuals, n, scale, true) : scale;
    for (int i = threadIdx.x; i < n; i += blockDim.x) {
        const double excess = fmax(fabs(residuals[i]) / (FULL_WEIGHT * scale), 1.0);
        weights[i] = 1 / (excess * excess);
    }
    __syncthreads();
    if (pass > 1) leave_out_events(residuals, knots, n, scale, weights);
    if (threadIdx.x == 0) {
        scales[row] = scale;
        errors[row] = error;
    }
}
