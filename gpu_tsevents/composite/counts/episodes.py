"""Merging alarms into episodes, each with the cases of its series.

An alarm continues a recent episode if it shares a series with that episode's strongest alarm. Its
other series join that episode too, unless they would alarm alone and began to rise well after it.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..cusum.members import Cases, members_table
from ..history import History
from .naming import Alarm, rise_lengths

LONGEST_PAUSE = 4
"""Fitted to simulated outbreaks and Salmonella Newport: an episode's longest pause, in days."""
_LONGEST_SPREAD = 2
"""Fitted to the same: the days after an episode's first alarm in which another series' rise is
part of it."""


@dataclass
class _Episode:
    alarms: list[Alarm]
    peak: Alarm


def is_widespread(n_members: int, n_series: int) -> bool:
    """Whether most of the series are high, and more than a pair."""
    return n_members > max(n_series / 2, 2)


def link_alarms(alarms: list[Alarm], n_series: int, h: float) -> list[list[Alarm]]:
    """The alarms of each episode. An alarm that names several outbreaks is shared among them.

    Linking by the series of any earlier alarm, and not of the strongest, would chain the outbreaks
    of many districts into one.
    """
    episodes: list[_Episode] = []
    recent: list[_Episode] = []
    for alarm in alarms:
        recent = [e for e in recent if alarm.position - e.alarms[-1].position <= LONGEST_PAUSE]
        owners = _owners(alarm, recent, n_series) if recent else np.zeros(len(alarm.members), int)
        for owner in sorted(set(owners.tolist())):
            part = alarm.part(owners == owner, h)
            if owner == len(recent):
                recent.append(_Episode([], part))
                episodes.append(recent[-1])
            episode = recent[owner]
            episode.alarms.append(part)
            episode.peak = max(episode.peak, part, key=lambda each: each.statistic)
    return [episode.alarms for episode in episodes]


def _owners(alarm: Alarm, recent: list[_Episode], n_series: int) -> np.ndarray:
    """For each member, its place among the recent episodes, or the next place for a new one."""
    shared = np.zeros((len(recent), n_series), bool)
    for row, episode in zip(shared, recent, strict=True):
        row[episode.peak.members] = True
    shared = shared[:, alarm.members]
    if not shared.any():
        return np.full(len(alarm.members), len(recent))
    main = int(shared.sum(axis=1).argmax())
    owners = np.full(len(alarm.members), main)
    if shared[main].all() or is_widespread(len(alarm.members), n_series):
        return owners
    # A second outbreak would alarm by itself, and began well after the first was known.
    onsets = alarm.position - rise_lengths(alarm.cases, alarm.means) + 1
    late = onsets > recent[main].alarms[0].position + _LONGEST_SPREAD
    owners[late & (alarm.surplus >= 0)] = len(recent)
    return np.where(shared[main], main, np.where(shared.any(axis=0), shared.argmax(axis=0), owners))


def name_sums(subsets: Iterable[np.ndarray], names: pd.Index) -> pd.api.extensions.ExtensionArray:
    labels = np.array([str(name) for name in names.to_numpy(object)], object)
    return pd.array([" + ".join(labels[subset]) for subset in subsets], "str")


def episode_tables(
    episodes: list[list[Alarm]], expected: np.ndarray, history: History
) -> tuple[pd.DataFrame, pd.DataFrame, list[np.ndarray]]:
    """The episodes, strongest first, their members, and the positions of each one's alarms."""
    episodes = sorted(episodes, key=lambda own: -max(alarm.statistic for alarm in own))
    peaks = [max(own, key=lambda alarm: alarm.statistic) for own in episodes]
    days = [np.array([alarm.position for alarm in own], np.int64) for own in episodes]
    first, last = (np.array([own[end] for own in days], np.int64) for end in (0, -1))
    start = np.array([own[0].onset for own in episodes], np.int64)
    cases = [_cases(own, expected, history) for own in episodes]
    events = pd.DataFrame(
        {
            "composite": name_sums((np.sort(own.series) for own in cases), history.names),
            "start": start,
            "stop": last + 1,
            "start_time": history.times_at(start),
            "end_time": history.times_at(last),
            "peak_time": history.times_at(np.array([peak.position for peak in peaks], np.int64)),
            "direction": pd.array(["high"] * len(peaks), "str"),
            "statistic": np.array([peak.statistic for peak in peaks], float),
            "n_alarms": np.array([len(own) for own in episodes], np.int64),
            "others": pd.array([""] * len(peaks), "str"),
            "observed": np.array([own.observed.sum() for own in cases], np.int64),
            "expected": np.array([own.expected.sum() for own in cases], float),
            "n_series": np.array([len(own.series) for own in cases], np.int64),
            "alarm_time": history.times_at(first),
        }
    )
    return events, members_table(cases, history.names).astype({"observed": np.int64}), days


def _cases(alarms: list[Alarm], expected: np.ndarray, history: History) -> Cases:
    """Of the series that the alarms name and that are high over the episode, by their excess."""
    series = np.unique(np.concatenate([alarm.members for alarm in alarms]))
    span = alarms[0].onset, alarms[-1].position + 1
    expected = expected[history.rows(*span), series]
    observed = np.where(expected > 0, history.between(*span)[:, series], 0).sum(axis=0)
    excess = observed - expected.sum(axis=0)
    order = np.argsort(-excess.round(6), kind="stable")[: max((excess > 0).sum(), 1)]
    return Cases(series[order], observed[order], expected.sum(axis=0)[order])
