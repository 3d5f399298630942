"""How new observations, future regressors and forecast dates meet a sample."""

import numpy as np
import pandas as pd
import pytest

import pyregime as pr
from tests.modeling.models import DATES, EXOG, Y
from tests.support.checks import flags_allowed

MONTHS = pd.period_range("1990-01", periods=300, freq="M")


def setar(y, **settings):
    with flags_allowed():
        return pr.SETAR(y, 1, **settings).fit()


@pytest.mark.parametrize(
    "index",
    [
        DATES,
        MONTHS,
        MONTHS.to_timestamp(),
        DATES.tz_localize("Asia/Tokyo"),
        pd.Index(DATES.date),
        pd.RangeIndex(300),
        pd.RangeIndex(10, 610, 2),
        pd.Index([f"t{n}" for n in range(300)]),
    ],
    ids=lambda index: str(index.dtype),
)
def test_append_keeps_the_labels(index):
    y = Y.set_axis(index)
    assert setar(y.iloc[:250]).append(y.iloc[250:]).resid.index.equals(index[1:])


@pytest.mark.parametrize("index", [MONTHS, MONTHS.to_timestamp(), pd.RangeIndex(300)], ids=str)
def test_bare_numbers_continue_a_regular_index(index):
    fit = setar(Y.set_axis(index).iloc[:250])
    assert fit.append(Y.to_numpy()[250:]).resid.index.equals(index[1:])
    assert fit.append(1.5).sample.series().iloc[-1:].to_dict() == {index[250]: 1.5}


@pytest.mark.parametrize(
    ("index", "new", "message"),
    [
        (DATES, slice(240, 300), "Give only what follows it"),
        (DATES, slice(270, 300), "do not continue the sample"),
        (MONTHS, slice(251, 300), "do not continue the sample"),
        (pd.RangeIndex(300), slice(240, 300), "next label is 250"),
        (pd.RangeIndex(300), slice(0, 300), "begin with the sample itself"),
        (pd.Index([f"t{n}" for n in range(300)]), slice(240, 300), "repeat labels"),
    ],
)
def test_append_refuses_an_overlap_or_a_gap(index, new, message):
    y = Y.set_axis(index)
    with pytest.raises(pr.InputError, match=message):
        setar(y.iloc[:250]).append(y.iloc[new])


def test_trading_days_need_their_dates():
    with pytest.raises(pr.InputError, match="need their own"):
        setar(Y[:250]).append([1.0, 2.0])


@pytest.mark.parametrize(
    "index", [DATES, MONTHS, pd.RangeIndex(1, 301)], ids=["days", "months", "numbers"]
)
@pytest.mark.parametrize("first", [0, 60, 250, 270])
def test_a_trend_goes_on_by_date(index, first):
    y = (Y + 0.05 * np.arange(300)).set_axis(index)
    fit = setar(y.iloc[20:250], trend="ct")
    whole = fit.apply(y).fittedvalues
    np.testing.assert_allclose(whole.iloc[20:249], fit.fittedvalues)
    # Across a gap in trading days, the number of periods is known only to about one.
    allowed = fit.params.filter(like="trend").abs().max() * (first == 270 and index is DATES)
    part = fit.apply(y.iloc[first:]).fittedvalues
    np.testing.assert_allclose(part, whole.iloc[first:], atol=1e-9 + allowed)


def test_a_trend_without_dates_is_flagged():
    y = Y.to_numpy()
    fit = setar(y[:250], trend="ct")
    assert not fit.apply(y).provenance.warnings[len(fit.provenance.warnings) :]
    with pytest.warns(pr.DataWarning, match="use append"):
        assert "use append" in fit.apply(y[250:]).provenance.warnings[-1]


def test_apply_takes_short_and_flat_data():
    fit = setar(Y)
    assert fit.apply([2.0, 2.0]).nobs == 1
    assert "Regime sizes" in repr(fit.apply(np.zeros(5)))
    assert "explodes" not in repr(fit.apply(np.zeros(5)).forecast(3, seed=1))
    with pytest.raises(pr.InputError, match="at least 2 observations"):
        fit.apply([2.0])


def test_regressors_are_found_by_date_and_by_name():
    fit = setar(Y[10:250], exog=EXOG)
    assert fit.params.equals(setar(Y[10:250], exog=EXOG[10:250]).params)
    assert fit.params.equals(setar(Y[10:250], exog=EXOG.shift(1).shift(-1)[::-1]).params)
    expected = fit.forecast(3, "skeleton", exog=EXOG.to_numpy()[250:253]).point
    for given in (
        EXOG,
        EXOG[250:],
        EXOG[["oil", "rate"]].assign(other="text"),
        EXOG.to_numpy()[10:],
    ):
        np.testing.assert_array_equal(fit.forecast(3, "skeleton", exog=given).point, expected)
    for row in (EXOG.iloc[250], EXOG.iloc[250][::-1], EXOG.to_numpy()[250]):
        assert fit.forecast(1, "skeleton", exog=row).point[0] == expected[0]
    assert fit.append(Y[250:], EXOG[["oil", "rate"]]).fittedvalues[DATES[250]] == pytest.approx(
        expected[0]
    )


def test_unnamed_regressors_are_numbered():
    lags = pd.concat([EXOG["oil"], EXOG["oil"].shift(1)], axis=1)
    assert setar(Y[1:], exog=lags, switching_exog=False).param_names[-2:] == ["x1", "x2"]
    assert setar(Y, exog=EXOG.to_numpy(), switching_exog=False).param_names[-2:] == ["x1", "x2"]


@pytest.mark.parametrize(
    ("exog", "message"),
    [
        (None, "needs 3 future values of exog"),
        (EXOG[:252], "3 values after"),
        (EXOG[270:], "do not continue the sample"),
        (EXOG[["rate"]], "no column 'oil'"),
        (np.ones((3, 3)), "has 3 column"),
        (np.ones((2, 2)), "needs 3 future values"),
        (EXOG.to_numpy(), "has 300 rows"),
        (EXOG.mask(EXOG.eq(EXOG.iloc[251])), "missing"),
    ],
)
def test_future_regressors_that_do_not_fit_are_refused(exog, message):
    with pytest.raises(pr.InputError, match=message):
        setar(Y[10:250], exog=EXOG).forecast(3, exog=exog)


def test_inputs_must_be_those_of_the_fit():
    with pytest.raises(pr.InputError, match="has no regressors"):
        setar(Y).forecast(1, exog=EXOG)
    with pytest.raises(pr.InputError, match="other data need it too"):
        setar(Y, exog=EXOG).apply(Y)
    with pytest.raises(pr.InputError, match="cannot be matched row by row"):
        setar(Y.set_axis(MONTHS), exog=EXOG)


def test_forecasts_of_trading_days_can_be_dated():
    fit = setar(Y[:"2020-12-23"])
    assert fit.forecast(3, seed=1).index.name == "horizon"
    weekdays = pd.to_datetime(["2020-12-24", "2020-12-25", "2020-12-28"])
    open_days = pd.offsets.CustomBusinessDay(holidays=["2020-12-25"])
    trading = pd.to_datetime(["2020-12-24", "2020-12-28", "2020-12-29"])
    for settings, expected in (
        ({"freq": "B"}, weekdays),
        ({"index": "B"}, weekdays),
        ({"index": DATES}, weekdays),
        ({"freq": open_days}, trading),
        ({"index": ["2020-12-24", "2020-12-28", "2020-12-29"]}, trading),
    ):
        forecast = fit.forecast(3, seed=1, **settings)
        assert list(forecast.mean.index) == list(forecast.conf_int().index) == list(expected)
    assert forecast.plot().get_xlabel() == ""


def test_regressors_are_read_on_the_forecasts_dates():
    fit, dates = setar(Y[:250], exog=EXOG), DATES[[250, 252]]
    dated = fit.forecast(2, "skeleton", exog=EXOG, index=dates)
    np.testing.assert_array_equal(dated.exog, EXOG.loc[dates])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"index": DATES[:251]}, "3 values after"),
        ({"index": DATES[280:]}, "do not continue the sample"),
        ({"index": DATES[250:][::-1]}, "newest first"),
        ({"index": ["a", "b"]}, "must have 3 labels"),
        ({"freq": "QS"}, "do not continue the sample"),
        ({"freq": "h"}, "do not continue the sample"),
        ({"freq": "fortnightly"}, "freq must be a frequency"),
        ({"freq": "B", "index": DATES}, "not both"),
    ],
)
def test_dates_that_do_not_follow_are_refused(settings, message):
    with pytest.raises(pr.InputError, match=message):
        setar(Y[:250]).forecast(3, **settings)
