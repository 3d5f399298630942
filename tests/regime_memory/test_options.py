"""The options that both models share."""

import numpy as np
import pytest
from matplotlib import pyplot

import pyregime as pr
from tests.support.checks import assert_matches_r, flags_allowed
from tests.support.series import regime_memory, series

each_model = pytest.mark.parametrize("model", [pr.ThresholdMemory, pr.SmoothMemory])
PARAMS = {
    pr.ThresholdMemory: {"d_low": 0.1, "d_high": 0.4, "threshold": 0.5},
    pr.SmoothMemory: {"d_low": 0.1, "d_high": 0.4, "gamma": 3, "location": 0.5},
}


@pytest.mark.parametrize("cov_type", ["nonrobust", "opg"])
@pytest.mark.parametrize(
    ("model", "gamma", "held"),
    [(pr.ThresholdMemory, np.inf, {"threshold": 0.3}), (pr.SmoothMemory, 3, {"location": 0.3})],
    ids=["threshold", "smooth"],
)
def test_each_kind_of_error_matches_the_own_r_reference(r, model, gamma, held, cov_type):
    x = regime_memory(1500, 0, gamma)
    with flags_allowed():
        fit, in_r = (model(x).fit(**held, cov_type=cov_type, engine=e) for e in ("native", "r"))
        robust = model(x).fit(**held)
        assert_matches_r(fit)
    assert fit.bse.notna().sum() == 5
    np.testing.assert_allclose(fit.bse, in_r.bse, rtol=1e-3)
    assert (fit.bse / robust.bse - 1).abs().max() > 1e-2


def test_the_nonrobust_error_of_each_sigma_is_the_textbook_one():
    fit = pr.ThresholdMemory(series("fractional")).fit(threshold=0.2, cov_type="nonrobust")
    sigmas = ["sigma_low", "sigma_high"]
    expected = fit.params[sigmas] / np.sqrt(2 * np.bincount(fit.regimes))
    np.testing.assert_allclose(fit.bse[sigmas], expected, rtol=1e-10)


@each_model
def test_the_arranged_fit_says_that_it_has_no_cov_type(model):
    with pytest.raises(pr.InputError, match="The arranged fit has no cov_type"):
        model(series("fractional")).fit("arranged", cov_type="robust")


@each_model
def test_a_fit_simulates_as_its_class_does(model):
    settings = {"form": "ma", "lags": 5, "seed": 1}
    drawn = model(series("fractional")).fix(PARAMS[model]).simulate(40, **settings)
    assert drawn.equals(model.simulate(PARAMS[model], 40, **settings))
    assert not drawn.equals(model.simulate(PARAMS[model], 40, seed=1))
    with pytest.raises(pr.InputError, match="form must be one of"):
        model.simulate(PARAMS[model], 40, form="arma")


@pytest.mark.parametrize(
    ("model", "name"), [(pr.ThresholdMemory, "threshold"), (pr.SmoothMemory, "location")]
)
def test_an_option_that_contradicts_a_parameter_is_refused(model, name):
    with pytest.raises(pr.InputError, match=f"The option {name} is 2, and the parameter"):
        model.simulate(PARAMS[model], 40, **{name: 2})


@each_model
def test_the_regimes_are_drawn_on_given_axes(model):
    fit, (figure, ax) = model(series("fractional")).fix(PARAMS[model]), pyplot.subplots()
    assert fit.plot(ax) is ax
    assert figure.axes == [ax]
    sizes = [len(points.get_offsets()) for points in ax.collections]
    assert sizes == np.bincount(fit.regimes).tolist()
    pyplot.close("all")
