"""Both models with their parameters held, on data that are unlike the fitted sample."""

import functools

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import special

import pyregime as pr
from pyregime.regime_memory import past
from tests.support.checks import assert_matches_r, flags_allowed, run_method
from tests.support.series import noise, series

X = series("fractional")
FITS = {
    "ThresholdMemory": {},
    "ThresholdMemory.arranged": {"memory": "high", "threshold": 0.2},
    "SmoothMemory": {"location": 0.2},
    "SmoothMemory.arranged": {},
}
each_fit = pytest.mark.parametrize("name", FITS)
each_model = pytest.mark.parametrize("name", ["ThresholdMemory", "SmoothMemory"])


@functools.cache
def fitted(name):
    return run_method(name, X, **FITS[name])


def predicted(fit, values):
    """The next value's mean, as a plain sum over the lags."""
    process, lags = fit.process, np.arange(1, len(values) + 1)
    weights = special.binom(process.memory(values[-1:]), lags) * (-1) ** lags
    return process.mean - weights @ (values[::-1] - process.mean)


@each_fit
def test_an_applied_result_counts_the_parameters_of_its_fit(name):
    fit = fitted(name)
    applied = fit.append([0.1]).apply(X[:50])
    assert type(applied) is getattr(pr, name.partition("Memory")[0] + "QMLResult")
    expected = {"ThresholdMemory": 6, "ThresholdMemory.arranged": 4}.get(name, 5)
    assert applied.df_model == fit.df_model == expected


@each_model
@pytest.mark.parametrize("cut", [1, 2, 120])
@pytest.mark.parametrize("size", [1e2, 1e9, 1e50])
def test_huge_later_values_leave_earlier_residuals_alone(name, cut, size):
    fit, y = fitted(name), np.append(X[:cut], size * X[cut:150])
    residuals = fit.apply(y).resid.to_numpy()
    expected = np.array([y[t] - predicted(fit, y[:t]) for t in range(1, len(y))])
    largest_so_far = np.maximum.accumulate(np.abs(y) + 1)[1:]
    assert (np.abs(residuals - expected) < 1e-11 * largest_so_far).all()


@each_model
@pytest.mark.parametrize("size", [1e2, 1e9, 1e50])
def test_huge_later_values_leave_earlier_forecasts_alone(name, size):
    fit = fitted(name)
    whole = fit.apply(np.append(X[:120], size * X[120:]))
    for origin in (100, 117, 120):
        shorter = fit.apply(X[:origin])
        assert whole._forecast_at(origin, 6, "skeleton").point[0] == pytest.approx(
            predicted(fit, X[:origin]), abs=1e-11
        )
        for method in fit.model.forecast_methods:
            made = whole._forecast_at(origin, 6, method, draws=20, seed=1)
            expected = shorter.forecast(6, method, draws=20, seed=1)
            assert made.point == pytest.approx(expected.point, abs=1e-10)


@pytest.mark.parametrize(("method", "filterings"), [("bootstrap", 1), ("regime-wise", 2)])
def test_many_origins_share_one_filtering_of_the_sample_or_of_each_regime(
    monkeypatch, method, filterings
):
    whole, lengths, causal_filter = fitted("ThresholdMemory").apply(X), [], past.causal_filter

    def counted(weights, values):
        lengths.append(len(values))
        return causal_filter(weights, values)

    monkeypatch.setattr(past, "causal_filter", counted)
    for origin in range(250, 301):
        whole._forecast_at(origin, 5, method, draws=10, seed=1)
    assert sum(length > 5 for length in lengths) == filterings


@each_fit
def test_a_wider_spread_later_on_makes_no_earlier_value_a_tie(live_r, name):
    fit = fitted(name)
    just_above = fit.process.location + 1e-8
    y = np.concatenate([X[:60], [just_above], X[60:100], 1e3 * noise(50, 0)])
    applied = fit.apply(y)
    assert applied.regimes[61] == 1
    assert type(fit.model)(y).fix(fit.params).regimes[61] == 0
    assert_matches_r(applied)


@each_fit
@pytest.mark.parametrize(
    "y", [[0.5, 0.1], [0.0] * 3, [7.0] * 200, 50 + X], ids=["two", "zeros", "flat", "one regime"]
)
def test_short_flat_and_one_regime_data_can_be_shown_and_forecast(name, y):
    applied = fitted(name).apply(y)
    assert f"held, from a fit to {len(X) - 1}" in repr(applied)
    assert np.isfinite([applied.llf, applied.bic, *applied.std_resid, *applied.memory]).all()
    with flags_allowed():  # A forecast that leaves the data's range is flagged.
        forecast = applied.forecast(1, "skeleton")
    assert forecast.point[0] == pytest.approx(predicted(applied, np.array(y)))
    assert applied.plot().axes
    pyplot.close("all")


def test_what_other_data_cannot_give_is_refused():
    threshold, smooth = fitted("ThresholdMemory"), fitted("SmoothMemory")
    with pytest.raises(pr.InputError, match="too short"):
        smooth.apply([1.0])
    with pytest.raises(pr.InputError, match="low regime has no observations"):
        threshold.apply(50 + X).forecast(3, "regime-wise")
    with pytest.raises(pr.InputError, match="threshold was given"):
        threshold.apply(X).threshold_interval()
    with pytest.raises(pr.InputError, match="gamma was not estimated from these data"):
        _ = smooth.apply(X).gamma_identified
