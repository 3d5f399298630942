"""ARFIMA's forecasts, by each method and from any origin."""

import numpy as np
import pytest

import pyregime as pr
from pyregime.memory import levinson
from tests.support.series import series

PARAMS = {"mean": 0.2, "d": 0.3, "ar.L1": 0.4, "ma.L1": 0.3, "sigma2": 9.0}
Y = series("fractional")


@pytest.fixture
def passes(monkeypatch):
    """The length of each run of Levinson's recursion."""
    lengths, kernel = [], levinson._levinson

    def counted(autocovariance, *rest):
        lengths.append(len(autocovariance))
        return kernel(autocovariance, *rest)

    monkeypatch.setattr(levinson, "_levinson", counted)
    return lengths


@pytest.mark.parametrize("differences", [0, 2])
def test_every_method_agrees_with_the_analytic_one(differences):
    # sigma2 is far from the residuals' variance, and it is sigma2 that counts.
    fit = pr.ARFIMA(Y, (1, 1), differences=differences).fix(PARAMS)
    exact = fit.forecast(12)
    assert exact.method == "exact"
    assert fit.forecast(12, "analytic").conf_int().equals(exact.conf_int())
    np.testing.assert_allclose(fit.forecast(12, "skeleton").point, exact.point, rtol=1e-12)
    for method in ("monte-carlo", "bootstrap"):
        simulated = fit.forecast(12, method, draws=40_000, seed=0)
        assert (np.abs(simulated.point - exact.point) < 4 * exact.spread / 200).all()
        np.testing.assert_allclose(simulated.spread, exact.spread, rtol=0.02)


@pytest.mark.parametrize("method", ["whittle", "css"])
def test_an_approximations_skeleton_continues_its_fitted_values(method):
    fit = pr.ARFIMA(Y, (1, 1)).fix(PARAMS, method)
    skeleton = fit.forecast(5, "skeleton").point
    np.testing.assert_allclose(fit.append(skeleton).resid.iloc[-5:], 0, atol=1e-10)
    assert np.abs(skeleton - fit.forecast(5).point).max() < 0.05 * fit.resid.std()


def test_all_origins_share_one_pass_and_a_plain_forecast_takes_one(passes):
    fit = pr.ARFIMA(Y, (1, 1)).fix(PARAMS)
    passes.clear()
    fit.forecast(5)
    assert passes == [len(Y) + 5]
    for origin in (*range(200, len(Y) + 1), 3):
        fit._forecast_at(origin, 5)
    assert passes == [len(Y) + 5] * 2


@pytest.mark.parametrize("cells", [40, 4_000_000])
def test_each_origin_gives_the_shorter_samples_forecast(monkeypatch, cells):
    monkeypatch.setattr(levinson, "_MOST_CELLS", cells)
    fit = pr.ARFIMA(Y, (1, 1), differences=1).fix(PARAMS)
    for origin, horizon in [(100, 4), (103, 4), (107, 3), (107, 9), (2, 9), (299, 9)]:
        made, expected = fit._forecast_at(origin, horizon), fit.apply(Y[:origin]).forecast(horizon)
        np.testing.assert_allclose([made.point, made.spread], [expected.point, expected.spread])


def test_later_data_do_not_reach_a_forecast_even_by_rounding():
    fit, spoiled = pr.ARFIMA(Y, (1, 1)).fix(PARAMS), np.append(Y[:200], 1e30 * Y[200:])
    first, second = (fit.apply(y)._forecast_at(200, 8).point for y in (Y, spoiled))
    assert np.array_equal(first, second)


def test_residuals_are_standardised_by_the_fits_own_spread():
    fit = pr.ARFIMA(Y, (1, 1)).fix(PARAMS)
    scale, later = fit.resid.std(ddof=0), fit.append(50 * Y).append([1.0])
    np.testing.assert_allclose(fit.std_resid, fit.resid / scale)
    np.testing.assert_allclose(later.std_resid, later.resid / scale)
