import numpy as np
import pytest

import pyregime as pr
from pyregime import testing
from pyregime.numerics.long_run import andrews_hac_root, choose_bandwidth, long_run_variance
from tests.support.series import autoregression, noise

SANDWICH = """
of_mean <- function(y, kernel) {
  fit <- stats::lm(y ~ 1)
  andrews <- sandwich::bwAndrews(fit, kernel = kernel, prewhite = 0)
  list("newey-west" = sandwich::bwNeweyWest(fit, kernel = kernel, prewhite = 0), andrews = andrews,
       bartlett = length(y) * drop(sandwich::NeweyWest(fit, prewhite = FALSE)),
       spectral = length(y) * drop(sandwich::kernHAC(fit, prewhite = 0, adjust = FALSE, tol = 0)))
}
"""
PERSISTENCE = [-0.5, 0.0, 0.5, 0.9]


@pytest.fixture
def sandwich(live_r, tmp_path):
    (script := tmp_path / "sandwich.R").write_text(SANDWICH)
    return lambda y, kernel: {
        name: value.item() for name, value in testing.call_r(script, "of_mean", y, kernel).items()
    }


@pytest.mark.parametrize("phi", PERSISTENCE)
@pytest.mark.parametrize("nobs", [60, 1000])
def test_bartletts_lags_and_variance_are_sandwichs(sandwich, phi, nobs):
    y = autoregression(nobs, 1, phi)
    errors, expected = y - y.mean(), sandwich(y, "Bartlett")
    for rule in ("newey-west", "andrews"):
        assert choose_bandwidth(errors, "bartlett", rule) == int(expected[rule])
    lags = pr.kpss_test(y).options["bandwidth"]
    assert long_run_variance(errors, "bartlett", lags) == pytest.approx(expected["bartlett"], 1e-10)


@pytest.mark.parametrize("phi", PERSISTENCE)
def test_the_quadratic_spectral_bandwidth_and_variance_are_sandwichs(sandwich, phi):
    y, kernel = autoregression(300, 2, phi), "quadratic-spectral"
    errors, expected = y - y.mean(), sandwich(y, "Quadratic Spectral")
    for rule in ("newey-west", "andrews"):
        assert choose_bandwidth(errors, kernel, rule) == pytest.approx(expected[rule], 1e-10)
    variance = long_run_variance(errors, kernel, expected["andrews"])
    assert variance == pytest.approx(expected["spectral"], 1e-8)


@pytest.mark.parametrize("prewhiten", [False, True])
def test_a_combination_of_scores_that_is_rounding_error_has_no_variance(prewhiten):
    own = autoregression(200, 3)[:, None]
    scores = np.hstack([own, 1e-17 * noise(200, 4)[:, None]])
    both = andrews_hac_root(scores, np.eye(2), prewhiten, 1e-20)
    alone = andrews_hac_root(own, np.eye(1), prewhiten, 1e-20)
    nobs = 200 - prewhiten
    expected = np.diag([np.sum(alone**2) * (nobs - 1) / (nobs - 2), 0])
    assert both.T @ both == pytest.approx(expected, abs=1e-12)
