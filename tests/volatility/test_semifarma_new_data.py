"""SEMIFARMA's trend and forecasts on data that it was not fitted to."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pyregime as pr
from pyregime.memory.arma import Arfima
from pyregime.volatility.variance import Garch
from tests.support.checks import assert_matches_r, flags_allowed
from tests.support.series import noise, returns

PARAMS = {"d": 0.2, "ar.L1": 0.3, "omega": 0.1, "arch": 0.1, "beta": 0.8}
Y = pd.Series(noise(400, 0) + np.arange(400) / 50, pd.date_range("2020", periods=400)).round(6)
FIRST, LAST, REACH = 100, 300, 30
SPANS = [(0, 400), (0, 50), (150, 250), (290, 400), (300, 400), (350, 400), (350, 352)]


def held(differences=0, **settings):
    y = Y.iloc[FIRST:LAST]
    bandwidth = REACH / (len(y) - differences)
    model = pr.SEMIFARMA(
        y, (1, 0), "garch", differences=differences, bandwidth=bandwidth, **settings
    )
    return model.fix(PARAMS)


@pytest.mark.parametrize(("first", "last"), SPANS)
def test_the_trend_is_the_fitted_one_and_then_a_line_through_earlier_data(first, last):
    fit, y = held(), Y.iloc[first:last]
    expected = fit.trend.reindex(Y.index).ffill().bfill()
    history, lags = y.combine_first(expected).to_numpy(), np.arange(REACH)
    for t in range(LAST, len(Y)):
        weights = np.sqrt(1 - (lags / REACH) ** 2)
        _, expected.iloc[t] = np.polyfit(lags, history[t - 1 - lags], 1, w=weights)
    np.testing.assert_allclose(fit.apply(y).trend, expected[y.index])


@pytest.mark.parametrize("differences", [0, 1])
@pytest.mark.parametrize("first", [0, 290, 350])
def test_each_fitted_value_is_the_forecast_from_the_period_before(first, differences):
    fit = held(differences, variance_start="sample")
    whole = fit.apply(Y.iloc[first:])
    for t in (first + 2, first + 9, first + 10, first + 11, 399):
        forecast = fit.apply(Y.iloc[first:t]).forecast(1)
        assert forecast.point[0] == pytest.approx(whole.fittedvalues[Y.index[t]])
        variance = whole.conditional_volatility[Y.index[t]] ** 2
        assert forecast.shock_variance[0] == pytest.approx(variance)
        assert whole._forecast_at(t - first, 1).spread == pytest.approx(forecast.spread)


def test_applying_again_uses_the_trend_that_was_fitted():
    fit = held()
    direct, twice = fit.apply(Y.iloc[50:]), fit.apply(3 * Y.iloc[200:]).apply(Y.iloc[50:])
    assert twice.options["held"] == direct.options["held"]
    assert twice.llf == direct.llf
    assert (twice.bandwidth, twice.df_model) == (fit.bandwidth, fit.df_model)


def test_appended_data_add_their_predictive_density_to_the_likelihood():
    fit = held()
    longer = fit.append(Y.iloc[LAST:])
    new = slice(Y.index[LAST], None)
    density = stats.norm.logpdf(longer.resid[new], scale=longer.conditional_volatility[new])
    assert longer.llf == pytest.approx(fit.llf + density.sum())


def test_only_a_kernel_trend_needs_dates():
    y = noise(200, 0)
    with pytest.warns(pr.DataWarning, match="trend in time"):
        pr.SEMIFARMA(y, volatility="constant").fit().apply(y[50:])
    level = pr.SEMIFARMA(y, volatility="constant", trend="constant").fit().apply(y[50:])
    assert not level.provenance.warnings


@pytest.mark.parametrize(
    ("differences", "d", "ar"), [(1, 0.0, 0.0), (1, -0.2, 0.5), (0, 0.35, 0.3)]
)
def test_an_appended_forecast_allows_for_all_that_moves_with_the_trends_error(differences, d, ar):
    # A forecast and its trend are linear in the shocks, so single unit shocks give their moments.
    fitted, nobs, horizon = 80, 120, 10
    responses = Arfima.unpack(np.array([d, ar]), 1).colour(np.eye(nobs + horizon))
    outcomes = responses.cumsum(axis=1) if differences else responses

    def appended(changes):
        y = np.cumsum(np.append(0, changes)) if differences else changes
        past, new = np.split(y, [fitted])
        model = pr.SEMIFARMA(past, (1, 0), "constant", differences=differences, bandwidth=0.3)
        return model.fix({"d": d, "ar.L1": ar, "omega": 1}).append(new)

    def forecast_and_trend(changes):
        fit = appended(changes)
        return np.append(fit.forecast(horizon, "skeleton").point, fit.append(0.0).trend.iloc[-1])

    base = noise(nobs, 0)
    moved = [forecast_and_trend(base + response[:nobs]) for response in responses[:nobs]]
    forecasts, trends = np.hsplit(moved - forecast_and_trend(base), [horizon])
    with_trend = trends.T @ (forecasts - outcomes[:nobs, nobs:]) / np.linalg.norm(trends)
    expected = np.linalg.norm(np.vstack([with_trend, outcomes[nobs:, nobs:]]), axis=0)
    np.testing.assert_allclose(appended(base).forecast(horizon).se, expected)


def test_one_step_intervals_cover_real_returns_that_were_appended():
    y = returns()
    with flags_allowed():
        whole = pr.SEMIFARMA(y[:-1000], volatility="garch").fit().append(y[-1000:])
    made = [whole._forecast_at(t, 1) for t in range(len(y) - 1000, len(y))]
    points, spreads = np.hstack([(each.point, each.spread) for each in made])
    assert np.mean(np.abs(y[-1000:] - points) < 1.96 * spreads) == pytest.approx(0.95, abs=0.02)


def test_forecasts_from_many_origins_share_one_pass(monkeypatch):
    whole, passes, forward = held().append(Y.iloc[LAST:]), [], Garch.forward
    monkeypatch.setattr(Garch, "forward", lambda *given: passes.append(1) or forward(*given))
    for origin in (200, 250, 290):
        for method in whole.model.forecast_methods:
            assert len(whole._forecast_at(origin, 3, method, draws=9, seed=1).shock_variance) == 3
    assert len(passes) == 1


@pytest.mark.parametrize(("first", "last"), SPANS[:-1])
@pytest.mark.parametrize("differences", [0, 1])
def test_r_places_the_trend_in_the_same_way(live_r, first, last, differences):
    trend = "nadaraya-watson" if differences else "local-linear"
    assert_matches_r(held(differences, trend=trend, kernel="uniform").apply(Y.iloc[first:last]))
