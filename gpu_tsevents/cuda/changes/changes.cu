// Online change detection. Each point depends on the one before, so a thread takes a whole series.
//
// Series `row` is values[cursors[row]:ends[row]]. Events are appended at `used`, in any order.

#include "../common.cuh"
#include "changes_window.cuh"
#include "changes_murthy.cuh"
#include "changes_robust.cuh"
#include "changes_search.cuh"

// The second launch bound lets the compiler use more registers, and so spill none.
constexpr int THREADS = 64;

extern "C" __global__ void __launch_bounds__(THREADS, 1)
advance_robust(const double* __restrict__ values, long long* cursors, const long long* ends,
               double* states, long long count, double* events, unsigned long long* used,
               unsigned long long room, double min_change, double threshold, int run_length) {
    const long long row = global_thread();
    RobustState& state = reinterpret_cast<RobustState*>(states)[min(row, count - 1)];
    Robust rule(state, row < count ? state.fit : Fit{});
    const auto search = [&](bool wanted) { return search_as_warp(rule, wanted, threshold); };
    follow(state.window, row, count, values, cursors, ends, events, used, room, min_change,
           [&](bool has_point) { return rule.judge(has_point, run_length, search); });
    if (row < count) state.fit = rule;
}

extern "C" __global__ void __launch_bounds__(THREADS, 1)
advance_murthy(const double* __restrict__ values, long long* cursors, const long long* ends,
               double* states, long long count, double* events, unsigned long long* used,
               unsigned long long room, double min_change, int p, double s, double t, int w,
               int v) {
    const long long row = global_thread();
    Murthy& rule = reinterpret_cast<Murthy*>(states)[min(row, count - 1)];
    follow(rule.window, row, count, values, cursors, ends, events, used, room, min_change,
           [&](bool has_point) { return has_point ? rule.judge(p, s, t, w, v) : Detection{}; });
}
