// The robust rule's search for the best step among a series' remembered points.
//
// A series needs one at about one point in 64, so that a warp whose lanes searched for themselves
// would wait for one of them at every other point. Instead the warp does each search in turn, with
// four spans to a lane. Its sums round differently from the CPU's, so where rounding could decide,
// the lane searches again by itself in the CPU's order. The answer is the CPU's either way.

constexpr int SPANS_PER_LANE = WINDOW / WARP;
// Derived, as bounds with room to spare. They decide who searches, and never the answer.
// As shares of a segment's sum of squares: what the order of a sum can add to a step's gain,
constexpr double GAIN_ROUNDING = 1e-11;
// and the least misfit for which that moves the evidence by less than EVIDENCE_ROUNDING.
constexpr double SURE_MISFIT = 1e-5, EVIDENCE_ROUNDING = 0.01;

// A step `span` points ago, where those points sum to `total` above the mean.
struct Split {
    int span = 1;
    double gain = 0, total = 0;
};

// The best step between two levels, and the best between two parallel lines.
struct Splits {
    Split flat, sloped;
};

__device__ inline Splits splits_at(int span, double total, double n, double slope) {
    count_step();
    const double overlap = 3 / (n * n - 1);
    const double pairs = span * (n - span), above_line = total - slope / 2 * pairs;
    return {{span, total * total / pairs, total},
            {span, above_line * above_line / (pairs * (1 - overlap * pairs)), total}};
}

struct StepEvidence {
    double flat, sloped;
};

__device__ inline StepEvidence weigh(const Robust& rule, Splits best) {
    const double n = rule.n;
    const Step on_line = {best.sloped.span, rule.shared_slope(best.sloped.span, best.sloped.total)};
    return {rule.evidence({best.flat.span, 0}, rule.flat_misfit() - n * best.flat.gain, n - 2),
            rule.evidence(on_line, rule.misfit - n * best.sloped.gain, n - 3) - SLOPE_COST};
}

__device__ inline Splits splits_alone(const Robust& rule) {
    Splits best;
    double total = 0;
    for (int span = 1, longest = rule.longest_span(); span <= longest; ++span) {
        total += rule.fitted(span - 1) - rule.mean;
        const Splits here = splits_at(span, total, rule.n, rule.slope);
        if (span == 1 || here.flat.gain > best.flat.gain) best.flat = here.flat;
        if (span == 1 || here.sloped.gain > best.sloped.gain) best.sloped = here.sloped;
    }
    return best;
}

// A lane's best split, and the gain of its second best.
struct Leader {
    Split best = {0, -1, 0};
    double second = -1;

    __device__ void offer(Split split) {
        second = fmax(second, fmin(split.gain, best.gain));
        if (split.gain > best.gain) best = split;
    }

    // The warp's best. Its span is 0 if another comes within `rounding` of it.
    __device__ Split of_warp(double rounding) const {
        count_step();
        const double gain = warp_reduce(best.gain, Max()), near = gain - rounding;
        const unsigned leaders = __ballot_sync(ALL_LANES, best.gain >= near);
        const bool clear = !__any_sync(ALL_LANES, second >= near) && __popc(leaders) == 1;
        if (!clear) return {0, 0, 0};
        const int lane = __ffs(leaders) - 1;
        return {__shfl_sync(ALL_LANES, best.span, lane), gain,
                __shfl_sync(ALL_LANES, best.total, lane)};
    }
};

// The splits of the series that lane `owner` follows.
__device__ inline Splits splits_together(const Robust& own, int owner) {
    const auto owners = [=](auto value) { return __shfl_sync(ALL_LANES, value, owner); };
    const double* clipped = (const double*)owners((unsigned long long)own.clipped);
    const int latest = owners(lane_id() == owner ? own.window.slot(0) : 0);
    const int longest = owners(own.longest_span()), skipped = lane_id() * SPANS_PER_LANE;
    const double n = owners(own.n), mean = owners(own.mean), slope = owners(own.slope);
    const double rounding = GAIN_ROUNDING * owners(own.flat_misfit()) / n;

    double totals[SPANS_PER_LANE], sum = 0;
#pragma unroll
    for (int i = 0; i < SPANS_PER_LANE; ++i) {
        if (skipped + i < longest) sum += clipped[(latest - skipped - i) & (WINDOW - 1)] - mean;
        totals[i] = sum;
    }
    count_step();
    const double before = warp_inclusive_sum(sum) - sum;
    Leader flat, sloped;
#pragma unroll
    for (int i = 0; i < SPANS_PER_LANE; ++i) {
        if (skipped + i >= longest) continue;
        const Splits here = splits_at(skipped + i + 1, before + totals[i], n, slope);
        flat.offer(here.flat);
        sloped.offer(here.sloped);
    }
    return {flat.of_warp(rounding), sloped.of_warp(rounding)};
}

// Whether splits from the warp's sums weigh as those from the CPU's sums would.
__device__ inline bool is_sure(const Robust& rule, Splits best, StepEvidence weights,
                               double threshold) {
    const double least_misfit = fmin(rule.flat_misfit() - rule.n * best.flat.gain,
                                     rule.misfit - rule.n * best.sloped.gain);
    return least_misfit > SURE_MISFIT * rule.flat_misfit() &&
           fabs(fmax(weights.flat, weights.sloped) - threshold) > EVIDENCE_ROUNDING &&
           fabs(weights.flat - weights.sloped) > EVIDENCE_ROUNDING;
}

// Every lane calls this. One that wants a search gets its step, whose span is 0 if there is none.
__device__ inline Step search_as_warp(const Robust& rule, bool wanted, double threshold) {
    unsigned waiting = __ballot_sync(ALL_LANES, wanted);
    if (!waiting) return {};
    Splits best;
    __syncwarp();  // lanes read one another's points
    for (; waiting; waiting &= waiting - 1) {
        const int owner = __ffs(waiting) - 1;
        const Splits splits = splits_together(rule, owner);
        if (lane_id() == owner) best = splits;
    }
    __syncwarp();
    if (!wanted) return {};

    const bool clear = best.flat.span && best.sloped.span;
    StepEvidence weights = clear ? weigh(rule, best) : StepEvidence{};
    if (!clear || !is_sure(rule, best, weights, threshold))
        weights = weigh(rule, best = splits_alone(rule));
    if (fmax(weights.flat, weights.sloped) <= threshold) return {};
    if (weights.flat >= weights.sloped) return {best.flat.span, 0};
    return {best.sloped.span, rule.shared_slope(best.sloped.span)};
}
