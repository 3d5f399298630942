"""Dates must run forward, once each, in any form. Other labels are left alone."""

import datetime
import decimal
import uuid

import numpy as np
import pandas as pd
import pytest
from dateutil import tz

import pyregime as pr
from tests.support.indexes import DATED, DAY_FORMS, DAYS, LENGTH, MONTH_FORMS, MONTHS, arrow, levels
from tests.support.series import noise

PRICES = np.linspace(100, 150, LENGTH)
Y, X = noise(LENGTH, 0), noise(LENGTH, 1)
ROWS = np.arange(LENGTH)
BACKWARDS = ROWS[::-1]
HOURS = pd.date_range("2021-03-27", periods=LENGTH, freq="h", tz="UTC")

NOT_DATES = {
    "row numbers, reversed": lambda: pd.RangeIndex(LENGTH)[::-1],
    "row numbers near 2000": lambda: pd.Index(1900 + BACKWARDS),
    "one label": lambda: pd.Index(["a"] * LENGTH),
    "names": lambda: pd.Index([f"run {2100 - n}" for n in ROWS]),
    "identifiers": lambda: pd.Index([str(2100 - n) for n in ROWS]),
    "large identifiers": lambda: pd.Index(20240199 - ROWS),
    "weekdays": lambda: DAYS.day_name(),
    "months with no year": lambda: MONTHS.month_name(),
    "depths": lambda: pd.Index(BACKWARDS / 7),
    "time to maturity": lambda: pd.to_timedelta(BACKWARDS, unit="D"),
    "times of day": lambda: pd.Index(HOURS.time),
    "site and depth": lambda: levels(BACKWARDS // 12, ROWS % 12),
    "categories": lambda: pd.CategoricalIndex(["b", "a", None] * 40, ["b", "a", "c"], True),
    "bins": lambda: pd.interval_range(0, LENGTH)[::-1],
    "categories of bins": lambda: pd.CategoricalIndex(pd.cut(ROWS, 4)),
    "mixed": lambda: pd.Index([1, "a", 2.5, DAYS[0], (1, DAYS.date[0]), np.inf] * 20),
    "nullable": lambda: pd.Index([3, None, 1] * 40, "Int64"),
    "Arrow numbers": lambda: arrow(pd.Index(BACKWARDS), "int64[pyarrow]"),
    "booleans": lambda: pd.Index(ROWS % 2 == 0),
    "decimals": lambda: pd.Index([decimal.Decimal(int(n)) / 8 for n in BACKWARDS]),
    "complex": lambda: pd.Index(ROWS * 1j, object),
    "bytes": lambda: pd.Index([b"\xff", b"a"] * 60),
    "timedelta objects": lambda: pd.Index([datetime.timedelta(1, int(n)) for n in ROWS], object),
}


@pytest.mark.parametrize("form", DATED)
def test_dates_must_run_forward_once_each(form):
    prices = pd.Series(PRICES, DATED[form]())
    returns = pr.log_returns(prices)
    assert returns.sum() == pytest.approx(np.log(1.5))
    assert returns.index.equals(prices.index[1:])
    with pytest.raises(pr.InputError, match="newest first"):
        pr.log_returns(prices.iloc[::-1])
    with pytest.raises(pr.InputError, match=r"not in ascending order: .* comes after"):
        pr.log_returns(prices.iloc[np.r_[:50, 51, 50, 52:LENGTH]])
    with pytest.raises(pr.InputError, match=r"repeated dates .* 1 in all"):
        pr.log_returns(prices.iloc[np.r_[:51, 50:LENGTH]])


@pytest.mark.parametrize("form", NOT_DATES)
def test_other_labels_may_come_in_any_order(form):
    index = NOT_DATES[form]()
    assert pr.log_returns(pd.Series(PRICES, index)).index.equals(index[1:])


@pytest.mark.parametrize("form", ["DatetimeIndex", "date objects", "ISO text", "Arrow dates"])
def test_a_missing_date_is_refused(form):
    with pytest.raises(pr.InputError, match="missing, first at position 7"):
        pr.log_returns(pd.Series(PRICES, DATED[form]().where(ROWS != 7)))


def test_a_stray_label_does_not_hide_the_order():
    labels = list(DAYS.strftime("%Y-%m-%d"))
    assert len(pr.log_returns(pd.Series(PRICES, [*labels[1:], "latest"]))) == LENGTH - 1
    with pytest.raises(pr.InputError, match="newest first"):
        pr.log_returns(pd.Series(PRICES, ["latest", *labels[:0:-1]]))


def test_text_is_ordered_by_its_dates_and_not_by_its_letters():
    clock_goes_back = pd.date_range("2021-10-31", periods=LENGTH, freq="20min", tz="Europe/Paris")
    for index in (clock_goes_back.astype(str), MONTHS.strftime("%d/%m/%Y")):
        assert not index.is_monotonic_increasing
        assert len(pr.log_returns(pd.Series(PRICES, index))) == LENGTH - 1
    with pytest.raises(pr.InputError, match="not in ascending order"):
        pr.log_returns(pd.Series(PRICES, DAYS.strftime("%d.%m.%Y")).sort_index())


@pytest.mark.parametrize("as_text", [False, True])
def test_trades_may_share_a_time(as_text):
    times = pd.date_range("2024-01-02 09:30", periods=LENGTH // 2, freq="s").repeat(2)
    with pytest.warns(pr.DataWarning, match="repeated times .* 60 in all"):
        assert pr.gph(pd.Series(Y, times.astype(str) if as_text else times)).d == pr.gph(Y).d


def test_a_second_level_may_number_the_rows_of_a_day():
    days = DAYS[:60].repeat(2)
    assert pr.gph(pd.Series(Y, levels(days, ROWS % 2))).d == pr.gph(Y).d
    with pytest.warns(pr.DataWarning, match="repeated times"):
        pr.gph(pd.Series(Y, levels(days, ["DAX", "SPX"] * 60)))
    with pytest.raises(pr.InputError, match="not in ascending order"):
        pr.gph(pd.Series(Y, pd.MultiIndex.from_product([["DAX", "SPX"], DAYS[:60]])))


@pytest.mark.parametrize("form", DAY_FORMS | MONTH_FORMS)
def test_a_regressor_may_have_another_form_of_the_same_dates(form):
    dates, write = (DAYS, DAY_FORMS[form]) if form in DAY_FORMS else (MONTHS, MONTH_FORMS[form])
    expected = pr.chow_test(Y, 60, X).statistic
    for ours, theirs in ((dates, write(dates)), (write(dates), dates)):
        assert pr.chow_test(pd.Series(Y, ours), 60, pd.Series(X, theirs)).statistic == expected
    with pytest.raises(pr.InputError, match="different indexes"):
        pr.chow_test(pd.Series(Y, dates), 60, pd.Series(X, write(dates.shift(1))))
    with pytest.raises(pr.InputError, match=r"dates of X .* newest first"):
        pr.chow_test(Y, 60, pd.Series(X, write(dates)[::-1]))


def test_times_match_as_instants_and_never_by_a_guess_at_the_zone():
    y = pd.Series(Y, HOURS)
    assert pr.chow_test(y, 60, pd.Series(X, HOURS.tz_convert("Asia/Tokyo"))).nobs == LENGTH
    with pytest.raises(pr.InputError, match="different indexes"):
        pr.chow_test(y, 60, pd.Series(X, HOURS.tz_localize(None)))


def saved_and_loaded(index, folder):
    pr.save(pr.gph(pd.Series(Y, index)), folder / "gph.json")
    return pr.load(folder / "gph.json").sample.index


@pytest.mark.parametrize("form", DATED | NOT_DATES)
def test_every_index_survives_a_record(form, tmp_path):
    index = (DATED | NOT_DATES)[form]()
    loaded = saved_and_loaded(index, tmp_path)
    assert (type(loaded), loaded.names) == (type(index), index.names)
    assert loaded.equals(index)


@pytest.mark.parametrize(
    "zone",
    [tz.gettz("Europe/Paris"), tz.tzutc(), tz.tzoffset(None, -12600)],
    ids=["file", "UTC", "offset"],
)
def test_a_zone_without_a_name_keeps_its_instants_and_clock_times(zone, tmp_path):
    index = HOURS.tz_convert(zone)
    loaded = saved_and_loaded(index, tmp_path)
    assert [moment.isoformat() for moment in loaded] == [moment.isoformat() for moment in index]


def test_labels_of_an_unknown_type_are_saved_as_text(tmp_path):
    labels = [uuid.UUID(int=int(n)) for n in ROWS]
    with pytest.warns(pr.DataWarning, match="saved as text"):
        assert saved_and_loaded(pd.Index(labels), tmp_path).tolist() == list(map(str, labels))
