import numpy as np
import pandas as pd
import pytest
from arch.univariate import ARX

import pyregime as pr
from tests.support.series import noise, series, two_regimes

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
