// Online change detection. Each point depends on the one before, so a thread takes a whole series.
//
// Series `row` is values[cursors[row]:ends[row]]. Events are appended at `used`, in any order.

#include "common.cuh"
#include "changes_window.cuh"
#include "changes_murthy.cuh"
#include "changes_robust.cuh"

// The second launch bound lets the compiler use more registers, and so spill none.
constexpr int THREADS = 64;

extern "C" __global__ void __launch_bounds__(THREADS, 1)
advance_robust(const double* __restrict__ values, long long* cursors, const long long* ends,
               double* states, long long count, double* events, unsigned long long* used,
               unsigned long long room, double min_change, double threshold, int run_length) {
    const long long row = global_thread();
    if (row >= count) return;
    RobustState& state = reinterpret_cast<RobustState*>(states)[row];
    Robust rule(state);
    follow(state.window, row, values, cursors, ends, events, used, room, min_change,
           [&] { return rule.judge(threshold, run_length); });
    state.fit = rule;
}

extern "C" __global__ void __launch_bounds__(THREADS, 1)
advance_murthy(const double* __restrict__ values, long long* cursors, const long long* ends,
               double* states, long long count, double* events, unsigned long long* used,
               unsigned long long room, double min_change, int p, double s, double t, int w,
               int v) {
    const long long row = global_thread();
    if (row >= count) return;
    Murthy& rule = reinterpret_cast<Murthy*>(states)[row];
    follow(rule.window, row, values, cursors, ends, events, used, room, min_change,
           [&] { return rule.judge(p, s, t, w, v); });
}
