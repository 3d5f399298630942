"""The dates in an index, whatever form they take."""

import contextlib
import datetime
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d.*)?")
_OFFSET = r"(:\d\d(?:\.\d+)?) ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)$"
_QUARTER = re.compile(r"^(\d{4})[-: ]?Q([1-4])$")
_YEAR = re.compile(r"(?<!\d)[12]\d{3}(?!\d)")
_SEPARATORS = r"[-/., ]+"
# A year of two digits has no sure order, so no format has one.
_DAYS = ("%Y %m %d", "%m %d %Y", "%d %m %Y", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")
_TIMES = ("", " %H:%M", " %H:%M:%S")
_FORMATS = {day + time: None for day in _DAYS for time in _TIMES} | dict.fromkeys(
    ("%Y %m", "%YM%m", "%m %Y", "%b %Y", "%B %Y", "%Y %b"), "M"
)


def dates_of(index: pd.Index) -> pd.Index | None:
    """An index as a ``DatetimeIndex`` or ``PeriodIndex``, if each label is surely a date."""
    found = readings(index)
    found = [dates for dates in found if dates.is_monotonic_increasing] or found
    if not found or found[0].hasnans or not all(found[0].equals(other) for other in found[1:]):
        return None
    return found[0]


def readings(index: pd.Index) -> list[pd.Index]:
    """Each way to read an index as dates, with NaT for a label that is not one.

    Text such as 01/02/2024 has two, and labels that are not dates have none.
    """
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return [index]
    if isinstance(index, pd.RangeIndex) and not _is_named(index, "year"):
        return []
    index = plain_index(index)
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return [index]
    if isinstance(index, pd.MultiIndex):
        return _read_levels(index)
    if isinstance(index, pd.IntervalIndex):
        return readings(index.left)
    if index.dtype.kind in "iuf":
        return _read_numbers(index)
    if index.dtype.kind != "O" or (present := index.dropna()).empty:
        return []
    typical = present[len(present) // 2]
    try:
        found = list(_read_objects(index, typical))
    except (TypeError, ValueError, OverflowError):
        return []
    most = max((dates.notna().sum() for dates in found), default=0)
    return [dates for dates in found if dates.notna().sum() == most > len(present) / 2]


def plain_index(index: pd.Index) -> pd.Index:
    """The same labels, out of any categorical or Arrow wrapping."""
    if isinstance(index, pd.CategoricalIndex):
        labels = plain_index(index.categories).to_series().reset_index(drop=True)
        return pd.Index(labels.reindex(index.codes), name=index.name)
    if isinstance(index.dtype, pd.ArrowDtype):
        return plain_index(pd.Index(index.array.__arrow_array__().to_pandas(), name=index.name))
    return index


def counts_from_years(index: pd.Index) -> bool:
    """Whether the labels are whole numbers that begin with a year, such as (year, week)."""
    if not isinstance(index, pd.MultiIndex):
        return False
    levels = _levels(index)
    return all(level.dtype.kind in "iu" for level in levels) and _holds_years(levels[0])


def as_moments(dates: pd.Index) -> pd.DatetimeIndex:
    """Dates as moments, with each period at its start."""
    return dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates


def are_daily(dates: pd.Index) -> bool:
    """Whether most dates come a day after the one before."""
    moments = as_moments(dates)
    return (moments[1:] - moments[:-1]).median() == pd.Timedelta(days=1)


def are_whole_days(dates: pd.Index) -> bool:
    """Whether no date has a time of day."""
    if isinstance(dates, pd.PeriodIndex):
        return not (dates.hour.any() or dates.minute.any() or dates.second.any())
    clock = dates.tz_localize(None)
    return clock.equals(clock.normalize())


def comparable(first: pd.Index, second: pd.Index) -> tuple[pd.Index, pd.Index] | None:
    """Two runs of dates in one form, or None if they cannot be set side by side."""
    if isinstance(first, pd.PeriodIndex) and isinstance(second, pd.PeriodIndex):
        return (first, second) if first.freq == second.freq else None
    if isinstance(first, pd.PeriodIndex):
        return first, second.tz_localize(None).to_period(first.freq)
    if isinstance(second, pd.PeriodIndex):
        return first.tz_localize(None).to_period(second.freq), second
    if first.tz is not None and second.tz is not None:
        return first, second.tz_convert(first.tz)
    # A time with no zone could be any instant, but a day is the same day everywhere.
    if first.tz is second.tz or (are_whole_days(first) and are_whole_days(second)):
        return first.tz_localize(None), second.tz_localize(None)
    return None


def same_labels(first: pd.Index, second: pd.Index) -> bool:
    """Whether two indexes are equal, or are two forms of the same dates."""
    if first.dtype == second.dtype and first.equals(second):
        return True
    ours, theirs = dates_of(first), dates_of(second)
    # Where dates repeat, it is the rest of the label that tells the rows apart.
    if ours is None or theirs is None or not ours.is_unique:
        return first.equals(second)
    if len(ours) != len(theirs) or (pair := comparable(ours, theirs)) is None:
        return False
    return pair[0].is_unique and bool((pair[0] == pair[1]).all())


def _read_objects(index: pd.Index, typical: Any) -> Iterator[pd.Index]:
    if isinstance(typical, pd.Period):
        yield pd.PeriodIndex(index)
    elif isinstance(typical, datetime.date | np.datetime64):
        yield _moments(index, pd.Index([_without_zone(label) for label in index], object))
    elif isinstance(typical, tuple):
        yield from readings(pd.MultiIndex.from_tuples(index))
    elif isinstance(typical, int):
        yield from _read_numbers(pd.to_numeric(index, errors="coerce"))
    elif isinstance(typical, str):
        yield from _read_text(index, typical.strip())


def _moments(labels: pd.Index, on_the_clock: pd.Index, **how: Any) -> pd.DatetimeIndex:
    """Labels with offsets from UTC, which a clock change varies, are days or else instants."""
    clock = pd.to_datetime(on_the_clock, errors="coerce", cache=False, **how)
    if labels.equals(on_the_clock) or are_whole_days(clock):
        return clock
    return pd.to_datetime(labels, utc=True, errors="coerce", **how)


def _without_zone(label: Any) -> Any:
    return label.replace(tzinfo=None) if getattr(label, "tzinfo", None) else label


def _read_text(index: pd.Index, typical: str) -> Iterator[pd.Index]:
    if typical.isdecimal():
        yield from _read_numbers(pd.to_numeric(index, errors="coerce"))
    elif _ISO_DAY.fullmatch(typical):
        text = index.str.strip()
        zoned = re.search(_OFFSET, typical)
        clock = text.str.replace(_OFFSET, r"\1", regex=True) if zoned else text
        yield _moments(text, clock, format="ISO8601")
    elif _QUARTER.match(typical):
        parts = index.str.strip().str.extract(_QUARTER).astype(float)
        yield _days(parts[0], 3 * parts[1], 1).to_period("Q")
    elif _YEAR.search(typical):
        yield from _read_formatted(index, typical)


def _read_formatted(index: pd.Index, typical: str) -> Iterator[pd.Index]:
    typical = re.sub(_SEPARATORS, " ", typical)
    for form, period in _FORMATS.items():
        with contextlib.suppress(ValueError):
            datetime.datetime.strptime(typical, form)
            text = index.str.strip().str.replace(_SEPARATORS, " ", regex=True)
            dates = pd.to_datetime(text, format=form, errors="coerce")
            yield dates.to_period(period) if period else dates


def _read_numbers(index: pd.Index) -> list[pd.Index]:
    """20240131 and 202401 are dates. 2024 may be a row's number, so its name must say so."""
    numbers = index.to_numpy(float, na_value=np.nan)
    if not len(numbers) or not np.isfinite(numbers).all() or (numbers % 1).any():
        return []
    lowest, highest = numbers.min(), numbers.max()
    if lowest >= 1700_01_01 and highest <= 2200_12_31:
        dates = _days(numbers // 10_000, numbers // 100 % 100, numbers % 100)
    elif lowest >= 1700_01 and highest <= 2200_12:
        dates = _days(numbers // 100, numbers % 100, 1).to_period("M")
    elif _is_named(index, "year") and lowest >= 1 and highest <= 9999:
        dates = pd.PeriodIndex.from_ordinals(numbers.astype(np.int64) - 1970, freq="Y")
    else:
        return []
    return [] if dates.hasnans else [dates]


def _read_levels(index: pd.MultiIndex) -> list[pd.Index]:
    levels = _levels(index)
    others = [level for level in levels if not _is_named(level, "year")]
    if found := next(filter(None, map(readings, others)), None):
        return found
    year = next(filter(_holds_years, levels), None)
    parts = [_months_as_numbers(level) for level in levels if level is not year]
    if year is None or not parts or any(part.dtype.kind not in "iu" for part in parts):
        return []
    parts.sort(key=lambda part: _is_named(part, "day"))
    period, *finer = parts
    if period.min() < 1 or period.max() > 12 or _is_named(period, "week") or len(finer) > 1:
        return []
    if finer:
        dates = _days(year, period, finer[0])
    elif _is_named(period, "month") or period.max() == 12:
        dates = _days(year, period, 1).to_period("M")
    elif _is_named(period, "quarter") or (period.max() == 4 and year.nunique() > 1):
        dates = _days(year, 3 * period, 1).to_period("Q")
    else:
        return []
    return [] if dates.hasnans else [dates]


def _levels(index: pd.MultiIndex) -> list[pd.Index]:
    return [plain_index(index.get_level_values(number)) for number in range(index.nlevels)]


def _holds_years(level: pd.Index) -> bool:
    if level.dtype.kind not in "iu" or level.hasnans:
        return False
    return _is_named(level, "year") or bool(level.min() >= 1700 and level.max() <= 2200)


def _months_as_numbers(level: pd.Index) -> pd.Index:
    if level.inferred_type != "string":
        return level
    numbers = pd.Index(_MONTHS).get_indexer(level.str[:3].str.lower()) + 1
    return pd.Index(numbers, name="month") if numbers.all() else level


def _days(year: Any, month: Any, day: Any) -> pd.DatetimeIndex:
    parts = {"year": np.asarray(year), "month": np.asarray(month), "day": np.asarray(day)}
    return pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(parts), errors="coerce"))


def _is_named(index: pd.Index, word: str) -> bool:
    return isinstance(index.name, str) and index.name.lower() == word
