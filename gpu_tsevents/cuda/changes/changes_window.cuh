// What the online rules share. The records mirror those of cpu_fallback/shared/changes.py.

#pragma import cpu_fallback.shared.changes WINDOW LARGEST_VALUE LARGEST_SCORE
constexpr int EVENT_FIELDS = 7;

struct Window {
    double seen, count, fault;
    double position[WINDOW], value[WINDOW], lower[WINDOW], upper[WINDOW], reported[WINDOW];

    // Where the point that came `back` points before the latest is kept.
    __device__ int slot(int back) const { return ((long long)count - 1 - back) & (WINDOW - 1); }
    __device__ double recent(int back) const { return value[slot(back)]; }

    // Counts a point, and remembers it if it has a usable value.
    __device__ bool admit(double x) {
        seen += 1;
        if (!(fabs(x) <= LARGEST_VALUE)) {
            if (x == x) fault = x;
            return false;
        }
        count += 1;
        position[slot(0)] = seen - 1;
        value[slot(0)] = x;
        reported[slot(0)] = 0;
        return true;
    }
};

// `span` is the number of latest points in the event: 0 for none, 1 for an outlier.
struct Detection {
    int span;
    double before, after, score;
};

// The median of item(0) ... item(count - 1). Counting ranks needs no memory of its own.
template <class Item> __device__ double median(int count, Item item) {
    double low = 0, high = 0;
    for (int i = 0; i < count; ++i) {
        const double candidate = item(i);
        int below = 0, up_to = 0;
        for (int j = 0; j < count; ++j) {
            below += item(j) < candidate;
            up_to += item(j) <= candidate;
        }
        if (below <= (count - 1) / 2 && (count - 1) / 2 < up_to) low = candidate;
        if (below <= count / 2 && count / 2 < up_to) high = candidate;
    }
    return (low + high) / 2;
}

__device__ inline void report(Window& window, long long row, Detection detection, double* event) {
    double retracts = 0;
    for (int back = 0; back < detection.span; ++back) {
        retracts += window.reported[window.slot(back)];
        window.reported[window.slot(back)] = detection.span == 1;
    }
    event[0] = row;
    event[1] = window.position[window.slot(detection.span - 1)];
    event[2] = window.seen - 1;
    event[3] = detection.before;
    event[4] = detection.after;
    event[5] = fmin(detection.score, LARGEST_SCORE);
    event[6] = retracts;
}

// Feeds a series to `judge` until it ends, or until an event lands beyond `room`. The lanes of a
// warp keep in step, so that they can help one another: each calls `judge` as long as any has
// points, and tells it whether it has a new one itself. A lane beyond `count` only helps.
template <class Judge>
__device__ void follow(Window& window, long long row, long long count, const double* values,
                       long long* cursors, const long long* ends, double* events,
                       unsigned long long* used, unsigned long long room, double min_change,
                       Judge judge) {
    long long cursor = row < count ? cursors[row] : 0, end = row < count ? ends[row] : 0;
    while (__any_sync(ALL_LANES, cursor < end)) {
        const Detection detection = judge(cursor < end && window.admit(values[cursor++]));
        if (detection.span == 0) continue;
        const double rise = detection.after - detection.before;
        if (fabs(rise) < min_change * fabs(detection.before)) continue;
        const unsigned long long place = atomicAdd(used, 1ULL);
        report(window, row, detection, events + place * EVENT_FIELDS);
        if (place >= room) end = cursor;
    }
    if (row < count) cursors[row] = cursor;
}
