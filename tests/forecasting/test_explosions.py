"""An explosive forecast warns and names its cause. Any other warning fails a test here."""

from functools import partial

import numpy as np
import pytest
from scipy import signal

import pyregime as pr
from pyregime.core.errors import muted
from pyregime.modeling.plausibility import ExplosionWarning
from tests.support.series import autoregression, noise, prices


def quietly(fit):
    with muted():
        return fit()


def explosive():
    """The low regime's slope is 2. Skewed shocks keep the data positive, and normal ones do not."""
    y = noise(300, 0) ** 2
    for t in range(1, len(y)):
        y[t] += 2 * y[t - 1] if y[t - 1] <= 2 else 0
    return y


@pytest.fixture(scope="module")
def fit():
    return pr.SETAR(explosive(), 1, threshold=2).fit()


def test_an_explosive_forecast_names_its_regime(fit):
    slope = f"{fit.params['low.L1']:.4g} in the low regime"
    with pytest.warns(ExplosionWarning, match=f"forecast explodes.*{slope}") as caught:
        forecast = fit.forecast(20, seed=1)
    assert [warning.filename for warning in caught] == [__file__]
    assert "The forecast explodes" in str(forecast.summary())
    assert "explodes" not in str(fit.forecast(3, seed=1).summary())


def test_impulse_responses_and_simulations_warn_too(fit):
    with pytest.warns(ExplosionWarning, match="impulse response explodes.*low regime"):
        fit.impulse_response(20, -3, seed=1)
    with pytest.warns(ExplosionWarning, match="simulation explodes.*low regime"):
        fit.simulate(300, seed=1)
    with pytest.warns(ExplosionWarning, match="simulation explodes"):
        pr.SETAR.simulate([[0, 1.1], [0, 1.1]], 0, 200, seed=1)


def test_an_overflow_is_refused_with_its_cause(fit):
    for run in (fit.forecast, partial(fit.impulse_response, shock=-3)):
        with pytest.raises(pr.InputError, match=r"overflows.*low regime"):
            run(5000, draws=50, seed=1)


def test_other_models_share_the_check():
    growing = signal.lfilter([1], [1, -1.06], 1 + noise(80, 0))
    smooth = quietly(pr.LSTAR(growing, 1).fit)
    with pytest.warns(ExplosionWarning, match="forecast explodes"):
        smooth.forecast(60, "skeleton")
    params = {"mean": 0, "d_low": 1.5, "d_high": 1.5, "threshold": 0}
    memory = pr.ThresholdMemory(noise(200, 0)).fix(params | {"sigma_low": 9, "sigma_high": 9})
    with pytest.warns(ExplosionWarning, match="forecast explodes"):
        memory.forecast(100, draws=200, seed=1)


def test_a_backtest_lists_explosive_forecasts():
    def model(past):
        return pr.SETAR(past, 1, threshold=2)

    def numbers_only(past):
        return lambda horizon: model(past).fit().forecast(horizon, seed=1).point

    models = {"fit": model, "numbers": numbers_only, "ARFIMA": pr.ARFIMA}
    problems = pr.backtest(explosive(), models, 240, 60, step=60, seed=1).problems
    assert problems[["model", "kind"]].values.tolist() == [
        ["fit", "warning"],
        ["numbers", "warning"],
    ]
    assert problems["message"].str.contains("forecast explodes").all()


SOUND = {
    "random walk": lambda seed: noise(500, seed).cumsum(),
    "drift": lambda seed: (0.5 + noise(500, seed)).cumsum(),
    "trend": lambda seed: np.arange(500) + autoregression(500, seed),
    "heavy tails": lambda seed: np.random.RandomState(seed).standard_t(2.5, 500),
}


@pytest.mark.parametrize("name", SOUND)
@pytest.mark.parametrize("seed", range(3))
def test_sound_forecasts_do_not_warn(name, seed):
    y = SOUND[name](seed)
    trend = "ct" if name == "trend" else "c"
    setar = quietly(pr.SETAR(y, 1, trend=trend).fit)
    settings = {"differences": int(name != "heavy tails"), "trend": "constant", "d": 0, "dist": "t"}
    garch = quietly(pr.SEMIFARMA(y, volatility="garch", **settings).fit)
    for fit, horizon in ((setar, 50), (garch, 500)):
        for method in ("monte-carlo", "bootstrap"):
            forecast = fit.forecast(horizon, method, draws=500, seed=seed)
            assert "explodes" not in str(forecast.summary())
    setar.impulse_response(20, 50, draws=200, seed=seed)
    garch.simulate(5000, seed=seed)


@pytest.mark.parametrize(("name", "order", "regimes"), [("usd_jpy", 2, 3), ("cac40", 3, 2)])
def test_explosive_fits_of_real_volatility(name, order, regimes):
    y = pr.log_returns(prices(name)).abs().iloc[-1000:]
    with pytest.warns(ExplosionWarning, match="forecast explodes"):
        quietly(pr.SETAR(y, order, regimes=regimes).fit).forecast(20, seed=1)
