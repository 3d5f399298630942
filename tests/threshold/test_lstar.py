import numpy as np
import pytest
from scipy import special

import pyregime as pr
from tests.support.checks import assert_matches_r, flags_allowed
from tests.support.series import NAMES, noise, series

TRUTH = [1.0, 0.6, -1.0, 0.2, 4.0, 0.3]


def simulated(nobs):
    y = noise(nobs, 0)
    for t in range(1, nobs):
        high = special.expit(4 * (y[t - 1] - 0.3))
        y[t] += (1 - high) * (1 + 0.6 * y[t - 1]) + high * (-1 + 0.2 * y[t - 1])
    return np.round(y, 9)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "options", [{"order": 1}, {"order": 2, "delay": 2, "trend": "ct"}], ids=str
)
def test_is_at_least_as_good_as_tsdyn(r, name, options):
    with flags_allowed():
        fit = pr.LSTAR(series(name), **options).fit("robust" if name in NAMES[::2] else "nonrobust")
    assert_matches_r(fit, "stops early", "does not bound", *["level is large"] * (name == "level"))


def test_tsdyns_parameters_are_translated(r):
    model = pr.LSTAR(simulated(1000), 1)
    with flags_allowed():
        native, from_r = model.fit(), model.fit(engine="r")
    assert (np.abs(native.params - from_r.params) < 0.02 * native.bse).all()
    assert native.llf == pytest.approx(from_r.llf, abs=1e-4)


@pytest.mark.parametrize("cov_type", ["nonrobust", "robust"])
def test_fixed_parameters_match_the_own_r_reference(r, cov_type):
    assert_matches_r(pr.LSTAR(simulated(300), 1).fix(TRUTH, cov_type))


def test_recovers_simulated_parameters():
    fit = pr.LSTAR(simulated(20_000), 1).fit()
    assert fit.converged
    assert (np.abs(fit.params - TRUTH) < 3.5 * fit.bse).all()


def test_a_forecast_path_has_the_shocks_that_made_it():
    fit = pr.LSTAR(simulated(300), 1).fix(TRUTH)
    longer = pr.LSTAR(np.append(simulated(300), fit.forecast(20, draws=2, seed=1).paths[0]), 1).fix(
        TRUTH
    )
    shocks = np.sqrt(fit.sigma2) * np.random.default_rng(1).standard_normal(20)
    assert longer.resid.iloc[-20:].to_numpy() == pytest.approx(shocks)


def test_an_abrupt_transition_is_flagged():
    y = pr.SETAR.simulate([[2, 0.3], [-2, 0.3]], 0.0, 1000, seed=0)
    with pytest.warns(pr.BoundaryWarning, match="use SETAR"):
        pr.LSTAR(y, 1).fit()


def test_a_high_level_changes_only_the_constants_and_the_threshold():
    with flags_allowed():
        low, high = (pr.LSTAR(level + series("regimes"), 1).fit() for level in (0, 1e9))
    assert high.llf == pytest.approx(low.llf, abs=1e-4)
    slopes = ["low.L1", "high.L1"]
    np.testing.assert_allclose(high.params[slopes], low.params[slopes], atol=1e-5)
    np.testing.assert_allclose(high.bse[slopes], low.bse[slopes], rtol=1e-3)
