"""The usual names of columns. Each list runs from the most to the least telling."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


IDS = _names(
    "id ids series seriesid seriesname uniqueid itemid objectid objid oid object diaobjectid "
    "sourceid starid star starname targetid target ticid kepid kicid asassnid snid stationid "
    "station staid stationsid stationcode siteid sensorid deviceid"
)
COMMITS = _names("commit commitid commithash commitsha sha gitsha gitcommit")
LABELS = COMMITS + _names(
    "hash revision rev changeset version tag author message comment comments note notes remark "
    "remarks description url"
)
"""Text that describes one point, and so never splits a table into series."""
QUANTITIES = _names(
    "benchmark test testname metric metricname measure variable element parameter indicator "
    "syndrome disease"
)
ORIGINS = _names(
    "name symbol ticker site sensor device location stationname city county borough state province "
    "region country host hostname instance service endpoint suite platform agegroup"
)
DIMENSIONS = (*ORIGINS, *QUANTITIES)
"""Text that tells series apart wherever it is found."""
BRANCHES = _names("branch gitbranch")
"""Text that tells series apart if it varies."""
AREAS = _names("district county borough city province state region country")
PERSONAL = _names("age ageyears sex gender caseid patientid")
"""What a list of cases says of each."""
BANDS = _names("band passband bandpass filter filtername filtercode filterid fid flt photfilter")
JULIAN = _names("bjd hjd hmjd bmjd mjd jd btjd bkjd mhjd")
DATES = _names(
    "timestamp datetime date ds ts unixtime unixtimestamp datum fecha messdatum yyyymmdd"
)
TIMES = (*DATES[:2], "time", "times", *DATES[2:], "timemin", "tstart", "midpointmjdtai")
STEPS = _names(
    "t epoch phase step timestep index idx sample iteration run runid runnumber build buildid "
    "buildnumber day days week month year yr hour seconds elapsed"
)
"""Times only if they behave like times: 'T' may as well be a temperature."""
CALENDAR = {
    "year": _names("year yr yyyy mmwryear currentmmwryear isoyear epiyear jahr meldejahr"),
    "quarter": _names("quarter qtr"),
    "month": _names("month mon mo mm"),
    "doy": _names("doy dayofyear yday"),
    "day": _names("day dy dd"),
    "hour": _names("hour hr hh"),
    "minute": _names("minute"),
    "second": _names("second"),
    "week": _names(
        "week epiweek mmwrweek isoweek wk weeknumber weekno calendarweek kw woche meldewoche "
        "kalenderwoche"
    ),
}
WEEK_LABELS = (*CALENDAR["week"], *_names("yearweek yearwk yrwk isoyearweek yearweekiso"))
_COUNTERS = _names("index record build buildnumber run runnumber yearweek")
RUNS = (*LABELS, *_names("build buildid buildnumber run runid runnumber iteration"))
"""What tells the runs of a benchmark apart."""
MAGNITUDES = _names(
    "mag magnitude mags magpsf psfmag relativemagnitude relmag magauto magcal apmag deltamag"
)
FLUXES = _names(
    "flux pdcsapflux fluxes kspsapflux sapflux relativeflux relflux psfflux fluxcal normflux "
    "normalizedflux deltaflux njy ujy mjy"
)
VALUES = _names("value values val measurement obsvalue datavalue")
ERRORS = _names("err error errs errors sigma unc uncertainty dy e")
QUALITY = _names("sapquality quality catflags")
ATTRIBUTES = {
    "latitude": _names("latitude lat"),
    "longitude": _names("longitude lon long lng"),
    "ra": _names("ra objra radeg raj2000"),
    "dec": _names("dec objdec dedeg decdeg dej2000 decj2000"),
    "period": _names("period perioddays per p"),
    "epoch": _names("epoch t0"),
    "class": _names("class label type vartype"),
}
PLACES = (*ATTRIBUTES["latitude"], *ATTRIBUTES["longitude"], "elevation", "altitude", "fips")

_BAND = "red|blue|bp|rp|nuv|fuv|ks|w[1-4]|[ugrizybvjhk]"
_BANDED = re.compile(rf"(?:mag|flux)(?:{_BAND})|(?:{_BAND})(?:mag|flux)")
_ROW_NUMBER = re.compile(r"(unnamed|indexlevel)\d*|")
_UNIT = re.compile(r"(?<=\S)\s*[(\[].*[)\]]\s*$")


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """The name without case, spaces, punctuation or a unit in brackets."""
    return "".join(words(name))


def words(name: str) -> list[str]:
    name = _UNIT.sub("", unicodedata.normalize("NFKC", name)).removeprefix("i:")  # Fink's prefix
    return re.findall(r"[^\W_]+", name.casefold())


def find(columns: Iterable[str], usual: Sequence[str]) -> list[str]:
    """The columns that have one of these names, the most telling first."""
    return sorted((c for c in columns if key(c) in usual), key=lambda c: usual.index(key(c)))


def is_usual(name: str) -> bool:
    lists = (IDS, DIMENSIONS, BANDS, JULIAN, TIMES, WEEK_LABELS, MAGNITUDES, FLUXES, VALUES)
    return key(name) in ("year", "index", "commit") or any(key(name) in names for names in lists)


def is_value(name: str) -> bool:
    return key(name) in VALUES or is_brightness(name)


def is_share(name: str) -> bool:
    """Whether the name is that of a percentage or a rate."""
    return "%" in name or not {"percent", "percentage", "pct", "rate"}.isdisjoint(words(name))


def is_timely(name: str) -> bool:
    """Whether the name is like 'close_time' or 'decimal date'."""
    return not {"time", "date", "timestamp", "year"}.isdisjoint(words(name))


def is_id(name: str) -> bool:
    """Whether the name is like 'patient_id'."""
    return words(name)[1:][-1:] == ["id"]


def is_bookkeeping(name: str) -> bool:
    """Whether a numeric column with this name may be no measurement. Its values decide."""
    own = key(name)
    # Two letters are too few: 'MO' is also Missouri, and 'hr' a heart rate.
    is_calendar = len(own) > 2 and any(own in usual for usual in CALENDAR.values())
    lists = (PLACES, JULIAN, DATES, LABELS, _COUNTERS)
    return is_calendar or any(own in usual for usual in lists) or is_row_number(name) or is_id(name)


def year_of(name: str) -> int | None:
    """The year in the name of a column such as '1990', 'Y1990' or '1990 [YR1990]'."""
    match = re.fullmatch(r"(?:yr|[xyf])?(1[5-9]\d\d|2[0-4]\d\d)", key(name.removesuffix(".0")))
    return int(match[1]) if match else None


def are_years(header: Sequence[str]) -> bool:
    """Whether these names are three or more years in order."""
    years = [year for name in header if (year := year_of(name))]
    is_ordered = years in (sorted(set(years)), sorted(set(years), reverse=True))
    return len(years) == len(header) > 2 and is_ordered


def find_attributes(columns: Sequence[str]) -> dict[str, str]:
    """The columns that describe a whole series, by their full names."""
    by_role = {role: find(columns, usual) for role, usual in ATTRIBUTES.items()}
    return {role: matches[0] for role, matches in by_role.items() if matches}


def is_row_number(name: str) -> bool:
    return _ROW_NUMBER.fullmatch(key(name)) is not None


def is_banded(name: str) -> bool:
    """Whether this is the brightness in one band, as ``mag_red`` or ``Vmag`` is."""
    return _BANDED.fullmatch(key(name)) is not None


def is_magnitude(name: str) -> bool:
    return key(name) in MAGNITUDES or (is_banded(name) and "mag" in key(name))


def is_brightness(name: str) -> bool:
    return key(name) in MAGNITUDES or key(name) in FLUXES or is_banded(name)


def error_names(value: str) -> list[str]:
    """What the uncertainty of this column of values may be called."""
    own = key(value)
    if not is_brightness(value):
        return [own + suffix for suffix in ("err", "unc", "uncertainty", "sigma")]
    stems = [own]
    if not is_banded(value):
        stems += ["mag", "magnitude"] if is_magnitude(value) else ["flux"]
    marks = (*ERRORS, "er", "sig", "d")
    names = [name for stem in stems for mark in marks for name in (stem + mark, mark + stem)]
    if is_banded(value):
        kind = "mag" if is_magnitude(value) else "flux"
        band = own.replace(kind, "")
        for mark in ("err", "error", "e"):
            names += [mark + band, band + mark, kind + mark + band]
    return [*names, "sigmapsf"] if own == "magpsf" else names
