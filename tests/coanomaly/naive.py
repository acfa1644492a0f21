"""Sevent by the paper's equations, one value at a time, sharing no code with the library."""

import datetime
import math
from collections import defaultdict
from itertools import product
from statistics import NormalDist, fmean, pstdev


def step_means(series, days, per_year):
    """Piecewise aggregation, as {step: mean}."""
    values = defaultdict(list)
    for date, value in series.dropna().items():
        day = 28 if (date.month, date.day) == (2, 29) else date.day
        elapsed = (datetime.date(2001, date.month, day) - datetime.date(2001, 1, 1)).days
        values[date.year * per_year + min(elapsed // days, per_year - 1)].append(value)
    return {step: fmean(group) for step, group in values.items()}


def paper_symbols(means, reference, kind, size):
    """Definitions 1 to 3."""
    known = list(reference.values())
    if kind == "uniform":
        cuts = [min(known) + (max(known) - min(known)) * k / size for k in range(1, size)]
    else:
        cuts = [NormalDist(fmean(known), pstdev(known)).inv_cdf(k / size) for k in range(1, size)]
    return {step: sum(mean > cut + 1e-9 for cut in cuts) for step, mean in means.items()}


def seasonal_symbols(means, reference, per_year, half_width, tail):
    by_slot = defaultdict(list)
    for step, mean in reference.items():
        by_slot[step % per_year].append(mean)

    def quantile(ordered):
        share, whole = math.modf(max(len(ordered) * tail - 0.5, 0.25))
        return (1 - share) * ordered[int(whole)] + share * ordered[int(whole) + 1]

    rough = {
        slot: (quantile(sorted(years)), quantile(sorted(years, reverse=True)))
        for slot, years in by_slot.items()
        if len(years) >= 3
    }
    smooth = {}
    for slot in rough:
        pairs = [((slot - d) % per_year, (slot + d) % per_year) for d in range(1, half_width + 1)]
        near = [slot, *(s for pair in pairs if set(pair) <= rough.keys() for s in pair)]
        smooth[slot] = [fmean(rough[s][side] for s in near) for side in (0, 1)]
    return {
        step: 1 - (mean < cuts[0] - 1e-9) + (mean > cuts[1] + 1e-9)
        for step, mean in means.items()
        if (cuts := smooth.get(step % per_year))
    }


def p_value(count, n, share, null):
    """Equation 4, or the binomial tail."""
    if null == "binomial":
        terms = (math.comb(n, k) * share**k * (1 - share) ** (n - k) for k in range(count, n + 1))
        return sum(terms)
    return (
        1
        if share == 1
        else math.erfc((count - n * share) / (2 * n * share * (1 - share)) ** 0.5) / 2
    )


def sevent(
    frame,
    *,
    breakpoints,
    step,
    phi,
    null,
    alphabet_size=None,
    word_length=1,
    tail=None,
    reference=None,
):
    """{frozenset of (step, series): Pscore} for each event, and the steps in a year."""
    per_year, seasonal = {1: 365, 2: 182, 3: 122, 7: 52}[step], breakpoints == "seasonal"
    first, last = reference or (0, 9999)
    holders = defaultdict(set)
    for name in frame:
        means = step_means(frame[name], step, per_year)
        known = {t: mean for t, mean in means.items() if first <= t // per_year <= last}
        if seasonal:
            symbols = seasonal_symbols(means, known, per_year, 7 // step, tail or 0.1)
        else:
            symbols = paper_symbols(means, known, breakpoints, alphabet_size or 8)
        for t in symbols:
            if None not in (word := tuple(symbols.get(t + k) for k in range(word_length))):
                holders[t, word].add(name)

    present, seen, possible = defaultdict(int), defaultdict(int), defaultdict(int)
    for (t, word), names in holders.items():
        present[t] += len(names)
        seen[t % per_year, word] += len(names)
        possible[t % per_year] += len(names)
    scores = {}
    for (t, word), names in holders.items():
        share = seen[t % per_year, word] / possible[t % per_year]  # equation 2
        p = p_value(len(names), present[t], share, null)
        if p < 0.01 and not (seasonal and set(word) == {1}):
            scores[t, word] = -len(names) * math.log(p)  # equation 6

    groups = {pattern: {pattern} for pattern in scores}
    for a, b in product(scores, repeat=2):  # definition 6
        if b[0] != a[0] + 1 or (seasonal and set(a[1]) - {1} != set(b[1]) - {1}):
            continue
        if len(holders[a] & holders[b]) > phi:
            merged = groups[a] | groups[b]
            groups.update(dict.fromkeys(merged, merged))
    events = {
        frozenset((p[0], name) for p in group for name in holders[p]): sum(map(scores.get, group))
        for group in map(frozenset, groups.values())
    }
    return events, per_year
