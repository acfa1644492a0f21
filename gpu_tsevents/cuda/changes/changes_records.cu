// Alerts where a running mean leaves the range that it has kept. A thread takes a whole series.
// cpu_fallback/shared/changes_records.py has the model.

#include "../common.cuh"
#include "changes_window.cuh"

constexpr int THREADS = 64;
#pragma import cpu_fallback.shared.changes TINY TRACKS
#pragma import cpu_fallback.shared.changes_records ROUGHNESS_SPAN RECORD_WARM_UP RECORD_MEMORY
#pragma import cpu_fallback.shared.changes_records RECORD_QUIET RECORD_MARGIN RECORD_ROUNDING
#pragma import cpu_fallback.shared.changes_records SPAN_RATIO

struct Track {
    double mean, low, high, next_low, next_high;

    __device__ void advance(double signal, int span, double count) {
        mean = signal + (mean - signal) * (1 - fmax(2.0 / (span + 1), 1 / count));
        if (count <= ROUGHNESS_SPAN + 1) low = high = next_low = next_high = mean;
    }
    __device__ double margin() const {
        return RECORD_MARGIN * (high - low) + RECORD_ROUNDING * fmax(high, -low);
    }
    // How far the mean is beyond its record, or 0 if that is within the margin.
    __device__ double score() const {
        const double excess = fmax(mean - high, low - mean);
        return excess > margin() ? fmin(excess / (high - low + TINY), LARGEST_SCORE) : 0;
    }
    __device__ void keep_records(bool forgetting) {
        next_low = fmin(next_low, mean), next_high = fmax(next_high, mean);
        low = forgetting ? next_low : fmin(low, mean);
        high = forgetting ? next_high : fmax(high, mean);
        if (forgetting) next_low = next_high = mean;
    }
};

struct RecordsState {
    Window window;
    double means[TRACKS], low[TRACKS], high[TRACKS], next_low[TRACKS], next_high[TRACKS], calm;
};

// A launch feeds each series its `steps` points from `step` on.
extern "C" __global__ void __launch_bounds__(THREADS, 1)
advance_records(const double* __restrict__ values, const double* __restrict__ adjusted,
                const long long* __restrict__ offsets, long long step, long long steps,
                double* states, long long count, double* events, unsigned long long* used) {
    const long long row = global_thread();
    if (row >= count) return;
    RecordsState& state = reinterpret_cast<RecordsState*>(states)[row];
    Window& window = state.window;
    Track tracks[TRACKS];
#pragma unroll
    for (int i = 0; i < TRACKS; ++i)
        tracks[i] = {state.means[i], state.low[i], state.high[i], state.next_low[i],
                     state.next_high[i]};

    const long long end = Min()(offsets[row] + step + steps, offsets[row + 1]);
    for (long long point = offsets[row] + step; point < end; ++point) {
        const double value = values[point];
        if (!window.admit(value)) continue;
        const double seen = window.count;
        double variation = 0;
        for (int back = 0; back < ROUGHNESS_SPAN; ++back)
            variation += fabs(window.recent(back) - window.recent(back + 1));
        const bool forgetting = (long long)seen % RECORD_MEMORY == 0;
        int worst = -1, span = 1;
        double score = 0, before = 0, after = 0;
#pragma unroll
        for (int i = 0; i < TRACKS; ++i) {
            Track& track = tracks[i];
            span = i % 4 ? span * SPAN_RATIO : 1;
            if (i < 8) track.advance(i < 4 ? value : adjusted[point], span, seen);
            else track.advance(variation / ROUGHNESS_SPAN, 1, seen);
            if (i == 0) {
                window.lower[window.slot(0)] = track.low - track.margin();
                window.upper[window.slot(0)] = track.high + track.margin();
            }
            if (track.score() > score && (i < TRACKS - 1 || worst < 0)) {  // roughness comes last
                worst = i, score = track.score(), after = track.mean;
                before = fmin(fmax(after, track.low), track.high);
            }
            track.keep_records(forgetting);
        }
        if (worst >= 0 && state.calm >= RECORD_QUIET && seen > RECORD_WARM_UP) {
            double* event = events + atomicAdd(used, 1ULL) * EVENT_FIELDS;
            event[0] = row, event[1] = event[2] = window.seen - 1;
            event[3] = before, event[4] = after, event[5] = score, event[6] = worst;
        }
        state.calm = worst >= 0 ? 0 : state.calm + 1;
    }

#pragma unroll
    for (int i = 0; i < TRACKS; ++i) {
        const Track& track = tracks[i];
        state.means[i] = track.mean, state.low[i] = track.low, state.high[i] = track.high;
        state.next_low[i] = track.next_low, state.next_high[i] = track.next_high;
    }
}
