import pickle
import warnings

import numpy as np
import pytest
from arch import univariate as arch
from scipy import special

import pyregime as pr
from tests.support.checks import assert_matches_r
from tests.support.series import prices, returns, series

pytestmark = pytest.mark.filterwarnings("ignore:The HYGARCH fit is on a boundary")
DISTRIBUTIONS = {
    arch.Normal: [],
    arch.StudentsT: [6],
    arch.SkewStudent: [6, -0.2],
    arch.GeneralizedError: [1.4],
}
PARAMS = [0.03, 0.2, 0.45, 0.55, 0.95]


def model(y, process, distribution=arch.Normal, **options):
    return arch.ConstantMean(y, volatility=process, distribution=distribution(**options))


def percent():
    return 100 * returns()


@pytest.mark.parametrize("truncation", [1000, 30])
@pytest.mark.parametrize(("p", "q"), [(1, 1), (0, 1), (1, 0), (0, 0)])
def test_alpha_one_is_archs_figarch(p, q, truncation):
    params = [0.05, 0.03, *[0.2] * p, 0.45, *[0.35] * q]
    theirs = model(percent(), arch.FIGARCH(p, q, truncation=truncation)).fix(params)
    ours = model(percent(), pr.HYGARCH(p, q, truncation)).fix([*params, 1])
    assert ours.conditional_volatility.to_numpy() ** 2 == pytest.approx(
        theirs.conditional_volatility.to_numpy() ** 2, rel=1e-8
    )
    for options in ({}, {"start": 10}):
        forecasts = (
            fit.forecast(horizon=40, **options).variance.iloc[:50] for fit in (ours, theirs)
        )
        np.testing.assert_allclose(*forecasts, rtol=1e-8)


def test_alpha_zero_is_archs_garch_past_the_start():
    theirs = model(percent(), arch.GARCH()).fix([0.05, 0.02, 0.1, 0.88])
    ours = model(percent(), pr.HYGARCH()).fix([0.05, 0.02, 0.98, 0.4, 0.88, 0])
    variances = (fit.conditional_volatility[200:] ** 2 for fit in (ours, theirs))
    np.testing.assert_allclose(*variances, rtol=1e-8)


def test_the_weights_are_davidsons():
    k = np.arange(8)
    amplitude = np.where(k == 0, 1, 0.95 * special.binom(0.45, k) * (-1) ** k)
    expected = -np.convolve(np.convolve(amplitude, [1, -0.2]), 0.55**k)[1:8]
    assert pr.HYGARCH().weights(PARAMS)[:7] == pytest.approx(expected)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
@pytest.mark.parametrize("truncation", [1000, 50])
def test_the_likelihood_matches_the_own_r_reference(r, distribution, truncation):
    y = np.round(percent().iloc[2200:2500], 9)
    fixed = model(y, pr.HYGARCH(truncation=truncation), distribution)
    fit = fixed.fix([0.05, *PARAMS, *DISTRIBUTIONS[distribution]])
    assert assert_matches_r(fit).table.loc["llf", "native"] == fit.loglikelihood


def assert_not_below_nested_models(y, distribution):
    process = pr.HYGARCH()
    fit = model(y, process, distribution).fit(disp="off")
    assert fit.convergence_flag == 0
    assert process.weights(fit.params).min() >= 0
    assert model(y, process, distribution).fix(fit.params).loglikelihood == pytest.approx(
        fit.loglikelihood
    )
    with warnings.catch_warnings(action="ignore"):
        for nested in (arch.FIGARCH(), arch.GARCH()):
            rival = model(y, nested, distribution).fit(disp="off")
            assert fit.loglikelihood >= rival.loglikelihood - 1e-4, nested


@pytest.mark.parametrize("name", ["sp500", "nasdaq"])
@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_the_maximum_is_not_below_nested_models(name, distribution):
    assert_not_below_nested_models(100 * pr.log_returns(pr.load_example(name)), distribution)


@pytest.mark.parametrize("name", ["dax", "cac40", "hang_seng", "nikkei225", "usd_gbp", "usd_jpy"])
@pytest.mark.parametrize("distribution", [arch.Normal, arch.StudentsT])
def test_the_maximum_is_not_below_nested_models_on_other_markets(name, distribution):
    assert_not_below_nested_models(100 * pr.log_returns(prices(name)).iloc[-4000:], distribution)


@pytest.mark.parametrize("distribution", [arch.Normal, arch.StudentsT])
def test_a_fit_that_wants_a_negative_weight_ends_on_zero_and_says_so(distribution):
    # The variance depends on the square two days back, and falls with yesterday's.
    y = np.random.default_rng(0).standard_normal(3000)
    for t in range(2, len(y)):
        y[t] *= np.sqrt(0.5 + 0.4 * y[t - 2] ** 2 + 0.5 / (1 + 5 * y[t - 1] ** 2))
    process = pr.HYGARCH()
    with pytest.warns(Warning, match="a weight of zero"):
        fit = model(y, process, distribution).fit(disp="off")
    assert 0 <= process.weights(fit.params).min() < 1e-6
    refixed = model(y, process, distribution).fix(fit.params)
    assert refixed.loglikelihood == pytest.approx(fit.loglikelihood, abs=1e-6)


def test_fix_refuses_a_negative_weight():
    with pytest.raises(pr.InputError, match="weight at lag 1"):
        model(percent(), pr.HYGARCH()).fix([0, 0.03, 0.1, 0.3, 0.8, 1])


@pytest.mark.parametrize(
    "mean",
    [
        arch.ZeroMean,
        lambda y, **options: arch.ARX(y, lags=2, **options),
        lambda y, **options: arch.HARX(y, lags=[1, 5], **options),
        lambda y, **options: arch.LS(y, series("dem2gbp")[::-1, None], **options),
        lambda y, **options: arch.ARCHInMean(y, form="vol", **options),
    ],
)
def test_every_mean_fits(mean):
    process = pr.HYGARCH(truncation=200)
    fit = mean(series("dem2gbp"), volatility=process).fit(disp="off")
    plain = model(series("dem2gbp"), pr.HYGARCH(truncation=200)).fit(disp="off")
    assert fit.convergence_flag == 0
    assert process.weights(fit.params)[:5] == pytest.approx(
        process.weights(plain.params)[:5], abs=0.02
    )
    assert np.isfinite(pickle.loads(pickle.dumps(fit)).params).all()
    assert "HYGARCH" in str(fit.summary())


def test_arch_in_mean_uses_the_same_variances():
    y = series("dem2gbp")
    in_mean = arch.ARCHInMean(y, volatility=pr.HYGARCH()).fix([0.01, 0, *PARAMS])
    plain = model(y, pr.HYGARCH()).fix([0.01, *PARAMS])
    np.testing.assert_allclose(
        in_mean.conditional_volatility[1000:], plain.conditional_volatility[1000:]
    )


@pytest.mark.parametrize("method", ["simulation", "bootstrap"])
def test_simulated_forecasts_average_to_the_analytic_one(method):
    process = pr.HYGARCH()
    fit = model(percent(), process, seed=1).fit(disp="off")
    state = np.random.RandomState(1)
    drawn = fit.forecast(horizon=10, method=method, simulations=40_000, random_state=state)
    np.testing.assert_allclose(drawn.variance, fit.forecast(horizon=10).variance, rtol=0.03)


def test_a_simulation_obeys_the_equation_and_refits():
    truth = [0.0, *PARAMS, 8]
    drawn = model(None, pr.HYGARCH(), arch.StudentsT, seed=3).simulate(truth, 20_000)
    refitted = model(drawn["data"], pr.HYGARCH(), arch.StudentsT)
    np.testing.assert_allclose(
        refitted.fix(truth).conditional_volatility[1000:], drawn["volatility"][1000:]
    )
    fit = refitted.fit(disp="off")
    assert (np.abs(fit.params - truth) < 3.5 * fit.std_err).all()


@pytest.mark.parametrize(
    ("d", "alpha", "stationary"),
    [(0.4, 0.9, True), (0.4, 1, False), (0.4, 1.1, False), (0, 2, True)],
)
def test_covariance_stationarity(d, alpha, stationary):
    assert pr.HYGARCH().is_covariance_stationary([0.1, 0.5, d, 0.4, alpha]) is stationary


@pytest.mark.parametrize("seed", [2, 5])  # On these, FIGARCH's best peak leads to a lower one.
def test_the_maximum_is_not_below_a_climb_from_the_truth(seed):
    def model(y):
        return arch.ConstantMean(y, volatility=pr.HYGARCH(), distribution=arch.StudentsT(seed=seed))

    truth = [0.05, 0.05, 0.2, 0.5, 0.55, 0.92, 8]
    y = model(None).simulate(truth, 10_000, burn=2000)["data"]
    near_truth = model(y).fit(disp="off", starting_values=truth)
    assert model(y).fit(disp="off").loglikelihood > near_truth.loglikelihood - 1e-3
