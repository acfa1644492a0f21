"""From symbols or scores to a result, for each method."""

from typing import NamedTuple, TypedDict

import numpy as np
import pandas as pd

from cpu_fallback.shared.coanomaly import MISSING

from ..results import skipped_table
from .connected import WaveEvidence
from .connected.follow import follow_waves
from .connected.network import connect
from .connected.tables import CENTRE_DECIMALS
from .evidence import Evidence, Sources
from .grid.encoders import BlockEncoder, Encoded, MeasurementEncoder
from .grid.fill_values import fill_values_table
from .grid.record import Record
from .input_warnings import warn_of_rare_words
from .layout import Layout
from .patterns import find_patterns, to_words
from .places.coordinates import in_convention
from .protocol import Engine
from .result import CoAnomalyResult
from .settings import (
    FEWEST_SERIES,
    CoAnomalySettings,
    check_enough_series,
    check_significance_is_possible,
)
from .sevent.events import events_table, link, patterns_table
from .steps import Steps


class MethodInput(NamedTuple):
    """What either method starts from."""

    engine: Engine
    record: Record
    steps: Steps
    encoder: BlockEncoder
    settings: CoAnomalySettings
    places: pd.DataFrame | None
    encoded: Encoded


class _SharedSources(TypedDict):
    names: pd.Index
    value_name: str
    usable: np.ndarray
    steps: Steps
    layout: Layout


def run_sevent(given: MethodInput) -> CoAnomalyResult:
    engine, steps, settings = given.engine, given.steps, given.settings
    assert isinstance(given.encoder, MeasurementEncoder)
    rule, reasons = given.encoder.rule, given.encoder.unusable_series(given.encoded.summary)
    usable = _usable(given, reasons)
    check_significance_is_possible(len(usable), steps, settings)
    symbols = engine.asarray(given.encoded.tables[0][:, :])
    lowest, highest, _ = given.encoded.summary
    # A skipped series must not be counted. One without values has no symbols already.
    if written := [row for row in reasons if lowest[row] <= highest[row]]:
        with engine.activate():
            symbols[:, engine.xp.asarray(np.array(written))] = MISSING
    words = to_words(engine, symbols, settings)
    patterns = find_patterns(engine, words, steps.per_year, settings)
    if settings.null == "normal":
        warn_of_rare_words(patterns, settings.alpha)
    event = link(engine, words, patterns, settings)
    evidence = Evidence(
        **_sources(given, usable),
        values=given.record.values,
        lowest=lowest,
        highest=highest,
        reference_years=range(rule.first_year, rule.stop_year),
        words=words,
        patterns=patterns,
        event=event,
    )
    events = events_table(engine, words, patterns, event, steps, settings.word_length)
    table = patterns_table(patterns, event, steps, settings)
    phi = settings.phi_among(np.array(len(usable)))
    return _result(given, events, table, evidence, reasons, phi=int(phi))


def run_connected(given: MethodInput) -> CoAnomalyResult:
    tables, settings, base_score = given.encoded.tables, given.settings, given.encoder.base_score
    assert given.places is not None
    reasons = given.encoder.unusable_series(given.encoded.summary)
    geography = connect(
        given.places, given.record.layout, _usable(given, reasons), settings.is_mask
    )
    reasons |= geography.reasons
    sources = _sources(given, _usable(given, reasons))
    waves, events, patches = follow_waves(
        given.engine, tables, geography, given.steps, settings, base_score
    )
    events["longitude"] = in_convention(events["longitude"].to_numpy(), given.places).round(
        CENTRE_DECIMALS
    )
    evidence = WaveEvidence(
        **sources,
        weights=geography.network.weights,
        waves=waves,
        anomalies=tables[1],
        is_mask=settings.is_mask,
    )
    return _result(given, events, patches, evidence, reasons)


def _usable(given: MethodInput, reasons: dict[int, str]) -> np.ndarray:
    batch = given.record.batch
    usable = np.delete(np.arange(len(batch)), list(reasons))
    fewest = 1 if given.settings.is_mask else FEWEST_SERIES
    if len(usable) < fewest:  # naming all the land of a large grid takes seconds
        check_enough_series(len(usable), batch.with_reasons(reasons))
    return usable


def _sources(given: MethodInput, usable: np.ndarray) -> _SharedSources:
    batch = given.record.batch
    return {
        "names": batch.names,
        "value_name": batch.value_name,
        "usable": usable,
        "steps": given.steps,
        "layout": given.record.layout,
    }


def _result(
    given: MethodInput,
    events: pd.DataFrame,
    patterns: pd.DataFrame,
    evidence: Sources,
    reasons: dict[int, str],
    **settled: int,
) -> CoAnomalyResult:
    batch, steps = given.record.batch, given.steps
    return CoAnomalyResult(
        events=events,
        patterns=patterns,
        marks=fill_values_table(given.encoded.fill_values, batch.names),
        coordinates=given.places,
        skipped=skipped_table(batch.with_reasons(reasons)),
        n_series=len(evidence.usable),
        settings={
            **given.settings.as_dict(),
            **settled,
            "step": steps.length,
            "step_unit": steps.unit,
        },
        backend=given.engine.name,
        _evidence=evidence,
    )
