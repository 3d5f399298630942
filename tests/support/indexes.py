"""The same dates in every form that an index can take."""

import datetime

import pandas as pd
import pytest


def arrow(index, dtype):
    pytest.importorskip("pyarrow")
    return index.astype(dtype)


def levels(*arrays, names=None):
    return pd.MultiIndex.from_arrays(arrays, names=names)


def new_york(dates):
    return dates.tz_localize("America/New_York")


DAY_FORMS = {
    "DatetimeIndex": lambda d: d,
    "seconds": lambda d: d.as_unit("s"),
    "time zone": new_york,
    "PeriodIndex": lambda d: d.to_period("D"),
    "Period objects": lambda d: d.to_period("D").astype(object),
    "date objects": lambda d: pd.Index(d.date),
    "datetime objects": lambda d: pd.Index(d.to_pydatetime(), object),
    "datetime objects with offsets": lambda d: pd.Index(
        [datetime.datetime.fromisoformat(str(moment)) for moment in new_york(d)], object
    ),
    "datetime64 objects": lambda d: pd.Index(list(d.to_numpy()), object),
    "ISO text": lambda d: d.strftime("%Y-%m-%d"),
    "ISO text with times": lambda d: d.strftime("%Y-%m-%dT%H:%M:%S"),
    "ISO text with offsets": lambda d: new_york(d).astype(str),
    "compact text": lambda d: d.strftime("%Y%m%d"),
    "American text": lambda d: d.strftime("%m/%d/%Y"),
    "German text": lambda d: d.strftime("%d.%m.%Y"),
    "written out": lambda d: d.strftime("%b %d, %Y"),
    "whole numbers": lambda d: d.strftime("%Y%m%d").astype(int),
    "Arrow timestamps": lambda d: arrow(d, "timestamp[us][pyarrow]"),
    "Arrow zoned": lambda d: arrow(new_york(d), "timestamp[us, tz=America/New_York][pyarrow]"),
    "Arrow dates": lambda d: arrow(pd.Index(d.date), "date32[pyarrow]"),
    "Arrow text": lambda d: arrow(d.strftime("%Y-%m-%d"), "large_string[pyarrow]"),
    "categorical": pd.CategoricalIndex,
    "categorical text": lambda d: pd.CategoricalIndex(d.strftime("%Y-%m-%d")),
    "intervals": lambda d: pd.IntervalIndex.from_arrays(d, d + pd.Timedelta(days=1), "left"),
    "year, month and day": lambda d: levels(d.year, d.month, d.day),
    "tuples": lambda d: levels(d.year, d.month, d.day).to_flat_index(),
    "ticker and date": lambda d: levels(["SPX"] * len(d), d),
}
MONTH_FORMS = {
    "monthly periods": lambda d: d.to_period("M"),
    "year and month": lambda d: levels(d.year, d.month),
    "month and year": lambda d: levels(d.month, d.year, names=["Month", "Year"]),
    "year and month's name": lambda d: levels(d.year, d.strftime("%b")),
    "ISO months": lambda d: d.strftime("%Y-%m"),
    "months as numbers": lambda d: d.strftime("%Y%m").astype(int),
    "months written out": lambda d: d.strftime("%B %Y"),
}
LENGTH = 120
DAYS = pd.bdate_range("2024-01-01", periods=LENGTH)
MONTHS = pd.date_range("2001-01-01", periods=LENGTH, freq="MS")
QUARTERS = pd.period_range("1980Q1", periods=LENGTH, freq="Q")
WEEKS = pd.date_range("2021-01-04", periods=LENGTH, freq="7D").isocalendar()

DATED = (
    {name: lambda form=form: form(DAYS) for name, form in DAY_FORMS.items()}
    | {name: lambda form=form: form(MONTHS) for name, form in MONTH_FORMS.items()}
    | {
        "quarters as text": lambda: QUARTERS.astype(str),
        "year and quarter": lambda: levels(QUARTERS.year, QUARTERS.quarter),
        "year and week": lambda: levels(WEEKS.year, WEEKS.week),
        "named years": lambda: pd.Index(list(range(622, 622 + LENGTH)), name="year"),
    }
)
