// The published rule. cpu_fallback/vectorized/changes/murthy_rule.py explains the steps.

#pragma import cpu_fallback.shared.changes MURTHY_BAND

struct Murthy {
    Window window;
    double score1[WINDOW], score2[WINDOW], state[WINDOW];
    double level;

    __device__ Detection judge(int p, double s, double t, int w, int v) {
        if (window.count <= p) return {};
        const int latest = window.slot(0);
        const double value = window.recent(0);
        const double middle = median((int)fmin((double)w, window.count - 1),
                                     [&](int i) { return window.recent(i + 1); });
        const double average = mean((int)fmin((double)v, window.count));
        const double first = ratio(fabs(value - middle) * t, fabs(average));
        const double second = ratio(fabs(middle - average), fabs(average - value) * 100);
        const double before = window.count == p + 1.0 ? middle : level;
        const double lower = before - MURTHY_BAND * fabs(before);
        const double upper = before + MURTHY_BAND * fabs(before);

        int votes = 0;
        if (first > second && (value < lower || value > upper)) {
            const double previous = state[window.slot(1)], earlier = state[window.slot(2)];
            votes = 1 + (previous > 0) + (earlier > 0);
            if (votes == 3 && (previous == 3 || earlier == 3)) votes = 1;
        }
        window.lower[latest] = lower;
        window.upper[latest] = upper;
        score1[latest] = first;
        score2[latest] = second;
        state[latest] = votes;
        level = votes == 3 ? value : votes ? before : middle;
        if (votes == 3) return {3, before, mean(3), first};
        return {votes > 0 && fabs(value - middle) > s / 100 * fabs(middle), middle, value, first};
    }

    __device__ double mean(int count) const {
        double total = 0;
        for (int back = 0; back < count; ++back) total += window.recent(back);
        return total / count;
    }

    __device__ static double ratio(double above, double below) {
        return above == 0 ? 0 : above / below;
    }
};
