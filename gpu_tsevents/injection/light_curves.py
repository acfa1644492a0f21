"""Planting in light curves, which transients and flares share.

An event adds flux, or takes it away. With h its height and s(t) its shape, a band changes thus:

    fluxes:      f' = f + h s(t)
    magnitudes:  m' = m - 2.5 log10(r),  r = 1 + g s(t) w,  g = 10^(h / 2.5) - 1

g is the added flux at the peak, as a share of the band's median flux. For a brightening,
w = 10^((m - median) / 2.5) is the median flux over the point's own, so every point gains the same
flux. Its noise in flux stays as it was, and its error in magnitudes is divided by r. A fading takes
a share of each point's flux, as an eclipse does: w = 1, and the error stays.

An *object* is a series of the job's result: one band, or all the bands of a star if they are
combined. All the bands of an object get the same event, and missing points stay missing.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..arguments import arg, kwarg
from ..errors import warn
from ..inputs import Data
from ..ranksum import scan
from ..series import SeriesBatch, as_batch
from ..series.bands import SEPARATOR, objects_of
from ..series.batch import offsets_from_lengths, ranges
from ..series.photometry import brightening
from ..series.roles.names import is_magnitude
from ..series.times import time_kind, time_numbers
from . import planting
from .measures import MEASURES, SeriesMeasures
from .planting import Arguments, Design, Planter

_MAGNITUDES = 2.5 / np.log(10)
"""Convention: the magnitudes in a factor e of flux."""
_FAINTEST = 1e-3
"""Convention: the share of the flux that a total eclipse leaves, so that it has a magnitude."""
_POINTS_IN_CACHE = 2**14
"""A choice of cost: points are planted in blocks that stay in the processor's cache."""

BAND = np.dtype([*MEASURES.descr, ("is_magnitudes", bool)])


def _in_magnitudes(batch: SeriesBatch) -> np.ndarray:
    """For each band, since a data set may mix magnitudes with fluxes."""
    flags = np.full(len(batch), batch.magnitudes)
    if batch.attributes is not None and "magnitudes" in batch.attributes:
        flags |= batch.attributes["magnitudes"].to_numpy(bool)
    elif batch.attributes is not None and "value_name" in batch.attributes:
        flags |= batch.attributes["value_name"].map(is_magnitude).to_numpy(bool)
    return flags


class LightCurves(Planter):
    method, units = "scan", ("mag", "share", "sigma", "value")
    has_two_ways, counts_steps = True, False
    peak_phase: float
    """Where in its window the shape peaks."""

    def __init__(self, data: Data, arguments: Arguments, design: Design) -> None:
        columns, self.arguments = planting.split_columns(arguments)
        batch = as_batch(data, **columns)
        # What the whole data set decided must hold for its copies, which have lost their names.
        self.batch = batch = replace(batch, magnitudes=brightening(batch) == "low")
        where = {name: arguments[name] for name in ("backend", "client") if name in arguments}
        self._scan = self.preset(batch) | where
        self.result = result = scan(batch, **self._scan)
        self.direction, self.shape = result.settings["direction"], design.shape
        if self.shape is not None:
            heights = self.shape(planting.PHASES)
            peaks = planting.PHASES[heights == heights.max()]
            self.peak_phase = peaks[np.argmin(abs(peaks - self.peak_phase))]
        self.names, owners, self._suffixes = batch.names, np.arange(len(batch)), None
        if result.settings["combine_bands"] and batch.attributes is not None:
            self.names, owners = objects_of(batch)
            labels = batch.attributes["band"]
            self._suffixes = ["" if pd.isna(band) else f"{SEPARATOR}{band}" for band in labels]
        # The bands of object i are the rows _rows[_bounds[i] : _bounds[i + 1]] of the batch.
        self._rows = np.argsort(owners, kind="stable")
        self._bounds = offsets_from_lengths(np.bincount(owners))
        self._points = np.bincount(owners, batch.lengths).astype(int)
        self._usable = planting.usable(self.names, result)

        self._measures, self.is_magnitudes = SeriesMeasures(batch), _in_magnitudes(batch)
        found_in = self.names.get_indexer(result.events["series"])
        self._unplanted = self._reports(result.events, found_in, found_in)
        units = {"absent": "points", "numbers": "time units"}
        self.duration_unit = units.get(time_kind(batch.times), "days")
        sample = self._bands(self._bands_of(planting.sample_of(self._usable))[1])
        if len(sample := sample[sample["noise"] > 0]):
            self.choose_defaults(sample, design.unit)
            if self.unit == "share":
                self.sizes = sorted({max(size, -1) for size in self.sizes})

    @abstractmethod
    def preset(self, batch: SeriesBatch) -> Arguments:
        """The arguments of ``scan`` that the job stands for."""

    @abstractmethod
    def usual_shape(self, phases: np.ndarray, is_fading: np.ndarray) -> np.ndarray:
        """The job's own shape at these phases."""

    @abstractmethod
    def choose_defaults(self, sample: np.ndarray, unit: str | None) -> None:
        """Set ``unit``, ``sizes`` and ``durations`` from these ``BAND`` records."""

    def check_sizes(self, sizes: Sequence[float]) -> None:
        if self.unit == "share" and min(sizes) < -1:
            raise ValueError(
                f"{arg('sizes')} are shares of the flux, so -1 is a total eclipse; got "
                f"{min(sizes):g}. For other sizes, give {kwarg('unit')}"
            )
        if self.direction == "both":
            return
        sought = np.where(self.is_magnitudes == (self.direction == "low"), 1, -1)
        if unseen := [size for size in sizes if (size * sought < 0).all()]:
            kind = "fadings" if unseen[0] < 0 else "brightenings"
            warn(f"a size of {unseen[0]:g} cannot be found: these settings seek no {kind}")

    def sizes_from_noise(self, sample: np.ndarray, sigmas: Sequence[float]) -> list[float]:
        """About these multiples of the usual noise, in ``unit``."""
        small = 1e-3  # so that magnitudes and shares are proportional
        ratios = small * sample["noise"] / self._heights(sample, np.array(small))
        sigma = np.median(ratios[ratios > 0]) if (ratios > 0).any() else 1.0
        return sorted({planting.rounded(sigma * each) for each in sigmas})

    def _bands_of(self, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each band of these objects, its object's position among them and its own row."""
        counts = self._bounds[series + 1] - self._bounds[series]
        rows = self._rows[ranges(self._bounds[series], counts)]
        return np.repeat(np.arange(len(series)), counts), rows

    def _bands(self, rows: np.ndarray) -> np.ndarray:
        """The ``BAND`` records of these rows. The scan leaves out a band whose noise is 0."""
        bands = np.zeros(len(rows), BAND)
        bands[list(MEASURES.names or ())] = self._measures.of(rows)
        bands["is_magnitudes"] = self.is_magnitudes[rows]
        bands["is_counts"] &= ~bands["is_magnitudes"]
        return bands

    def _heights(self, bands: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """Each peak's distance from the level, in the band's values. Positive is brighter.

        It is NaN for a share of a flux whose level is within its noise of 0.
        """
        if self.unit in ("sigma", "value"):
            return np.asarray(
                sizes * (bands["noise"] if self.unit == "sigma" else bands["noise"] > 0)
            )
        shares = np.expm1(sizes / _MAGNITUDES) if self.unit == "mag" else sizes
        magnitudes = _MAGNITUDES * np.log(np.maximum(1 + shares, _FAINTEST))
        fluxes = np.where(bands["level"] > bands["noise"], shares * bands["level"], np.nan)
        return np.where(bands["noise"] > 0, np.where(bands["is_magnitudes"], magnitudes, fluxes), 0)

    def prepare(self, series: np.ndarray) -> None:
        self._measures.of(self._bands_of(series[self._usable[series]])[1])

    def starts(self, series: int, duration: float) -> np.ndarray:
        if not self._usable[series]:
            return np.empty(0)
        rows = self._rows[self._bounds[series] : self._bounds[series + 1]].tolist()
        return np.concatenate([self._measures.observed(row) for row in rows])

    def moved(self, places: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The peak comes up to one cadence before a point, since real ones miss the points too."""
        owners, rows = self._bands_of(places["series"])
        bands, steps = self._bands(rows), places["duration"] / 2
        np.fmin.at(steps, owners, np.where(bands["noise"] > 0, bands["cadence"], np.nan))
        peaks = places["start"] - rng.random(len(places)) * steps
        peaks[owners[np.isnan(self._heights(bands, np.array(1.0)))]] = np.nan
        return np.asarray(peaks - self.peak_phase * places["duration"])

    def points(self, trials: np.ndarray) -> np.ndarray:
        return np.asarray(self._points[trials["series"]])

    def plant(self, trials: np.ndarray) -> SeriesBatch:
        """A copy of its object for each trial, named by the trial's number."""
        owners, rows = self._bands_of(trials["series"])
        names = pd.Index(owners)
        if self._suffixes is not None:
            pairs = zip(owners.tolist(), rows.tolist(), strict=True)
            names = pd.Index([f"{owner}{self._suffixes[row]}" for owner, row in pairs])
        batch = planting.copies(self.batch, rows, self.batch.lengths[rows], names)
        if "error" in batch.extras:
            errors = batch.extras["error"].astype(float, copy=False)
            batch = replace(batch, extras={**batch.extras, "error": errors})
        bands, trials = self._bands(rows), trials[owners]
        offsets, lengths = batch.offsets, batch.lengths
        heights, in_magnitudes = self._heights(bands, trials["size"]), bands["is_magnitudes"]
        profiles, firsts = self._profiles(rows, trials, heights)
        # g for a band in magnitudes, and h for one in fluxes.
        gains = np.expm1(heights / _MAGNITUDES, out=heights.copy(), where=in_magnitudes)
        for block in planting.blocks(lengths, _POINTS_IN_CACHE):
            points = slice(offsets[block.start], offsets[block.stop])
            added = profiles[ranges(firsts[block], lengths[block])]
            added *= np.repeat(gains[block], lengths[block])
            if not in_magnitudes[block].all():
                is_flux = np.repeat(~in_magnitudes[block], lengths[block])
                batch.values[points] += np.where(is_flux, added, 0)
                added[is_flux] = 0
            if in_magnitudes[block].any():
                ratios = 1 + added
                batch.values[points] -= _MAGNITUDES * np.log(ratios)
                if "error" in batch.extras:
                    batch.extras["error"][points] /= np.maximum(ratios, 1)
        for row in np.flatnonzero(bands["is_counts"]).tolist():
            values = batch.values[offsets[row] : offsets[row + 1]]
            values[:] = planting.as_counts(values, int(trials["seed"][row]))
        return batch

    def _profiles(
        self, rows: np.ndarray, trials: np.ndarray, heights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """s(t) w at the points of each band, computed once for all the sizes at a place.

        The arguments have an entry for each band of each trial. This gives the profiles laid end
        to end, and for each entry the position at which its own begins.
        """
        keys = np.stack([rows, trials["start"], trials["duration"], heights < 0])
        order = np.lexsort(keys)
        is_new = np.diff(keys[:, order], prepend=np.nan).any(axis=0)
        profile_of = np.empty_like(order)
        profile_of[order] = np.cumsum(is_new) - 1
        rows, trials, heights = (each[order[is_new]] for each in (rows, trials, heights))

        bands, lengths = self._bands(rows), self.batch.lengths[rows]
        curves = planting.copies(self.batch, rows, lengths, pd.RangeIndex(len(rows)))
        starts, durations = (np.repeat(trials[name], lengths) for name in ("start", "duration"))
        phases = (planting.times_of(curves) - starts) / durations
        is_fading = np.repeat(heights < 0, lengths)
        profiles = self.shape(phases) if self.shape else self.usual_shape(phases, is_fading)
        if bands["is_magnitudes"].any():
            faintness = (curves.values - np.repeat(bands["level"], lengths)) / _MAGNITUDES
            is_weighted = np.repeat(bands["is_magnitudes"], lengths) & ~is_fading
            weights = np.exp(np.fmin(faintness, -np.log(_FAINTEST)))
            profiles = profiles * np.where(is_weighted, weights, 1)
        return np.asarray(profiles, float), curves.offsets[profile_of]

    def run(self, trials: np.ndarray) -> np.ndarray:
        events = scan(self.plant(trials), **self._scan).events
        found_in = events["series"].to_numpy().astype(int)
        # An event does not say which band has its peak, so their heights must be the same.
        owners, rows = self._bands_of(trials["series"])
        heights = abs(planting.nonzero(self._heights(self._bands(rows), trials["size"][owners])))
        firsts = np.flatnonzero(np.diff(owners, prepend=-1))
        least, most = np.fmin.reduceat(heights, firsts), np.fmax.reduceat(heights, firsts)
        recovered = events["amplitude"] / np.where(least == most, most, np.nan)[found_in]
        return self._reports(events, found_in, trials["series"][found_in], recovered=recovered)

    def unplanted(self, trials: np.ndarray) -> np.ndarray:
        return planting.shared_out(self._unplanted, trials["series"])

    def _reports(
        self, events: pd.DataFrame, owners: np.ndarray, series: np.ndarray, **fields: pd.Series
    ) -> np.ndarray:
        """``owners`` and ``series`` have the trial and the object of each event."""
        # Merged bands go the way of the first.
        is_flipped = self.is_magnitudes[self._rows[self._bounds[series]]]
        return planting.reports(
            owners,
            first=time_numbers(pd.Index(events["start_time"])),
            last=time_numbers(pd.Index(events["end_time"])),
            sign=np.where((events["direction"] == "high").to_numpy() != is_flipped, 1, -1),
            **fields,
        )
