// Control charts of residuals. A thread takes a whole series.
// The model, the constants and the state are those of cpu_fallback/shared/changes_residuals.py.

#include "../common.cuh"
#include "changes_window.cuh"

constexpr int THREADS = 64;
#pragma import cpu_fallback.shared.changes ROUNDING LEAST_SIGMA
#pragma import cpu_fallback.shared.changes_residuals SPAN TIME_CONSTANT CHART_WARM_UP
#pragma import cpu_fallback.shared.changes_residuals SPIKE_LIMIT SHIFT_LIMIT

struct ResidualsState {
    Window window;
    double short_mean, long_mean, variances[2], hold;
};

struct Signal {
    double score, reach;  // 0 within the limit; the limit in the values' unit
};

__device__ inline Signal chart(double& variance, double count, double expected, double actual,
                               double limit) {
    double size = fabs(actual - expected);
    const double least = ROUNDING * fabs(expected) + LEAST_SIGMA;
    const double sigma = fmax(sqrt(variance), least);
    Signal signal = {0, limit * sigma};
    if (size > signal.reach && count > CHART_WARM_UP) {
        signal.score = fmin(size / sigma, LARGEST_SCORE);
        if (sigma > least) size = signal.reach;  // a constant series has no sigma to winsorise by
    }
    variance += (size * size - variance) / fmin(count - 1, (double)TIME_CONSTANT);
    return signal;
}

// A launch feeds each series its `steps` points from `step` on.
extern "C" __global__ void __launch_bounds__(THREADS, 1)
advance_residuals(const double* __restrict__ values, const long long* __restrict__ offsets,
                  long long step, long long steps, double* states, long long count, double* events,
                  unsigned long long* used) {
    const long long row = global_thread();
    if (row >= count) return;
    ResidualsState& state = reinterpret_cast<ResidualsState*>(states)[row];
    Window& window = state.window;

    const long long end = Min()(offsets[row] + step + steps, offsets[row + 1]);
    for (long long point = offsets[row] + step; point < end; ++point) {
        const double value = values[point];
        if (!window.admit(value)) continue;
        const double n = window.count, usual = state.long_mean;
        if (n == 1) {
            state.short_mean = state.long_mean = value;
            continue;
        }
        state.short_mean += (value - state.short_mean) * fmax(2.0 / (SPAN + 1), 1 / n);
        state.long_mean += (value - usual) / fmin(n, (double)TIME_CONSTANT);
        const double middle =
            median((int)fmin(n - 1, (double)SPAN), [&](int i) { return window.recent(i + 1); });
        const Signal spike = chart(state.variances[0], n, middle, value, SPIKE_LIMIT);
        const Signal shift = chart(state.variances[1], n, usual, state.short_mean, SHIFT_LIMIT);
        if (n == CHART_WARM_UP) {
            const auto deviation = [&](int i) { return fabs(window.recent(i + 1) - middle); };
            const double most = SPIKE_LIMIT * median(SPAN, deviation);
            if (0 < most * most && most * most < state.variances[0]) {
                state.variances[0] = state.variances[1] = most * most;
                state.short_mean = state.long_mean = middle;
            }
        }
        window.lower[window.slot(0)] = middle - spike.reach;
        window.upper[window.slot(0)] = middle + spike.reach;

        const bool is_spike = spike.score > 0, signals = is_spike || shift.score > 0;
        if (signals && state.hold == 0) {
            double* event = events + atomicAdd(used, 1ULL) * EVENT_FIELDS;
            event[0] = row, event[1] = event[2] = window.seen - 1;
            event[3] = is_spike ? middle : usual, event[4] = is_spike ? value : state.short_mean;
            event[5] = is_spike ? spike.score : shift.score, event[6] = !is_spike;
        }
        state.hold = signals ? SPAN : fmax(state.hold - 1, 0.0);
    }
}
