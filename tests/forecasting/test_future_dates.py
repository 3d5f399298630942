"""Forecasts have the right dates, and dated values are matched to them by date."""

import numpy as np
import pandas as pd
import pytest

import pyregime as pr
from tests.support.indexes import DAY_FORMS, DAYS, LENGTH, MONTH_FORMS, MONTHS
from tests.support.series import noise

SEEN = 100
TRADING_DAYS = pd.bdate_range("2024-01-01", periods=LENGTH + 2).delete([10, SEEN + 3])
SIGNS = np.sign(noise(LENGTH, 3))
Z = SIGNS * (1 + np.abs(noise(LENGTH, 4)))
Y = 5 * np.roll(SIGNS, 1) + 0.1 * noise(LENGTH, 5)
CALENDARS = (
    {name: lambda form=form: form(TRADING_DAYS) for name, form in DAY_FORMS.items()}
    | {name: lambda form=form: form(MONTHS) for name, form in MONTH_FORMS.items()}
    | {"weekdays": lambda: DAYS}
)


def forecast_from(index, horizon=3):
    y = pd.Series(noise(len(index), 0), index)
    return pr.ARFIMA(y).fix({"d": 0.2}).forecast(horizon)


def zoned(zone, start, freq):
    return pd.date_range(start, periods=63, freq=freq).tz_localize(zone, True, "shift_forward")


@pytest.mark.parametrize(
    "whole",
    [
        pd.period_range("2000-01", periods=63, freq="M"),
        pd.period_range("2000-01", periods=63, freq="2M"),
        pd.date_range("2000-01-01", periods=63, freq="QS").to_period("M"),
        pd.date_range("2000-01-01", periods=63, freq="ME").to_period("D"),
        pd.bdate_range("2024-01-01", periods=63).to_period("D"),
        zoned("Africa/Cairo", "2024-02-26", "D"),  # Midnight on 26 April is skipped.
        zoned("America/Havana", "2024-09-04", "D"),  # Midnight on 3 November comes twice.
        zoned("Europe/Paris", "2024-01-31 02:30", "D"),
        zoned("America/Asuncion", "2018-10-01", "MS"),
        pd.date_range("2024-10-24 14:00", periods=63, freq="h", tz="Europe/Paris"),
        pd.date_range("2024-01-31", periods=63, freq="24h", tz="Europe/Paris"),
    ],
    ids=lambda index: f"{index.dtype} {index[-1]}",
)
def test_regular_dates_are_continued(whole):
    assert forecast_from(whole[:60]).index.equals(whole[60:])


@pytest.mark.parametrize(
    "index",
    [
        TRADING_DAYS,
        TRADING_DAYS.to_period("D"),
        MONTHS.to_period("M").delete([5, 50]),
        DAYS.strftime("%Y-%m-%d"),
        pd.date_range(end="2262-04-10", periods=60, unit="ns"),
    ],
    ids=["trading days", "their periods", "months missing", "text", "the last dates"],
)
def test_other_dates_give_way_to_horizons(index):
    assert forecast_from(index).index.equals(pd.RangeIndex(1, 4))


def regimes_ahead(index, future):
    y, z = pd.Series(Y, index), pd.Series(Z, index)
    fit = pr.SETAR(y.iloc[:SEEN], 0, threshold_variable=z.iloc[:SEEN], threshold=0).fit()
    return np.sign(fit.forecast(8, "skeleton", threshold_variable=future).point).tolist()


RIGHT = SIGNS[SEEN - 1 : SEEN + 7].tolist()


@pytest.mark.parametrize("form", CALENDARS)
def test_a_future_threshold_variable_is_found_by_date(form):
    z = pd.Series(Z, CALENDARS[form]())
    for future in (z, z.iloc[70:], z.iloc[SEEN:], z.iloc[SEEN:].to_frame(), Z[SEEN:]):
        assert regimes_ahead(z.index, future) == RIGHT
    for wrong in (z.iloc[:20], z.iloc[:SEEN], z.iloc[SEEN + 9 :], z.iloc[SEEN - 2 :: 9]):
        with pytest.raises(pr.InputError, match="threshold_variable"):
            regimes_ahead(z.index, wrong)


def test_the_future_may_have_another_form_of_the_dates():
    assert regimes_ahead(MONTHS.to_period("M"), pd.Series(Z, MONTHS.date)) == RIGHT
    with pytest.raises(pr.InputError, match="cannot be matched"):
        regimes_ahead(MONTHS.to_period("M"), pd.Series(Z, MONTHS.to_period("D")))


def test_weekdays_so_far_may_skip_a_holiday_ahead():
    index = pd.bdate_range("2024-01-01", periods=LENGTH + 1).delete(SEEN + 2)
    assert regimes_ahead(index, pd.Series(Z, index)) == RIGHT


@pytest.mark.parametrize("index", [None, [f"t{n}" for n in range(LENGTH)]], ids=["rows", "names"])
def test_without_dates_the_rows_of_the_sample_are_passed_over(index):
    z = pd.Series(Z, index)
    for future in (z, z.iloc[70:], z.iloc[SEEN:], pd.Series(Z[SEEN:]), pd.Series(Z, DAYS)[SEEN:]):
        assert regimes_ahead(z.index, future) == RIGHT
    assert regimes_ahead(z.index, pd.Series(Z, DAYS)) == RIGHT


@pytest.mark.parametrize("form", ["DatetimeIndex", "weekdays", "ISO text", "monthly periods"])
def test_compared_forecasts_must_be_of_the_outcomes_dates(form):
    y = pd.Series(Y, CALENDARS[form]())
    first, second = (pr.ARFIMA(y[:SEEN]).fix({"d": d}).forecast(8) for d in (0.1, 0.4))
    expected = pr.compare_forecasts(Y[SEEN : SEEN + 8], first.point, second.point).pvalue
    for actual in (y[SEEN : SEEN + 8], Y[SEEN : SEEN + 8], pd.Series(Y[SEEN : SEEN + 8])):
        assert pr.compare_forecasts(actual, first, second).pvalue == expected
    for start in (40, SEEN - 1, SEEN + 10):
        with pytest.raises(pr.InputError, match="the outcomes"):
            pr.compare_forecasts(y[start : start + 8], first, second)
    with pytest.raises(pr.InputError, match="made on different dates"):
        pr.compare_forecasts(Y[:8], first, forecast_from(y.index[:90], 8))
