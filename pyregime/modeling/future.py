"""Which dates follow a sample, and which rows of other data fall on them."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from pyregime.core.dates import are_daily, comparable, dates_of
from pyregime.core.errors import InputError
from pyregime.core.frozen import FloatArray, IntArray
from pyregime.core.sample import as_sample, is_labelled
from pyregime.display.text import format_label

_RECENT = 500
_BY_POSITION = "Or pass .to_numpy(), whose rows are taken in order."


def future_dates(dates: pd.Index, horizon: int) -> pd.Index | None:
    """The dates that follow, if they are regular. Trading days have no known future."""
    if not dates.is_unique:
        return None
    try:
        if isinstance(dates, pd.PeriodIndex):
            future = _future_periods(dates, horizon)
        else:
            future = _future_moments(dates, horizon)
    except (pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta, OverflowError):
        return None
    return future.rename(dates.name) if future is not None and future.is_unique else None


def future_values(past: pd.Series, data: Any, count: int, what: str) -> FloatArray:
    """Up to `count` values that follow a variable's `past`, from data that may overlap it."""
    given = as_sample(data, allow_constant=True).series()
    if count < 1:
        return np.empty(0)
    ours, theirs = dates_of(past.index), dates_of(given.index)
    start = _overlap(past, given) if isinstance(data, pd.Series | pd.DataFrame) else 0
    if ours is not None and theirs is not None:
        if ours.is_unique and theirs.is_unique:
            return given.to_numpy()[rows_after(ours, theirs, count, what)]
        ours, theirs = _side_by_side(ours, theirs, what)
        if (theirs[start:] < ours[-1]).any():
            raise InputError(f"The dates of {what} begin inside the sample. Give those after it.")
    return given.to_numpy()[start : start + count]


def rows_on(wanted: pd.Index, given: pd.Index, what: str) -> IntArray:
    """The position in `given` of each of the `wanted` dates."""
    ours, theirs = _side_by_side(wanted, given, what)
    if not (ours.is_unique and theirs.is_unique):
        raise InputError(f"The dates of {what} are spaced unlike the series'. {_BY_POSITION}")
    rows = theirs.get_indexer(ours)
    if (rows < 0).any():
        raise InputError(
            f"There is no value for {format_label(wanted[np.argmin(rows)])} in {what}, "
            f"{_span(given)}. Give the dates that follow the sample. {_BY_POSITION}"
        )
    return rows


def rows_after(past: pd.Index, given: pd.Index, count: int, what: str) -> IntArray:
    """The positions in `given` of the `count` dates that follow `past`.

    Where the past is irregular, these are the next in `given`, if they are spaced as the past is.
    """
    if (future := future_dates(past, count)) is not None and not _may_skip_holidays(past):
        return rows_on(future, given, what)
    ours, theirs = _side_by_side(past, given, what)
    rows = np.flatnonzero(theirs > ours[-1])[:count]
    if len(rows) < count:
        raise InputError(
            f"{count} values after {format_label(past[-1])} are needed, and there are {len(rows)} "
            f"in {what}, {_span(given)}. {_BY_POSITION}"
        )
    gaps = np.diff(ours[-_RECENT:].append(theirs[rows]).asi8)
    usual, ahead = gaps[:-count], gaps[-count:]
    # The margins let in a holiday that is longer, or a week that is shorter, than any so far.
    longest = max(usual.max(), 5 * np.median(usual) if are_daily(past) else 0)
    if (strange := (ahead > 1.1 * longest) | (ahead < 0.5 * usual.min())).any():
        step = int(np.argmax(strange))
        before = given[rows[step - 1]] if step else past[-1]
        raise InputError(
            f"The dates of {what} do not continue the sample: it has no step like that from "
            f"{format_label(before)} to {format_label(given[rows[step]])}. {_BY_POSITION}"
        )
    return rows


def _overlap(past: pd.Series, given: pd.Series) -> int:
    """How many rows of `given` belong to the past, where dates cannot tell."""
    last = np.flatnonzero(given.index.to_flat_index().astype(object).isin([past.index[-1]]))
    labelled = is_labelled(past.index) and is_labelled(given.index)
    if len(last) == 1 and labelled and past.index.is_unique:
        return int(last[0]) + 1
    # Row numbers may have been given afresh, so the values must agree too.
    for end in (*(last + 1), len(past)):
        shared = min(end, len(past))
        if np.array_equal(given.to_numpy()[end - shared : end], past.to_numpy()[-shared:]):
            return int(end)
    return 0


def _future_periods(periods: pd.PeriodIndex, horizon: int) -> pd.Index | None:
    steps = np.unique(np.diff(periods.asi8)) if len(periods) > 1 else [periods.freq.n]
    if len(steps) == 1:
        ordinals = periods.asi8[-1] + steps[0] * np.arange(1, horizon + 1)
        return pd.PeriodIndex.from_ordinals(ordinals, freq=periods.freq)
    moments = _future_moments(periods.to_timestamp(), horizon)
    return None if moments is None else moments.to_period(periods.freq)


def _future_moments(moments: pd.DatetimeIndex, horizon: int) -> pd.Index | None:
    if (frequency := _frequency(moments)) is None:
        return None
    elapses = isinstance(frequency, pd.offsets.Tick) and not isinstance(frequency, pd.offsets.Day)
    if elapses or moments.tz is None:
        return pd.date_range(moments[-1], periods=horizon + 1, freq=frequency)[1:]
    # A calendar runs on the wall clock, on which a time can be skipped or come twice.
    clock = pd.date_range(moments[-1].tz_localize(None), periods=horizon + 1, freq=frequency)[1:]
    first_of_two = np.ones(horizon, bool)
    return clock.tz_localize(moments.tz, ambiguous=first_of_two, nonexistent="shift_forward")


def _frequency(moments: pd.DatetimeIndex) -> Any:
    # pandas 3 warns that this will be an offset and not a string. Either will do.
    with warnings.catch_warnings(action="ignore"):
        return pd.tseries.frequencies.to_offset(moments.freq or moments.inferred_freq)


def _may_skip_holidays(dates: pd.Index) -> bool:
    """Trading days look like weekdays until the first holiday."""
    return isinstance(dates, pd.DatetimeIndex) and not dates.freq and _frequency(dates) == "B"


def _side_by_side(ours: pd.Index, theirs: pd.Index, what: str) -> tuple[pd.Index, pd.Index]:
    if (pair := comparable(ours, theirs)) is None:
        raise InputError(
            f"The dates of {what} ({theirs.dtype}) cannot be matched with the series' "
            f"({ours.dtype}). Give both one frequency and time zone. {_BY_POSITION}"
        )
    return pair


def _span(dates: pd.Index) -> str:
    return f"whose dates run from {format_label(dates[0])} to {format_label(dates[-1])}"
