"""ARFIMA with regressors and with whole differences."""

import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy import linalg
from statsmodels.tsa.arima.model import ARIMA

import pyregime as pr
from tests.support.checks import assert_matches_r, flags_allowed
from tests.support.series import fractional, noise

METHODS = ["exact", "whittle", "css"]
NOBS = 200
EXOG = pd.DataFrame({"rate": noise(NOBS + 6, 21), "oil": fractional(NOBS + 6, 22, 0.9)}).round(9)
PAST, FUTURE = EXOG[:NOBS], EXOG[NOBS:]


def data(differences=0):
    errors = 0.4 + np.convolve(fractional(NOBS + 1, 23, 0.2), [1, 0.4], "valid")
    for _ in range(differences):
        errors = errors.cumsum()
    return (PAST @ [0.5, -0.3] + errors).round(9)


@pytest.mark.filterwarnings("ignore:Care should be used when applying a loglikelihood burn")
@pytest.mark.parametrize("differences", [0, 1, 2])
def test_at_d_zero_it_is_statsmodels_arima(differences):
    y, rest = data(differences), {"ar.L1": 0.6, "ma.L1": -0.2, "sigma2": 1.5}
    # statsmodels' drift is the coefficient of t^m, whose m-th difference is m! times it.
    trend, drift = np.eye(differences + 1, dtype=int)[-1], 0.4 / max(differences, 1)
    model = ARIMA(y, PAST, (1, differences, 1), trend=list(trend))
    if differences:  # By default, a large variance only approximates an unknown first level.
        model.ssm.initialization.set((0, differences), "diffuse")
    peer = model.filter([drift, 0.5, -0.3, *rest.values()])
    params = {"mean": 0.4, "rate": 0.5, "oil": -0.3, "d": 0.0, **rest}
    fit = pr.ARFIMA(y, (1, 1), exog=PAST, differences=differences).fix(params)
    assert fit.llf == pytest.approx(peer.llf, rel=1e-8)
    pd.testing.assert_series_equal(
        fit.fittedvalues, peer.fittedvalues[differences:], check_names=False, rtol=0, atol=1e-7
    )
    ours, theirs = fit.forecast(6, exog=FUTURE), peer.get_forecast(6, exog=FUTURE)
    np.testing.assert_allclose(ours.mean, theirs.predicted_mean, rtol=1e-8)
    np.testing.assert_allclose(ours.conf_int(), theirs.conf_int(), rtol=1e-8)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("ar", [0.0, 0.9])
def test_the_coefficients_are_those_of_dense_generalised_least_squares(method, ar):
    exog = PAST.assign(trend=np.arange(NOBS), step=1.0 * (PAST.index > 120))
    y = data() + pr.ARFIMA.simulate({"d": 0.3, "ar.L1": ar, "sigma2": 9}, NOBS, seed=0)
    with flags_allowed():
        fit = pr.ARFIMA(y, (1, 0), exog=exog).fit(method)
    assert fit.param_names == ["mean", "rate", "oil", "trend", "step", "d", "ar.L1", "sigma2"]
    design = np.column_stack([np.ones(NOBS), exog])
    solved = linalg.solve(linalg.toeplitz(fit.filter.autocovariance(NOBS)), design)
    inverse = linalg.inv(design.T @ solved)
    np.testing.assert_allclose(fit.params[:"step"], inverse @ solved.T @ y, rtol=1e-6)
    np.testing.assert_allclose(fit.bse[:"step"] ** 2, fit.params["sigma2"] * np.diag(inverse), 1e-6)


@pytest.mark.parametrize("differences", [0, 1, 2])
@pytest.mark.parametrize("order", [(0, 0), (0, 1)], ids=str)
def test_the_exact_fit_is_arfimas(r, order, differences):
    fit = pr.ARFIMA(data(differences), order, exog=PAST, differences=differences)
    with flags_allowed():
        check = assert_matches_r(fit.fit())
    assert check.r.provenance.routine == "arfima::arfima"
    assert check.verdict == "agree"


def test_arfima_is_given_regressors_that_it_can_handle(r):
    exog = (PAST * [1e-3, 1e3] + [0, 1e6]).round(9)
    assert assert_matches_r(pr.ARFIMA(1e4 + data(), (0, 1), exog=exog).fit()).verdict == "agree"


@pytest.mark.parametrize("method", ["whittle", "css"])
@pytest.mark.parametrize("differences", [0, 1])
def test_the_approximations_match_the_own_r_reference(r, method, differences):
    model = pr.ARFIMA(data(differences), (0, 1), exog=PAST, differences=differences)
    assert assert_matches_r(model.fit(method)).verdict == "agree"


def test_without_arfima_the_own_reference_fits_regressors_and_fracdiff_differences(r, hide):
    hide("arfima")
    with flags_allowed():
        check = assert_matches_r(pr.ARFIMA(data(), exog=PAST["oil"]).fit())
        assert check.r.provenance.routine == "own R reference"
        summed = pr.ARFIMA(np.round(fractional(400, 1, 1.2), 9), differences=1).fit()
        check = assert_matches_r(summed, "Haslett and Raftery")
    assert check.r.provenance.routine == "fracdiff::fracdiff"
    assert check.r.integration_order == pytest.approx(summed.integration_order, abs=0.01)


@pytest.mark.parametrize("method", ["exact", "css"])
def test_the_exported_script_has_the_regressors_and_differences(live_r, method, tmp_path):
    fit = pr.ARFIMA(data(1), (0, 1), exog=PAST, differences=1).fit(method, cov_type="robust")
    script, _ = pr.export_r(fit, tmp_path / "check.R")
    printed = subprocess.run(["Rscript", script], capture_output=True, text=True, check=True).stdout
    numbers = {name: np.array(rest, float) for name, *rest in map(str.split, printed.splitlines())}
    assert (np.abs(numbers["estimates"] - fit.params) < 0.01 * fit.bse).all()
    np.testing.assert_allclose(numbers["covariance"][:: len(fit.bse) + 1], fit.bse**2, rtol=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_intervals_cover_with_persistent_regressors(method):
    exog = PAST.assign(trend=np.arange(NOBS) / NOBS)
    truth = pd.Series({"rate": 0.5, "oil": -0.3, "trend": 1.0})
    scores = []
    for seed in range(80):
        y = pr.ARFIMA.simulate({**truth, "d": 0.3}, NOBS, exog=exog, seed=seed)
        with flags_allowed():
            fit = pr.ARFIMA(y, exog=exog).fit(method)
        scores.append(((fit.params - truth) / fit.bse)[truth.index])
    # The errors of ordinary least squares would make the trend's spread about 4.
    assert (np.abs(np.mean(scores, axis=0)) < 0.4).all()
    assert (np.abs(np.log(np.std(scores, axis=0))) < np.log(1.5)).all()


@pytest.mark.parametrize(("differences", "d"), [(1, -0.3), (1, 0.3), (2, -0.2)])
def test_recovers_an_order_of_integration_above_one_half(differences, d):
    y = pr.ARFIMA.simulate({"mean": 0.1, "d": d}, 2000, differences=differences, seed=0)
    fit = pr.ARFIMA(y, differences=differences).fit()
    assert abs(fit.integration_order - differences - d) < 3 * fit.bse["d"]
    assert abs(fit.params["mean"] - 0.1) < 3 * fit.bse["mean"]
    assert fit.summary().facts["Order of integration"] == fit.integration_order
    assert fit.resid.index.equals(y.index[differences:])


@pytest.mark.parametrize("differences", [1, 2])
def test_a_simulation_is_in_levels(differences):
    fit = pr.ARFIMA(1e3 + data(differences), (0, 1), exog=PAST, differences=differences).fit()
    levels = fit.simulate(seed=1)
    stationary = pr.ARFIMA.simulate(fit.params.drop(EXOG.columns), NOBS, seed=1)
    rest = levels - PAST @ fit.params[EXOG.columns]
    np.testing.assert_allclose(np.diff(rest, differences), stationary[differences:], atol=1e-9)
    assert abs(levels[0] - 1e3) < 20


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("differences", [0, 1])
def test_units_and_levels_change_nothing(method, differences):
    y, units = data(differences), np.array([1e-6, 1e5])

    def fit(y, exog):
        model = pr.ARFIMA(y, (0, 1), exog=exog[:NOBS], differences=differences)
        result = model.fit(method, cov_type="robust")
        return result, result.forecast(6, exog=exog[NOBS:]).conf_int()

    plain, interval = fit(y, EXOG)
    moved, moved_interval = fit(1e4 * (y + 1e6), units * (EXOG + 1e5))
    factors = [*(1e4 / units), 1, 1, 1e8]
    np.testing.assert_allclose(moved.params["rate":], plain.params["rate":] * factors, rtol=1e-5)
    np.testing.assert_allclose(moved.bse["rate":], plain.bse["rate":] * factors, rtol=1e-5)
    np.testing.assert_allclose(moved_interval / 1e4 - 1e6, interval, atol=1e-5)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"exog": PAST.assign(one=1.0)}, "'one' is constant, so"),
        ({"exog": PAST.assign(t=1e3 + PAST.index / 10), "differences": 1}, "'t' is constant after"),
        ({"exog": PAST.assign(both=PAST.sum(axis=1) + 3)}, "collinear"),
        ({"exog": PAST.assign(itself=2 * data())}, "regression on exog fits it exactly"),
        ({"exog": PAST.rename(columns={"oil": "d"})}, "named 'd'"),
        ({"exog": PAST[:-1]}, "one row for each"),
        ({"differences": 3}, "differences must be at most 2"),
        ({"differences": 0.5}, "differences must be a whole number"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_named(settings, message):
    with pytest.raises(pr.InputError, match=message):
        pr.ARFIMA(data(), **settings).fit()


def test_a_straight_line_has_nothing_left_after_a_difference():
    with pytest.raises(pr.InputError, match="deterministic"):
        pr.ARFIMA(1e6 + np.arange(100) / 10, differences=1)


@pytest.mark.parametrize("method", METHODS)
def test_a_fit_applies_to_data_in_which_a_dummy_is_always_zero(method):
    exog = PAST.assign(event=1.0 * (PAST.index == 50))
    fit = pr.ARFIMA(data(), (0, 1), exog=exog).fit(method)
    assert np.isfinite(fit.apply(data()[100:], exog[100:]).llf)


def test_warnings_name_the_differences_to_try():
    with pytest.warns(pr.BoundaryWarning, match=r"need differencing \(differences=1\)"):
        pr.ARFIMA(fractional(500, 0, 0.9)).fit("whittle")
    with pytest.warns(pr.BoundaryWarning, match=r"overdifferenced \(try differences=0\)"):
        pr.ARFIMA(noise(500, 0), differences=1).fit("whittle")


def test_selection_takes_regressors_and_differences():
    best = pr.select_arfima(data(1), (1, 1), exog=PAST, differences=1, method="css").best
    assert best.param_names == ["mean", "rate", "oil", "d", "ma.L1", "sigma2"]
    assert best.nobs == NOBS - 1
