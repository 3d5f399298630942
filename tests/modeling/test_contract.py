"""What every model does, with the same arguments."""

import functools
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import pyregime as pr
from tests.modeling.models import CASES, DATES, FITTED
from tests.support.checks import assert_matches_r, flags_allowed

pytestmark = pytest.mark.parametrize("name", CASES)
QUICK = {"draws": 200, "seed": 1}


@pytest.fixture(autouse=True)
def _flags():
    with flags_allowed():
        yield


@functools.cache
def fitted(name):
    return CASES[name].fit()


def assert_close(first, second):
    assert first.index.equals(second.index)
    np.testing.assert_allclose(first, second, rtol=1e-8, atol=1e-9)


def assert_same_result(first, second, inputs):
    pd.testing.assert_series_equal(first.params, second.params, check_exact=True)
    assert first.llf == pytest.approx(second.llf, rel=1e-9)
    assert_close(first.resid, second.resid)
    assert_close(first.std_resid, second.std_resid)
    assert_close(*(fit.forecast(4, **QUICK, **inputs).conf_int() for fit in (first, second)))


def test_a_fit_has_the_type_that_its_class_exports(name):
    fit = fitted(name)
    assert isinstance(fit, pr.ModelResult)
    assert isinstance(fit.model, CASES[name].model)
    assert name.startswith("own") or getattr(pr, type(fit).__name__) is type(fit)
    assert len(fit.resid) == fit.nobs
    assert np.isfinite([*fit.params, fit.llf, fit.aic, *fit.std_resid]).all()
    assert "<table" in fit._repr_html_()
    assert fit.plot() is not None
    pyplot.close("all")


def test_fix_at_the_estimates_gives_the_fit(name):
    case, fit = CASES[name], fitted(name)
    y, inputs = case.data()
    likelihood = {k: v for k, v in case.fit_options.items() if v != "arranged"}
    fixed = case.on(y.iloc[:FITTED], inputs).fix(fit.params, **likelihood)
    assert fixed.is_fixed
    assert_same_result(fixed, fit, inputs)


def test_fix_names_a_parameter_that_is_unknown(name):
    y, inputs = CASES[name].data()
    with pytest.raises(pr.InputError, match="surplus"):
        CASES[name].on(y, inputs).fix({**fitted(name).params, "surplus": 1.0})


def test_every_model_has_both_kinds_of_standard_error(name):
    case = CASES[name]
    y, inputs = case.data()
    model, settings = (
        case.on(y, inputs),
        {k: v for k, v in case.fit_options.items() if v != "arranged"},
    )
    plain, robust = (model.fit(**settings, cov_type=kind) for kind in ("nonrobust", "robust"))
    assert np.array_equal(plain.estimates, robust.estimates)
    assert not np.allclose(plain.bse, robust.bse, equal_nan=True)
    assert np.array_equal(model.fit(**settings, cov_type="hessian").bse, plain.bse, equal_nan=True)
    with pytest.raises(pr.InputError, match="cov_type must be one of"):
        model.fit(**settings, cov_type="HC7")


def test_simulate_follows_its_seed(name):
    fit = fitted(name)
    first, again, other = (fit.simulate(50, burn=20, seed=seed) for seed in (1, 1, 2))
    assert len(first) == 50
    assert first.equals(again)
    assert not np.allclose(first, other)
    assert len(fit.simulate(seed=1)) == FITTED


def test_the_class_simulates_from_a_fits_parameters(name):
    case, fit = CASES[name], fitted(name)
    inputs = {key: value.iloc[:100] for key, value in case.data()[1].items()}
    settings = {
        k: v for k, v in case.options.items() if k not in ("order", "regimes", "switching_exog")
    }
    first, again = (
        case.model.simulate(fit.params, 100, burn=50, seed=1, **inputs, **settings) for _ in "ab"
    )
    assert len(first) == 100
    assert first.equals(again)
    assert first.std() > 0


def test_every_forecast_method_starts_at_the_next_fitted_value(name):
    fit, (y, inputs) = fitted(name), CASES[name].data()
    following = fit.append(y.iloc[FITTED:], **inputs).fittedvalues[DATES[FITTED]]
    assert fit.forecast(3, "skeleton", **inputs).point[0] == pytest.approx(following, abs=1e-9)
    for method in (None, "monte-carlo", "bootstrap"):
        forecast = fit.forecast(3, method, draws=4000, seed=1, **inputs, index=DATES)
        assert forecast.index.equals(DATES[FITTED : FITTED + 3])
        assert abs(forecast.point[0] - following) < 4 * forecast.spread[0] / np.sqrt(4000)
        assert (forecast.conf_int().diff(axis=1)["upper"] > 0).all()


def test_apply_to_the_sample_gives_the_fit(name):
    fit, (y, inputs) = fitted(name), CASES[name].data()
    applied = fit.apply(y.iloc[:FITTED], **inputs)
    assert_same_result(applied, fit, inputs)
    assert np.array_equal(applied.bse, fit.bse, equal_nan=True)
    assert applied.aic == pytest.approx(fit.aic)
    assert "held, from a fit to" in repr(applied)


def test_append_is_apply_to_the_whole(name):
    fit, (y, inputs) = fitted(name), CASES[name].data()
    whole = fit.apply(y.iloc[:290], **inputs)
    assert_same_result(fit.append(y.iloc[FITTED:290], **inputs), whole, inputs)
    one_more = fit.append(y.iloc[FITTED : FITTED + 1], **inputs)
    assert_same_result(one_more.append(y.iloc[FITTED + 1 : 290], **inputs), whole, inputs)
    assert_close(whole.fittedvalues[: DATES[FITTED - 1]], fit.fittedvalues)


@pytest.mark.parametrize(("first", "cut"), [(0, 30), (0, 200), (0, 260), (FITTED, 255)])
def test_changing_later_data_changes_no_earlier_prediction(name, first, cut):
    fit, (y, inputs) = fitted(name), CASES[name].data()
    changed, changed_inputs = CASES[name].data()
    changed.iloc[cut:] = 3 * changed.iloc[cut:].to_numpy()[::-1] + 5
    for values in changed_inputs.values():
        values.iloc[cut + 1 :] += 2
    before, after = (
        fit.apply(y.iloc[first:], **inputs),
        fit.apply(changed.iloc[first:], **changed_inputs),
    )
    assert_close(before.fittedvalues[: DATES[cut]], after.fittedvalues[: DATES[cut]])
    assert_close(before.std_resid[: DATES[cut - 1]], after.std_resid[: DATES[cut - 1]])
    assert not np.allclose(before.fittedvalues, after.fittedvalues)


def test_one_pass_gives_the_forecasts_of_each_shorter_sample(name):
    fit, (y, inputs) = fitted(name), CASES[name].data()
    whole = fit.append(y.iloc[FITTED:], **inputs)
    for origin in (FITTED, 271):
        shorter = fit.apply(y.iloc[:origin], **inputs)
        for method in fit.model.forecast_methods:
            expected = shorter.forecast(6, method, **QUICK, **inputs)
            made = whole._forecast_at(origin, 6, method, **QUICK)
            for field, value in made._asdict().items():
                if value is not None:
                    np.testing.assert_allclose(value, getattr(expected, field), 1e-7, 1e-8)


def test_results_and_forecasts_are_saved_audited_and_pickled(name, tmp_path):
    fit, (y, inputs) = fitted(name), CASES[name].data()
    applied = fit.append(y.iloc[FITTED:280], **inputs)
    forecast = applied.forecast(3, **QUICK, **inputs, index=DATES)
    pr.save([fit, applied, forecast], tmp_path / "record.json")
    pickled = pickle.loads(pickle.dumps([fit, applied, forecast]))
    for *results, again in (pr.load(tmp_path / "record.json"), pickled):
        for original, copy in zip((fit, applied), results, strict=True):
            assert (type(copy), copy.provenance) == (type(original), original.provenance)
            assert repr(copy) == repr(original)
            assert_same_result(copy, original, inputs)
        pd.testing.assert_frame_equal(again.conf_int(), forecast.conf_int(), check_exact=True)
    audit = pr.audit(tmp_path / "record.json", check="none")
    assert audit.passed, audit


def test_a_model_that_was_used_can_be_pickled(name):
    case = CASES[name]
    y, inputs = case.data()
    model = case.on(y.iloc[:FITTED], inputs)
    likelihood = {k: v for k, v in case.fit_options.items() if v != "arranged"}
    llf = model.fix(fitted(name).params, **likelihood).llf
    assert pickle.loads(pickle.dumps(model)).fix(fitted(name).params, **likelihood).llf == llf


def test_r_checks_a_fit_on_new_data(live_r, name):
    fit, (y, inputs) = fitted(name), CASES[name].data()
    for applied in (fit.append(y.iloc[FITTED:], **inputs), fit.apply(y.iloc[100:], **inputs)):
        if name.startswith("own"):
            with pytest.raises(pr.RUnavailableError, match="has no R side"):
                pr.crosscheck(applied)
            continue
        check = assert_matches_r(applied)
        agreed = check.table.index[check.table["verdict"] == "agree"]
        assert "llf" in agreed
        assert agreed.str.startswith("forecast").any()
        assert not agreed.str.startswith("bse").any()
