import numpy as np
import pandas as pd
import pytest
from arch.univariate import ARX
from statsmodels.tsa.ar_model import AutoReg

import pyregime as pr
from tests.support.indexes import DAY_FORMS, DAYS
from tests.support.series import autoregression, noise, series, two_regimes

MODELS = {
    "SETAR": lambda y: pr.SETAR(y, 2),
    "selected": lambda y: pr.select_setar(y, 2, regimes=[2]).best,
    "LSTAR": lambda y: pr.LSTAR(y, 1),
    "SDAR": pr.SDAR,
    "ARFIMA": pr.ARFIMA,
    "threshold memory": pr.ThresholdMemory,
    "smooth memory": pr.SmoothMemory,
    "plug-in": lambda y: pr.SEMIFARMA(y, volatility="garch"),
    "cross-validated": lambda y: pr.SEMIFARMA(y, volatility="constant", bandwidth="cv"),
    "arch": lambda y: ARX(y.to_numpy(), lags=1, rescale=False).fit(disp="off"),
}


@pytest.mark.parametrize("window", [None, 200])
def test_changing_the_future_changes_no_earlier_forecast(window):
    y = series("fractional")
    changed = np.append(y[:261], 5 + 3 * noise(40, 0) + np.linspace(0, 9, 40))
    options = {"start": 241, "horizon": 5, "step": 20, "window": window, "seed": 1}
    before, after = (pr.backtest(data, MODELS, **options).forecasts for data in (y, changed))
    assert before.notna().all(axis=None)
    pd.testing.assert_frame_equal(before.loc[:260], after.loc[:260], check_exact=True)
    assert (before.loc[280] != after.loc[280]).all(axis=None)


def test_forecasts_line_up_with_their_outcomes():
    y = pd.Series(np.arange(30.0), pd.date_range("2024-01-01", periods=30))
    seen = []

    def perfect(past):
        seen.append((len(past), past.index[-1].day))
        last, past[:] = past.iloc[-1], -1  # A model may spoil only its own copy.
        return lambda horizon: last + np.arange(1, horizon + 1)

    result = pr.backtest(y, {"perfect": perfect}, start=20, horizon=3, window=10, step=4)
    assert seen == [(10, 20), (10, 24), (10, 28)]
    assert (
        result.forecasts["perfect"].tolist()
        == result.actual.tolist()
        == [20, 21, 22, 24, 25, 26, 28, 29]
    )
    assert result.accuracy().xs("random walk", level="model")["MAE"].tolist() == [1, 2, 3]


def test_the_true_model_wins_and_the_random_walk_leaves_the_confidence_set():
    models = {"SETAR": lambda y: pr.SETAR(y, 1), "twin": lambda y: pr.SETAR(y, 1)}
    result = pr.backtest(two_regimes(500, 0), models, start=300, horizon=2, seed=0)
    assert result.accuracy().loc[(1, "SETAR"), "relative MSE"] < 0.7
    assert result.compare("SETAR", horizon=2).pvalue < 0.001
    assert result.confidence_set()["included"].to_dict() == {
        "SETAR": True,
        "twin": True,
        "random walk": False,
    }


def test_a_failure_at_some_origins_is_reported_and_left_out_for_all():
    with pytest.warns(pr.DataWarning, match="failed at 2 of 4 origins"):
        result = pr.backtest(
            series("fractional")[:120], {"m": pr.ThresholdMemory}, 60, step=15, seed=0
        )
    assert result.forecasts["m"].isna().tolist() == [True, True, False, False]
    errors = (result.actual - result.forecasts["random walk"]).iloc[2:]
    assert result.accuracy().loc[(1, "random walk"), "MSE"] == pytest.approx((errors**2).mean())
    with pytest.raises(pr.InputError, match="failed at every origin"):
        pr.backtest(series("fractional")[:70], {"m": pr.ThresholdMemory}, 60)


def test_arch_forecasts_are_in_the_units_of_the_data():
    y = 0.001 * (5 + autoregression(120, 0))
    models = {
        "arch": lambda past: ARX(past, lags=1, rescale=True).fit(disp="off"),
        "statsmodels": lambda past: AutoReg(past, 1).fit(),
    }
    assert models["arch"](y).scale == 1000
    forecasts = pr.backtest(y, models, horizon=2, step=10).forecasts
    np.testing.assert_allclose(forecasts["arch"], forecasts["statsmodels"], rtol=1e-6)


def failing_once(error):
    def model(past):
        if len(past) == 95:
            raise error
        return lambda horizon: [past.mean()] * horizon

    return model


@pytest.mark.parametrize("error", [np.linalg.LinAlgError("singular"), KeyError("lag")], ids=repr)
def test_any_error_of_a_model_is_a_failure(error):
    with pytest.warns(pr.DataWarning, match="failed at 1 of 25 origins"):
        result = pr.backtest(noise(100, 0), {"m": failing_once(error)})
    message = f"{type(error).__name__}: {error}"
    assert result.problems.to_numpy().tolist() == [["m", 94, "failure", message]]
    assert result.forecasts["m"].isna().sum() == 1


@pytest.mark.parametrize("error", [KeyboardInterrupt, MemoryError, pr.RUnavailableError])
def test_what_is_no_fault_of_the_model_stops_the_backtest(error):
    with pytest.raises(error):
        pr.backtest(noise(100, 0), {"m": failing_once(error())})


@pytest.mark.parametrize("form", ["DatetimeIndex", "ISO text", "date objects", "PeriodIndex"])
def test_dated_forecasts_and_targets_are_matched_by_date(form):
    y = pd.Series(noise(len(DAYS), 0), DAYS)
    other = y.set_axis(DAY_FORMS[form](DAYS))
    models = {"perfect": lambda past: lambda horizon: other.iloc[len(past) - 2 :]}
    result = pr.backtest(y, models, horizon=3, target=other)
    assert result.forecasts["perfect"].tolist() == result.actual.tolist()
    late = {"late": lambda past: lambda horizon: other.iloc[len(past) - 1 : len(past) + 2]}
    with pytest.raises(pr.InputError, match=r"failed at every origin.* no value for 2024-05-08"):
        pr.backtest(y, late, horizon=3, step=10)
    with pytest.raises(pr.InputError, match="different indexes"):
        pr.backtest(y[1:], models, target=other[:-1])


@pytest.mark.parametrize("model", [pr.ARFIMA, lambda y: ARX(y, lags=1).fit(disp="off")])
def test_a_forecast_from_another_date_is_a_failure(model):
    y = pd.Series(noise(len(DAYS), 0), DAYS)
    with pytest.raises(pr.InputError, match="ends on 2024-06-14, and the origin is 2024-05-03"):
        pr.backtest(y, {"sees the future": lambda past: model(y)}, step=15)


def test_the_outcomes_and_forecasts_of_a_backtest_can_be_compared():
    y = pd.Series(noise(len(DAYS), 0), DAYS)
    result = pr.backtest(y, {"zero": lambda past: np.zeros}, horizon=2)
    assert pr.compare_forecasts(result.actual, *dict(result.forecasts).values()).statistic < 0
