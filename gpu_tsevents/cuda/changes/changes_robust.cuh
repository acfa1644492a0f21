// The default rule. cpu_fallback/vectorized/changes/robust_rule.py has the model.

#pragma import cpu_fallback.shared.changes WARM_UP OUTLIER_LIMIT CLIP_LIMIT NOISE_TIME_CONSTANT
#pragma import cpu_fallback.shared.changes SLOPE_COST CUSUM_SLACK CUSUM_LIMIT SHORTEST_SEGMENT
#pragma import cpu_fallback.shared.changes SHORT_TREAD LONGEST_FIT MAD_TO_DEVIATION ROUNDING TINY

// The scalars that follow the arrays in a state.
struct Fit {
    double origin, n, first, last, mean, slope, misfit, roughness, variance, tick, run, rise, fall;
};

struct RobustState {
    Window window;
    double clipped[WINDOW];
    Fit fit;
};

struct Step {
    int span;
    double slope;
};

// Holds a copy of the scalars, so that they stay in registers while a thread follows its series.
struct Robust : Fit {
    Window& window;
    double* clipped;

    __device__ Robust(RobustState& state, const Fit& fit)
        : Fit(fit), window(state.window), clipped(state.clipped) {}

    // Every lane of the warp calls this together, and so calls `search` together.
    template <class Search>
    __device__ Detection judge(bool has_point, int run_length, Search search) {
        Detection outlier = {};
        Step step = {};
        double noise = 0;
        bool suspicious = false;
        if (has_point && window.count <= WARM_UP) {
            if (window.count > 1) update_tick(0);
            if (window.count == WARM_UP) start_segment(WARM_UP);
        } else if (has_point) {
            if (n == LONGEST_FIT) refit(1, WINDOW - 1);
            const bool trending = slope * slope * spread() > SLOPE_COST * variance;
            const double predicted = trending ? mean + slope * ((n + 1) / 2) : mean;
            noise = sqrt(fmax(variance * (1 + 4 / n), rounding_variance()));
            const double value = window.recent(0);
            const double expected = origin + predicted, error = value - origin - predicted;
            absorb(predicted, error, noise);
            if (fabs(run) == run_length) {
                step.span = whole_run(run_length, expected);
                if (trending) step.slope = shared_slope(step.span);
            } else if (run != 0) {
                outlier = {1, expected, value, fabs(error) / noise};
            } else if (fmax(rise, fall) > CUSUM_LIMIT) {
                rise = fall = 0;
                suspicious = true;
            }
        }
        const Step searched = search(suspicious);
        if (suspicious) step = searched;
        return step.span < run_length ? outlier : change(step, noise);
    }

    __device__ void absorb(double predicted, double error, double noise) {
        const int latest = window.slot(0);
        const double limit = OUTLIER_LIMIT * noise;
        window.lower[latest] = origin + predicted - limit;
        window.upper[latest] = origin + predicted + limit;
        const double pull = clip(error, CLIP_LIMIT * noise);
        double size = fabs(error);
        if (size > limit) {
            const double side = error > 0 ? 1 : -1;
            size = limit;
            run = run * side > 0 ? run + side : side;
        } else if (run != 0) {
            size = fmax(size, fmin(difference(0), tick));
            run = 0;
        }
        if (tick > 0 || run == 0) update_tick(0);
        const double weight = 1 / fmin(n + WARM_UP, (double)NOISE_TIME_CONSTANT);
        variance += (size * size - variance) * weight;
        rise = fmax(rise + (pull / noise - CUSUM_SLACK), 0.0);
        fall = fmax(fall - (pull / noise + CUSUM_SLACK), 0.0);
        clipped[latest] = predicted + pull;
        extend_fit(predicted + pull);
    }

    __device__ static double clip(double x, double limit) { return fmin(fmax(x, -limit), limit); }
    __device__ double fitted(int back) const { return clipped[window.slot(back)]; }
    __device__ double spread() const { return n * (n * n - 1) * (1.0 / 12); }
    __device__ int longest_span() const { return (int)fmin(WINDOW - 1.0, n - SHORTEST_SEGMENT); }

    __device__ double difference(int back) const {
        return fabs(window.recent(back) - window.recent(back + 1));
    }

    __device__ void update_tick(int back) {
        const double size = difference(back);
        if (size > 0 && (size < tick || tick == 0)) tick = size;
    }

    __device__ double rounding_variance() const {
        const double rounding = ROUNDING * (fabs(origin) + fabs(mean));
        return rounding * rounding + TINY;
    }

    __device__ void extend_fit(double value) {
        const double error = value - mean - slope * ((n + 1) / 2);
        const double share = 1 / ((n + 1) * (n + 2));
        misfit += error * error * (n * (n - 1) * share);
        slope += error * (6 * share);
        mean += (value - mean) * ((n + 2) * share);
        roughness += (value - last) * (value - last);
        last = value;
        n += 1;
    }

    __device__ void refit(int back, int count) {
        first = last = mean = fitted(back + count - 1);
        slope = misfit = roughness = 0;
        n = 1;
        for (int i = back + count - 2; i >= back; --i) extend_fit(fitted(i));
    }

    __device__ void start_segment(int span) {
        const Window& points = window;
        const double centre = origin = median(span, [&](int i) { return points.recent(i); });
        const double scatter =
            MAD_TO_DEVIATION * median(span, [&](int i) { return fabs(points.recent(i) - centre); });
        const double limit = fmax(OUTLIER_LIMIT * fmax(sqrt(variance), scatter), tick);
        for (int back = 0; back < span; ++back)
            clipped[window.slot(back)] = clip(window.recent(back) - origin, limit);
        refit(0, span);
        variance = fmax(variance, misfit / (span - 2));
        run = rise = fall = 0;
    }

    __device__ Detection change(Step step, double noise) {
        const double kept = n - step.span;
        const double before =
            origin + (mean - excess(step.span) / kept + step.slope * (kept + 1) / 2);
        update_tick(step.span - 1);
        if (kept < SHORT_TREAD) variance = fmax(variance, tick * tick / 4);
        start_segment(step.span);
        const double after = origin + (mean - step.slope * (step.span - 1) / 2);
        return {step.span, before, after, fabs(after - before) / noise};
    }

    __device__ int whole_run(int span, double expected) const {
        const Window& points = window;
        const double level = median(span, [&](int i) { return points.recent(i); });
        while (span < longest_span() &&
               fabs(window.recent(span) - level) < fabs(window.recent(span) - expected))
            ++span;
        return span;
    }

    __device__ double excess(int span) const {
        double total = 0;
        for (int back = 0; back < span; ++back) total += fitted(back) - mean;
        return total;
    }

    __device__ double shared_slope(int span) const { return shared_slope(span, excess(span)); }

    __device__ double shared_slope(int span, double total) const {
        const double pairs = span * (n - span);
        return slope - 6 * (total - slope / 2 * pairs) / (n * n - 1 - 3 * pairs);
    }

    __device__ double flat_misfit() const { return misfit + slope * slope * spread(); }

    __device__ double evidence(Step step, double step_misfit, double degrees_of_freedom) const {
        step_misfit = fmax(step_misfit, 0.0);
        const double jump = fitted(step.span - 1) - fitted(step.span);
        const double climb = last - first - jump;
        const double step_roughness =
            fmax(roughness - jump * jump - step.slope * (2 * climb - step.slope * (n - 2)),
                 ROUNDING * roughness + TINY);
        const double noise = fmax(step_misfit * fmax(4 * step_misfit / step_roughness - 1, 1.0),
                                  n * fmax(tick * tick / 4, rounding_variance()));
        const double over_line = misfit - step_misfit;
        const double over_level = over_line + slope * slope * spread();
        return fmin(degrees_of_freedom * log1p(fmax(over_level, 0.0) / noise),
                    degrees_of_freedom * log1p(fmax(over_line, 0.0) / noise) + SLOPE_COST);
    }
};
