"""Which dates follow a sample, and which rows of other data fall on them."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from pyregime.core.dates import are_daily, as_moments, comparable, dates_of
from pyregime.core.errors import InputError
from pyregime.core.frozen import FloatArray, IntArray
from pyregime.core.sample import is_labelled, require_finite, require_time_order, to_matrix
from pyregime.display.text import format_label

_RECENT = 500
_LONGEST_CLOSURE = 11  # In days: Japan's markets in 2019.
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


def named_dates(past: pd.Index, horizon: int, index: Any, freq: Any) -> pd.Index | None:
    """The dates that a user gives a forecast, as a calendar or as a frequency."""
    if index is None and freq is None:
        return None
    if index is not None and freq is not None:
        raise InputError("Give index or freq, but not both.")
    if isinstance(index, str | pd.DateOffset):
        index, freq = None, index
    ours = dates_of(past)
    if index is None:
        if ours is None:
            raise InputError("freq continues the series' dates, and it has none. Give index.")
        return _at_frequency(ours, horizon, freq).rename(past.name)
    if np.ndim(index) != 1:
        raise InputError(f"index must be a sequence of dates, not {index!r}.")
    given = index if isinstance(index, pd.Index) else pd.Index(index)
    require_time_order(given, "index")
    if ours is not None and (theirs := dates_of(given)) is not None:
        rows = _next_rows(ours, theirs, horizon, "index", advice="")
        _require_same_pace(ours, theirs[rows], "index", advice="", holidays=_LONGEST_CLOSURE)
        return theirs[rows]
    if len(given) != horizon:
        raise InputError(f"index must have {horizon} labels, one a step, but it has {len(given)}.")
    return given


def future_rows(
    past: pd.DataFrame, data: Any, count: int, what: str, dates: pd.Index | None = None
) -> FloatArray:
    """Up to `count` rows that follow some variables' `past`, from data that may overlap it.

    `dates` are those of the rows, where the user has named them.
    """
    given = pd.DataFrame(to_matrix(data, what))
    if isinstance(data, pd.Series | pd.DataFrame):
        require_time_order(data.index, what)
        given.index = data.index
    ours, theirs = dates_of(past.index), dates_of(given.index)
    wanted = None if dates is None else dates_of(dates)
    if wanted is not None and theirs is not None:
        chosen = given.iloc[rows_on(wanted[:count], theirs, what)]
    elif ours is not None and theirs is not None and ours.is_unique and theirs.is_unique:
        chosen = given.iloc[rows_after(ours, theirs, count, what)]
    else:
        start = _overlap(past, given)
        # A threshold variable has always been read from its first row, however long it is.
        is_ambiguous = what == "exog" and (ours is None or theirs is None) and not start
        if is_ambiguous and len(given) >= len(past) + count:
            raise InputError(
                f"{what} has {len(given)} rows, which do not begin with the sample's, so it is "
                f"unclear which follow it. Give the {count} future rows alone, or give dates."
            )
        if ours is not None and theirs is not None:
            ours, theirs = _side_by_side(ours, theirs, what)
            if (theirs[start:] < ours[-1]).any():
                raise InputError(
                    f"The dates of {what} begin inside the sample. Give those after it."
                )
        chosen = given.iloc[start : start + count]
    if len(chosen):
        require_finite(chosen.to_numpy(), chosen.index, what)
    return chosen.to_numpy()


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
    rows = _next_rows(past, given, count, what, _BY_POSITION)
    _require_same_pace(past, given[rows], what, _BY_POSITION)
    return rows


def require_continuation(past: pd.Index, given: pd.Index, what: str, advice: str) -> None:
    """Refuse dates that do not come directly after the `past`."""
    ours, theirs = _side_by_side(past, given, what)
    if theirs[0] < ours[-1] or (theirs[0] == ours[-1] and ours.is_unique):
        raise InputError(
            f"The dates of {what} begin on {format_label(given[0])}, and the sample runs to "
            f"{format_label(past[-1])}. Give only what follows it. {advice}"
        )
    if len(past) > 2 and ours.is_unique:
        _require_same_pace(past, given[:1], what, advice, holidays=_LONGEST_CLOSURE)


def _next_rows(past: pd.Index, given: pd.Index, count: int, what: str, advice: str) -> IntArray:
    ours, theirs = _side_by_side(past, given, what)
    rows = np.flatnonzero(theirs > ours[-1])[:count]
    if len(rows) < count:
        raise InputError(
            f"{count} values after {format_label(past[-1])} are needed, and there are {len(rows)} "
            f"in {what}, {_span(given)}. {advice}".strip()
        )
    return rows


def _require_same_pace(
    past: pd.Index, following: pd.Index, what: str, advice: str, holidays: int = 5
) -> None:
    """Refuse a step unlike any so far. Daily data may always skip `holidays` days."""
    ours, theirs = _side_by_side(past[-_RECENT:], following, what)
    gaps = np.diff(ours.append(theirs).asi8)
    usual, ahead = gaps[: -len(theirs)], gaps[-len(theirs) :]
    if not len(usual):
        return
    # The margins let in a holiday that is longer, or a week that is shorter, than any so far.
    longest = max(usual.max(), holidays * np.median(usual) if are_daily(past) else 0)
    if (strange := (ahead > 1.1 * longest) | (ahead < 0.5 * usual.min())).any():
        step = int(np.argmax(strange))
        before = following[step - 1] if step else past[-1]
        raise InputError(
            f"The dates of {what} do not continue the sample: it has no step like that from "
            f"{format_label(before)} to {format_label(following[step])}. {advice}".strip()
        )


def _at_frequency(past: pd.Index, horizon: int, freq: Any) -> pd.Index:
    moments = as_moments(past)
    try:
        with warnings.catch_warnings(action="ignore"):
            offset = pd.tseries.frequencies.to_offset(freq)
        future = _future_moments(moments, horizon, offset)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f'freq must be a frequency such as "B": {error}') from None
    _require_same_pace(moments, future, "this freq", advice="", holidays=_LONGEST_CLOSURE)
    return future.to_period(past.freq) if isinstance(past, pd.PeriodIndex) else future


def _overlap(past: pd.DataFrame, given: pd.DataFrame) -> int:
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


def _future_moments(moments: pd.DatetimeIndex, horizon: int, frequency: Any = None) -> Any:
    if frequency is None and (frequency := _frequency(moments)) is None:
        return None
    elapses = isinstance(frequency, pd.offsets.Tick) and not isinstance(frequency, pd.offsets.Day)
    if elapses or moments.tz is None:
        return pd.date_range(moments[-1] + frequency, periods=horizon, freq=frequency)
    # A calendar runs on the wall clock, on which a time can be skipped or come twice.
    clock = pd.date_range(
        moments[-1].tz_localize(None) + frequency, periods=horizon, freq=frequency
    )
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
