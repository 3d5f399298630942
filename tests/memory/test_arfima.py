import numpy as np
import pytest
from matplotlib import pyplot
from scipy import integrate, linalg, stats

import pyregime as pr
from tests.support.checks import assert_matches_r, flags_allowed
from tests.support.series import NAMES, fractional, series

PARAMS = {"mean": 1.0, "d": 0.3, "ar.L1": 0.5, "ma.L1": -0.2, "sigma2": 2.0}


def dense_covariance(size):
    """From the spectrum of PARAMS, by quadrature."""

    def at(lag):
        def smooth(w):
            z = np.exp(1j * w)
            return (
                np.cos(lag * w)
                * np.sinc(w / 2 / np.pi) ** -0.6
                * abs((1 - 0.2 * z) / (1 - 0.5 * z)) ** 2
            )

        return (
            2 / np.pi * integrate.quad(smooth, 0, np.pi, weight="alg", wvar=(-0.6, 0), limit=200)[0]
        )

    return linalg.toeplitz([at(lag) for lag in range(size)])


def test_the_exact_likelihood_and_forecast_are_those_of_the_dense_gaussian():
    y, covariance = series("fractional")[:40], dense_covariance(46)
    fit = pr.ARFIMA(y, (1, 1)).fix(PARAMS)
    past, cross = covariance[:40, :40], covariance[40:, :40]
    assert fit.llf == pytest.approx(
        stats.multivariate_normal(np.ones(40), past).logpdf(y), rel=1e-8
    )
    forecast = fit.forecast(6)
    np.testing.assert_allclose(forecast.mean, 1 + cross @ np.linalg.solve(past, y - 1), rtol=1e-7)
    errors = covariance[40:, 40:] - cross @ np.linalg.solve(past, cross.T)
    np.testing.assert_allclose(forecast.se**2, np.diag(errors), rtol=1e-7)


def test_at_d_zero_it_is_statsmodels_arma():
    from statsmodels.tsa.arima.model import ARIMA

    params = [2.9, 1.3, -0.7, 0.2, 0.05]
    peer = ARIMA(series("lynx"), order=(2, 0, 1)).filter(params)
    fit = pr.ARFIMA(series("lynx"), (2, 1)).fix([2.9, 0, *params[1:]])
    assert fit.llf == pytest.approx(peer.llf, rel=1e-8)
    np.testing.assert_allclose(fit.resid, peer.resid, atol=1e-8)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("order", [(0, 0), (1, 0), (0, 1)], ids=str)
def test_the_exact_fit_is_arfimas_or_better(r, name, order):
    with flags_allowed():
        check = assert_matches_r(pr.ARFIMA(series(name), order).fit(), "arfima")
    assert check.r.provenance.routine == "arfima::arfima"


def test_forecasts_are_arfimas(r):
    check = assert_matches_r(pr.ARFIMA(series("fractional"), (1, 1)).fix(PARAMS))
    if "cannot be loaded" in check.not_checked.get("forecast by arfima", ""):
        pytest.skip("no live arfima")
    assert check.table.filter(like="forecast by arfima", axis=0)["verdict"].tolist() == ["agree"]


def test_arfimas_conventions_are_translated(r):
    y = np.round(np.convolve(fractional(1001, 0, 0.2), [1, 0.5], "valid"), 9)
    assert assert_matches_r(pr.ARFIMA(1e3 + y / 100, (1, 1)).fit()).verdict == "agree"


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("order", [(0, 0), (1, 0), (0, 1)], ids=str)
def test_without_arfima_fracdiff_stands_in_and_the_check_says_so(r, hide, name, order):
    hide("arfima")
    with flags_allowed():
        check = assert_matches_r(pr.ARFIMA(series(name), order).fit(), "Haslett and Raftery")
    assert "pyregime r install arfima" in check.not_checked["against arfima::arfima"]
    assert "forecast by arfima" in check.not_checked


@pytest.mark.parametrize(("d", "ma"), [(0.25, 0.5), (-0.25, -0.4)])
def test_fracdiffs_conventions_are_translated(r, hide, d, ma):
    hide("arfima")
    y = np.round(np.convolve(fractional(2001, 0, d), [1, ma], "valid"), 9)
    with flags_allowed():
        native, from_r = (pr.ARFIMA(y, (0, 1)).fit(engine=engine) for engine in ("native", "r"))
    assert (np.abs(native.params - from_r.params) < 0.5 * native.bse).all()
    assert native.cov_params().loc["d", "ma.L1"] < 0
    if d > 0:
        assert from_r.cov_params().loc["d", "ma.L1"] < 0
    else:  # fracdiff's Hessian fails here.
        assert from_r.bse.isna().all()
        assert any("unable to compute" in text for text in from_r.provenance.warnings)


@pytest.mark.parametrize("name", ["volatility", "fractional", "ties", "level", "linear"])
@pytest.mark.parametrize("order", [(0, 0), (1, 0), (0, 2)], ids=str)
@pytest.mark.parametrize("method", ["whittle", "css"])
def test_the_approximations_match_the_own_r_reference(r, name, order, method):
    with flags_allowed():
        assert_matches_r(pr.ARFIMA(series(name), order).fit(method), "no higher")


@pytest.mark.parametrize("method", ["exact", "whittle", "css"])
def test_the_likelihood_at_fixed_parameters_matches_r(r, method):
    assert_matches_r(pr.ARFIMA(series("fractional"), (1, 1)).fix(PARAMS, method))


@pytest.mark.parametrize("method", ["exact", "whittle", "css"])
@pytest.mark.parametrize("d", [-0.35, 0.35])
def test_recovers_simulated_parameters(method, d):
    truth = PARAMS | {"d": d, "ma.L1": 0.4}
    fit = pr.ARFIMA(pr.ARFIMA.simulate(truth, 4000, seed=0), (1, 1)).fit(method)
    assert fit.converged
    assert (np.abs(fit.params - list(truth.values())) < 3.5 * fit.bse).all()


def test_simulation_has_the_stationary_covariance():
    draws = [pr.ARFIMA.simulate(PARAMS, 5, seed=seed) for seed in range(4000)]
    np.testing.assert_allclose(np.cov(np.transpose(draws)), dense_covariance(5), rtol=0.08)


def test_a_nonstationary_series_is_flagged():
    with pytest.warns(pr.BoundaryWarning, match="may need differencing"):
        pr.ARFIMA(fractional(1000, 0, 0.9)).fit("whittle")


def test_selection_finds_the_order():
    y = pr.ARFIMA.simulate({"d": 0.2, "ar.L1": 0.6, "ar.L2": -0.5}, 1000, seed=0)
    selection = pr.select_arfima(y, (2, 1))
    assert selection.best.options["order"] == (2, 0)
    assert selection.table["bic"].iloc[0] == selection.best.bic == selection.table["bic"].min()
    assert len(selection.best.plot().lines[0].get_ydata()) == 499
    pyplot.close("all")
