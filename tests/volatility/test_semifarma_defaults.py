"""SEMIFARMA's defaults, against simulated series whose truth is known."""

import numpy as np
import pytest
from scipy import linalg

import pyregime as pr
from pyregime.memory.arma import Arfima
from pyregime.volatility.equations import Equations
from pyregime.volatility.likelihood import Likelihood
from pyregime.volatility.restriction import Restriction
from pyregime.volatility.trend import Smoother
from tests.support.checks import flags_allowed, numerical_gradient
from tests.support.series import noise, prices


def draw(nobs, seed, d=0.0, ar=0.0, height=0.0):
    wave = height * np.sin(2 * np.pi * np.arange(1, nobs + 1) / nobs)
    return pr.ARFIMA.simulate({"d": d, "ar.L1": ar}, nobs, seed=seed).to_numpy() + wave


def choice(y):
    return pr.SEMIFARMA(y, volatility="constant", trend="none", d=0).fix({"omega": 1})


@pytest.mark.parametrize(("d", "ar"), [(0.3, 0.3), (0.1, 0.6), (0.4, 0.0)])
def test_d_does_not_collapse_beside_an_ar_term_and_a_trend(d, ar):
    models = (pr.SEMIFARMA(draw(1000, seed, d, ar, 2), (1, 0), "constant") for seed in range(15))
    with flags_allowed():
        assert np.median([model.fit().params["d"] for model in models]) == pytest.approx(d, abs=0.1)


@pytest.mark.parametrize("values", [[0.3, 0.3], [-0.2, 0.8], [0.0, -0.5]])
def test_the_restriction_is_near_that_of_exact_reml_for_cosines(values):
    arfima = Arfima.unpack(np.array(values), 1)
    cosines = np.cos(np.pi * np.outer(np.arange(600) + 0.5, np.arange(7)) / 600)
    basis = np.linalg.qr(cosines)[0]
    precision = basis.T @ linalg.solve_toeplitz(arfima.autocovariance(600), basis)
    exact = -np.linalg.slogdet(precision)[1] / 2
    assert Restriction.of(600, 7, (1, 0)).evaluate(arfima)[0] == pytest.approx(exact, rel=0.1)


def test_the_restricted_gradient_equals_the_numerical_one():
    spec = Equations((1, 1), "garch", "normal", 100, {})
    likelihood = Likelihood(noise(300, 0), spec, 1.0, Restriction.of(300, 6.4, spec.order))
    point = np.array([0.1, 0.2, 0.5, -0.3, 0.1, 0.1, 0.8])
    numerical = numerical_gradient(likelihood.llf, point)
    assert likelihood.evaluate(point).gradient == pytest.approx(numerical, rel=1e-6)


def test_a_d_that_an_ar_root_offsets_is_flagged():
    with pytest.warns(pr.IdentificationWarning, match="d = -0"):
        pr.SEMIFARMA(draw(1000, 0, -0.35, 0.88), (1, 0), "constant", differences=0).fit()


def test_selection_adds_no_terms_to_fractional_noise():
    with flags_allowed():
        chosen = [
            pr.select_semifarma(draw(1000, seed, 0.3), (1, 1), volatility="constant").best
            for seed in range(5)
        ]
    assert sum(any(fit.options["order"]) for fit in chosen) <= 1


def test_random_walks_are_differenced():
    with flags_allowed():
        assert sum(choice(noise(500, seed).cumsum()).differences for seed in range(100)) >= 90


@pytest.mark.parametrize(
    "process", [{"height": 20}, {"d": 0.35, "height": 2}, {"ar": 0.8}], ids=str
)
def test_stationary_series_are_not_differenced(process):
    with flags_allowed():
        assert sum(choice(draw(500, seed, **process)).differences for seed in range(40)) <= 4


def test_a_close_call_on_differences_is_flagged_unless_the_user_made_it():
    draws = [draw(500, seed, ar=0.92) for seed in range(10)]
    with pytest.warns(pr.IdentificationWarning, match="whether to difference"):
        fits = [choice(y) for y in draws]
    doubted = next(fit for fit in fits if fit.provenance.warnings)
    assert "whether to difference" in str(doubted.summary())
    given = pr.SEMIFARMA(doubted.sample.values, (0, 0), "constant", differences=1).fit()
    assert not given.provenance.warnings


@pytest.mark.parametrize("degree", [0, 1])
@pytest.mark.parametrize(
    ("reach", "kernel"), [(30, "uniform"), (41.5, "bisquare"), (150, "uniform")]
)
def test_the_last_weights_give_the_trends_last_value(reach, kernel, degree):
    smoother, y = Smoother(reach, kernel, degree), noise(100, 0)
    assert smoother.last_weights(100) @ y == pytest.approx(smoother.trend(y)[-1])


@pytest.mark.parametrize(
    ("differences", "d", "ar"), [(1, 0.0, 0.0), (1, -0.2, 0.5), (0, 0.35, 0.3)]
)
def test_the_forecasts_standard_error_is_that_of_its_errors(differences, d, ar):
    # A forecast is linear in the shocks, so its errors for single unit shocks give the variance.
    nobs, horizon = 120, 10
    arfima, errors = Arfima.unpack(np.array([d, ar]), 1), []

    def forecast(changes):
        y = np.cumsum(np.append(0, changes)) if differences else changes
        model = pr.SEMIFARMA(y, (1, 0), "constant", differences=differences, bandwidth=0.2)
        return model.fix({"d": d, "ar.L1": ar, "omega": 1}).forecast(horizon)

    base = forecast(noise(nobs, 0))
    for response in arfima.colour(np.eye(nobs + horizon)):
        moved = forecast(noise(nobs, 0) + response[:nobs]).point - base.point
        errors.append(moved - (response.cumsum() if differences else response)[nobs:])
    assert base.se.to_numpy() == pytest.approx(np.linalg.norm(errors, axis=0), rel=0.03)


def test_the_criteria_count_the_variance_and_the_trend():
    def count(**settings):
        with flags_allowed():
            return pr.SEMIFARMA(noise(500, 0), (1, 0), "garch", "t", **settings).fit().df_model

    smoother = np.array([Smoother(100, "epanechnikov", 1).trend(unit) for unit in np.eye(500)])
    assert count(trend="none") == 6
    assert count(trend="constant") == 7
    assert count(bandwidth=0.2) == 6 + round(np.trace(smoother))


@pytest.mark.parametrize(("scale", "level"), [(1e-8, 0), (1e8, 0), (1, 1e6)])
def test_units_and_level_change_nothing(scale, level):
    y = draw(500, 0, 0.2, height=2)
    plain, moved = (pr.SEMIFARMA(x, volatility="constant").fit() for x in (y, level + scale * y))
    assert (moved.differences, moved.bandwidth) == (plain.differences, plain.bandwidth)
    assert moved.tvalues["d"] == pytest.approx(plain.tvalues["d"], rel=1e-4)
    expected = plain.forecast(5).conf_int()
    np.testing.assert_allclose((moved.forecast(5).conf_int() - level) / scale, expected, atol=1e-4)


def test_nearly_cancelling_roots_do_not_hide_the_maximum():
    model = pr.SEMIFARMA(pr.log_returns(prices("cac40")).iloc[-1000:], (1, 1), "constant")
    by_own_r_reference = {"d": 0.016, "ar.L1": -0.689, "ma.L1": 0.659, "omega": 9.1e-5}
    with flags_allowed():
        assert model.fit().llf >= model.fix(by_own_r_reference).llf


def test_ged_errors_of_the_mean_do_not_hang_on_the_smallest_residual():
    # The model is true, so the sandwich and the outer product estimate the same thing.
    for seed in range(10):
        y = pr.SEMIFARMA.simulate({"omega": 1, "power": 1.2}, 1000, "constant", "ged", seed=seed)
        model = pr.SEMIFARMA(y, (0, 0), "constant", "ged", trend="constant")
        assert (model.fit().bse / model.fit("opg").bse).between(1 / 1.5, 1.5).all()


def test_a_d_close_to_one_half_is_flagged():
    model = pr.SEMIFARMA(draw(500, 0, d=0.47), volatility="constant", differences=0)
    with pytest.warns(pr.BoundaryWarning, match="near the edge"):
        assert model.fit().params["d"] < 0.498
