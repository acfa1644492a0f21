"""Connected events and fill values by the plainest means, one value at a time."""

from itertools import groupby, product

import numpy as np
import pandas as pd
from scipy.stats import norm


def local_trend(column):
    """By (year, slot): a weighted line through the years near each, within each slot's spread."""
    anomaly = (column - column.groupby(level=1).transform("mean")).dropna()
    year, curve = anomaly.index.get_level_values(0).to_numpy(), {}
    for own in set(year):
        nearness = np.maximum(30 - np.abs(year - own), 0)
        curve[own] = np.polyfit(year - own, anomaly, 1, w=np.sqrt(nearness))[1]
    fitted = pd.Series([curve[own] for own in year], anomaly.index)
    spread = np.sqrt((anomaly**2).groupby(level=1).transform("mean"))
    return fitted * np.minimum(spread / np.sqrt((fitted**2).mean()), 1)


def anomalies_and_z(frame, step, half_width, absolute=False):
    """By (year, slot) and series, for a frame of whole 365-day years."""
    slots = round(365 / step)
    slot = np.minimum(np.arange(len(frame)) % 365 // step, slots - 1)
    means = frame.groupby([np.arange(len(frame)) // 365, slot]).mean()
    year, slot = (means.index.get_level_values(level).to_numpy() for level in (0, 1))
    design = np.column_stack([year, slot[:, None] == np.arange(slots)])
    for name, column in means.items():
        known = column.notna().to_numpy()
        slope = np.linalg.lstsq(design[known], column[known])[0][0]
        spreads = pd.DataFrame({"x": column, "year": year})[known].groupby(level=1).std()
        steepest = (spreads["x"] / spreads["year"]).reindex(slot).fillna(np.inf).to_numpy()
        means[name] = column - (year - year.mean()) * np.clip(slope, -steepest, steepest)
        if year.max() >= 60:
            means[name] -= local_trend(means[name])

    def usual(table):
        by_slot = table.groupby(level=1).mean().where(table.groupby(level=1).count() >= 3)
        values, smoothed = by_slot.to_numpy(), np.empty(by_slot.shape)
        for at, series in product(range(slots), range(table.shape[1])):
            own = values[:, series]
            pairs = [(own[at - d], own[(at + d) % slots]) for d in range(1, half_width + 1)]
            whole = [value for pair in pairs if not np.isnan(pair).any() for value in pair]
            smoothed[at, series] = np.mean([own[at], *whole])
        return smoothed[slot]

    anomalies = means - usual(means)
    deviation = np.sqrt(usual(anomalies**2))
    if not absolute:
        return anomalies.to_numpy(), (anomalies / deviation).to_numpy()
    z = np.zeros(means.shape)
    for series, sign in product(range(z.shape[1]), (1, -1)):
        own = sign * means.iloc[:, series]
        excess = own - own.nlargest(own.count() // 20 + 1).iloc[-1]
        beyond = (excess > 0) & (sign * anomalies.iloc[:, series] > deviation[:, series])
        z[beyond, series] = sign * (norm.isf(0.05) + excess / deviation[:, series])[beyond]
    return anomalies.to_numpy(), z


def groups(items, linked):
    done, left = [], set(items)
    while left:
        group, grown = set(), {left.pop()}
        while grown:
            group |= grown
            grown = {other for other in left if any(linked(one, other) for one in grown)}
            left -= grown
        done.append(group)
    return done


def events(z, touch, areas, tail=0.1):
    """Each event as a set of (step, series)."""
    sides, patches = np.zeros(z.shape, int), []
    for series, own in enumerate(z.T):
        side = [np.sign(value) if abs(value) > norm.isf(tail) else 0 for value in own]
        for sign, spell in groupby(range(len(z)), side.__getitem__):
            for step in (steps := list(spell)):
                if len(steps) >= 4 or abs(own[step]) >= 2 - 1 / 256:
                    sides[step, series] = sign
    for step, sign in product(range(len(z)), (1, -1)):
        sets = groups(np.flatnonzero(sides[step] == sign), touch)
        patches += [(step, sign, frozenset(p)) for p in sets if len(p) > 1]

    def linked(one, other):
        if abs(one[0] - other[0]) != 1 or one[1] != other[1]:
            return False
        shared, *own = (sum(areas[i] for i in p) for p in (one[2] & other[2], one[2], other[2]))
        return shared >= min(max(own) / 4, min(own) * 3 / 4) * (1 - 1e-9)

    return [
        frozenset((step, series) for step, _, members in event for series in members)
        for event in groups(patches, linked)
    ]


def fill_values(series):
    """The values that a wide gap sets apart, with their counts."""
    counts = pd.Series(series).value_counts().sort_index()
    usual = {-9999, -99, 99, 999, 9999}
    if len(counts) < 20:
        real = counts.index[~counts.index.isin(usual)]
        return counts[~((counts.index >= real.min()) & (counts.index <= real.max()))].to_dict()
    apart, quarter = [], len(counts) // 4
    for values in (list(counts.index), list(counts.index[::-1])):
        for at in range(quarter):
            gap = (values[at + 1] - values[at]) / (values[-quarter] - values[at + 1])
            above = values[at - 1] if at else np.inf
            is_hot = values[at] == 99 and 0 < above - 99 < 99 - values[at + 1]
            if gap > (0.5 if values[at] in usual and not is_hot else 3 if values[at] == 0 else 10):
                apart += values[: at + 1]
    return counts[sorted(set(apart))].to_dict()
