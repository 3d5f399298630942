"""Backtests that hold parameters, and that have regressors."""

from functools import partial

import arch
import numpy as np
import pytest
from matplotlib import pyplot
from statsmodels.tsa.arima.model import ARIMA

import pyregime as pr
from pyregime.threshold.setar import SETAR
from tests.modeling.models import CASES, EXOG, FITTED, OUTSIDE, Y
from tests.support.checks import flags_allowed


@pytest.fixture(autouse=True)
def _flags():
    with flags_allowed():
        yield
    pyplot.close("all")


def one_step(test, name="model"):
    return test.forecasts[name].xs(1, level="horizon").to_numpy()


def run(model, y=Y, horizon=1, **settings):
    return pr.backtest(y, {"model": model}, FITTED, horizon, seed=1, **settings)


@pytest.mark.parametrize("name", CASES)
def test_never_refitting_is_append_and_sees_no_later_data(name):
    case, (y, inputs) = CASES[name], CASES[name].data()

    def model(past):
        return case.on(past, inputs).fit(**case.fit_options)

    test = run(model, y, 2, refit=False, step=7, **inputs)
    fitted = case.fit().append(y.iloc[FITTED:], **inputs).fittedvalues
    np.testing.assert_allclose(one_step(test), fitted.iloc[-60::7], atol=1e-9)
    changed = run(
        model, y.where(y.index < y.index[275], 3 * y + 1), 2, refit=False, step=7, **inputs
    )
    same = np.isclose(test.forecasts["model"], changed.forecasts["model"], rtol=1e-8, atol=1e-9)
    assert same[:12].all()
    assert not same[12:].all()


def test_it_fits_and_filters_once_for_each_spell(monkeypatch):
    calls, evaluate = [], SETAR.evaluate
    monkeypatch.setattr(SETAR, "evaluate", lambda *a: calls.append("filter") or evaluate(*a))
    for refit, spells in ((False, 1), (25, 3)):
        calls.clear()
        run(lambda past: calls.append("fit") or pr.SETAR(past, 1), horizon=3, refit=refit)
        assert calls.count("fit") == spells
        assert calls.count("filter") <= 3 * spells


def test_each_spell_starts_from_a_fit_to_its_own_window():
    test = run(partial(pr.SETAR, order=1), refit=25, window=100)
    expected = [
        pr.SETAR(Y.iloc[first - 100 : first], 1)
        .fit()
        .append(Y.iloc[first : first + 25])
        .fittedvalues.iloc[99:]
        for first in (240, 265, 290)
    ]
    np.testing.assert_allclose(one_step(test), np.concatenate(expected))
    assert "every 25 origins" in repr(test)
    assert test.forecasts.equals(
        run(partial(pr.SETAR, order=1), refit=25, window=100, jobs=2).forecasts
    )


def test_a_model_of_a_transform_keeps_its_parameters():
    test = run(lambda past: pr.ARFIMA(past.abs()).fit("css"), refit=False, target=Y.abs(), step=5)
    fitted = pr.ARFIMA(Y.abs()[:FITTED]).fit("css").apply(Y.abs())
    expected = [
        fitted.apply(Y.abs()[:origin]).forecast(1).point[0] for origin in range(240, 300, 5)
    ]
    np.testing.assert_allclose(one_step(test), expected)


def test_arch_and_statsmodels_keep_their_parameters_too():
    y, x = Y.reset_index(drop=True), EXOG.reset_index(drop=True)
    models = {
        "arch": lambda past, exog: arch.univariate.ARX(past, exog, lags=1, rescale=False).fit(
            disp="off"
        ),
        "statsmodels": lambda past, exog: ARIMA(past, exog, order=(1, 0, 0)),
    }
    test = pr.backtest(y, models, FITTED, step=6, refit=False, exog=x)
    assert test.problems.empty
    const, slope, *beta, _ = models["arch"](y[:FITTED], x[:FITTED]).params
    np.testing.assert_allclose(
        one_step(test, "arch"), (const + slope * y.shift(1) + x @ beta)[240::6]
    )
    held = models["statsmodels"](y[:FITTED], x[:FITTED]).fit().apply(y, exog=x)
    np.testing.assert_allclose(one_step(test, "statsmodels"), held.fittedvalues[240::6])


def test_a_plain_function_cannot_be_held_and_the_problems_say_so():
    test = run(lambda past: lambda horizon: [past.mean()], refit=False)
    np.testing.assert_allclose(one_step(test), Y.expanding().mean().iloc[239:-1])
    assert "called at every origin" in test.problems["message"].item()


@pytest.mark.parametrize(
    "model",
    [
        lambda past, exog: pr.ARFIMA(past, exog=exog[["oil"]]),
        lambda past, regressors: pr.ARFIMA(past, exog=regressors["oil"].to_numpy()),
        lambda past: pr.ARFIMA(past, exog=EXOG["oil"]),
    ],
)
def test_regressors_reach_the_fit_and_the_forecast(model):
    test = run(model, horizon=3, step=29, exog=EXOG)
    for origin in (240, 269, 298):
        fit = pr.ARFIMA(Y[:origin], exog=EXOG["oil"]).fit()
        expected = fit.forecast(min(3, 300 - origin), exog=EXOG["oil"]).point
        np.testing.assert_allclose(test.forecasts["model"][Y.index[origin - 1]], expected)


@pytest.mark.parametrize("refit", [1, False])
def test_regressors_whose_future_is_unknown_are_refused(refit):
    with pytest.raises(pr.InputError, match="Give it to backtest"):
        run(lambda past: pr.SETAR(past, 1, exog=EXOG), refit=refit, step=20)
    with pytest.raises(pr.InputError, match="transform it before the backtest"):
        run(lambda past, exog: pr.SETAR(past, 1, exog=exog**2), refit=refit, step=20, exog=EXOG)


def test_a_delayed_threshold_variable_needs_no_future():
    def model(past):
        return pr.SETAR(past, 1, threshold_variable=OUTSIDE)

    alone, given = (
        run(model, refit=False, **more) for more in ({}, {"threshold_variable": OUTSIDE})
    )
    np.testing.assert_allclose(
        one_step(alone), one_step(given), atol=0.06
    )  # The first is simulated.


def test_a_failed_fit_fails_its_whole_spell():
    def model(past):
        return pr.SETAR(past, 1 if len(past) != 260 else -1)

    test = run(model, refit=20)
    assert np.isnan(one_step(test)).tolist() == [False] * 20 + [True] * 20 + [False] * 20
    assert (test.problems["kind"] == "failure").sum() == 20


@pytest.mark.parametrize("refit", [0, -1, 1.5, "never", None])
def test_refit_is_checked(refit):
    with pytest.raises(pr.InputError, match="refit must be a number of origins"):
        run(pr.ARFIMA, refit=refit)


def test_the_plot_shows_the_forecasts_and_the_gain():
    test = run(partial(pr.SETAR, order=1), refit=False)
    top, bottom = test.plot().axes
    np.testing.assert_array_equal(top.lines[1].get_ydata(), one_step(test))
    mse = test.accuracy().loc[1, "MSE"]
    assert bottom.lines[0].get_ydata()[-1] == pytest.approx(
        60 * (mse["random walk"] - mse["model"])
    )
    _, ax = pyplot.subplots()
    assert test.plot(ax) is ax
