"""SEMIFARMA with regressors."""

import subprocess

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch import univariate as arch

import pyregime as pr
from pyregime.bridge.locate import find_r
from tests.support.checks import assert_matches_r, flags_allowed
from tests.support.series import autoregression, noise

PLAIN = {"trend": "constant", "d": 0, "differences": 0}
GARCH = {"omega": 0.1, "arch": 0.1, "beta": 0.8}
SLOPES = [0.5, -0.3]


def wave(x):
    return 2 * np.sin(2 * np.pi * x)


def regressors(nobs, seed=0):
    """One that shares the series' trend, and one that is persistent."""
    rate = wave(np.arange(1, nobs + 1) / nobs) + noise(nobs, 1000 + seed)
    return pd.DataFrame({"rate": rate, "oil": autoregression(nobs, 2000 + seed)}).round(6)


def draw(nobs, seed=0, trend=None, **params):
    exog = regressors(nobs, seed)
    errors = pr.SEMIFARMA.simulate(GARCH | params, nobs, "garch", trend=trend, seed=seed)
    return (errors + exog @ SLOPES).round(6), exog


@pytest.mark.parametrize(
    ("volatility", "process"), [("garch", arch.GARCH), ("figarch", arch.FIGARCH)]
)
def test_matches_archs_regression(volatility, process):
    y, market = (
        100 * pr.log_returns(pr.load_example(name))[-2000:] for name in ("nasdaq", "sp500")
    )
    exog = pd.DataFrame({"market": market, "monday": 1.0 * (y.index.day_of_week == 0)})
    peer = arch.LS(y, exog, volatility=process(), distribution=arch.StudentsT(), rescale=False)
    peer = peer.fit(disp="off")
    model = pr.SEMIFARMA(y, (0, 0), volatility, "t", **PLAIN, exog=exog)
    fixed, fit = model.fix(peer.params.to_numpy()), model.fit()
    assert fit.param_names[:4] == ["mean", "market", "monday", "omega"]
    assert fixed.llf == pytest.approx(peer.loglikelihood, rel=1e-10)
    assert fit.llf > peer.loglikelihood - 1e-6
    if volatility == "garch":
        np.testing.assert_allclose(fit.bse, peer.std_err, rtol=0.01)
    else:  # The maximum lies beyond arch's constraint, which positive weights do not need.
        assert fit.params["phi"] > (1 - fit.params["d_vol"]) / 2
    assert fit.llf == pytest.approx(peer.model.fix(fit.params).loglikelihood, rel=1e-10)
    future = np.array([[1.0, 0], [-2, 1], [0.5, 0]])
    theirs = peer.forecast(horizon=3, x=dict(zip(exog, future.T, strict=True)))
    ours = fixed.forecast(3, exog=future)
    np.testing.assert_allclose(ours.mean, theirs.mean.iloc[0])
    np.testing.assert_allclose(ours.se**2, theirs.variance.iloc[0])


@pytest.mark.parametrize("differences", [0, 1])
@pytest.mark.parametrize("trend", ["constant", "none"])
def test_a_constant_variance_gives_statsmodels_least_squares(differences, trend):
    y, exog = draw(400, mean=1)
    design = np.diff(exog, differences, axis=0)
    design = sm.add_constant(design) if trend == "constant" else design
    peer = sm.OLS(np.diff(y, differences), design).fit(cov_type="HC0")
    settings = {"trend": trend, "differences": differences, "d": 0}
    fit = pr.SEMIFARMA(y, volatility="constant", exog=exog, **settings).fit()
    np.testing.assert_allclose(fit.params.drop("omega"), peer.params, rtol=1e-6)
    np.testing.assert_allclose(fit.bse.drop("omega"), peer.bse, rtol=1e-5)
    assert fit.llf == pytest.approx(peer.llf)


def test_arma_errors_and_a_difference_give_statsmodels_forecasts():
    y, exog = draw(305, **{"ar.L1": 0.6, "ma.L1": 0.3})
    y, (past, future) = y.cumsum()[:300], np.split(exog.cumsum().to_numpy(), [300])
    fit = pr.SEMIFARMA(y, (1, 1), "constant", differences=1, trend="none", d=0, exog=past).fit()
    peer = sm.tsa.SARIMAX(y, past, order=(1, 1, 1)).smooth(fit.params.to_numpy())
    ours, theirs = fit.forecast(5, exog=future), peer.get_forecast(5, exog=future)
    np.testing.assert_allclose(ours.mean, theirs.predicted_mean)
    np.testing.assert_allclose(ours.se, theirs.se_mean)


def test_a_kernel_trend_gives_speckmans_estimator_by_statsmodels_smoother():
    y, exog = draw(200, trend=wave)
    times = np.arange(200.0)

    def rest(values):
        def at(t):
            weights = np.maximum(1 - ((times - t) / 40) ** 2, 0)
            return sm.WLS(values, sm.add_constant(times - t), weights).fit().params[0]

        return values - np.array([at(t) for t in times])

    peer = sm.OLS(rest(y.to_numpy()), np.apply_along_axis(rest, 0, exog.to_numpy())).fit()
    model = pr.SEMIFARMA(y, (0, 0), "constant", differences=0, d=0, bandwidth=0.2, exog=exog)
    np.testing.assert_allclose(model.fit().params[["rate", "oil"]], peer.params, rtol=1e-6)
    np.testing.assert_allclose(model.fix([*peer.params, 1.0]).resid, peer.resid)


def test_intervals_cover_the_slopes_beside_a_trend_and_long_memory():
    def t_values(seed):
        y, exog = draw(600, seed, wave, d=0.25)
        fit = pr.SEMIFARMA(y, volatility="garch", differences=0, exog=exog).fit()
        return (fit.params[exog.columns] - SLOPES) / fit.bse[exog.columns]

    with flags_allowed():
        t = np.array([t_values(seed) for seed in range(40)])
    assert (np.abs(t.mean(axis=0)) < 3 / np.sqrt(len(t))).all()
    assert np.mean(np.abs(t) < 1.96) > 0.88


@pytest.mark.parametrize("bandwidth", ["plug-in", "cv"])
def test_differences_and_the_bandwidth_are_chosen_net_of_the_regressors(bandwidth):
    errors, walk = wave(np.arange(500) / 500) + noise(500, 0), noise(500, 1).cumsum()
    settings = {"volatility": "constant", "bandwidth": bandwidth}
    assert pr.SEMIFARMA(errors + 5 * walk, **settings).specification.differences == 1
    none, large = (pr.SEMIFARMA(errors + b * walk, exog=walk, **settings).fit() for b in (0, 5))
    assert (large.differences, large.bandwidth) == (0, none.bandwidth)
    assert large.params["x1"] == pytest.approx(none.params["x1"] + 5)
    hidden = pr.SEMIFARMA(walk + 50 * noise(500, 2), exog=noise(500, 2), **settings)
    assert hidden.specification.differences == 1


@pytest.mark.parametrize("trend", ["constant", "local-linear"])
def test_the_regressors_units_and_levels_change_nothing(trend):
    y, exog = draw(500, d=0.2)
    units = np.array([1e-9, 1e7])
    plain, moved = (
        pr.SEMIFARMA(y, volatility="garch", trend=trend, exog=x).fit()
        for x in (exog, (exog + np.array([1e5, -3])) * units)
    )
    assert moved.llf == pytest.approx(plain.llf, abs=1e-6)
    for name in ("params", "bse"):
        slopes = (getattr(fit, name)[exog.columns] for fit in (plain, moved))
        np.testing.assert_allclose(next(slopes), next(slopes) * units, rtol=1e-4)


TIME = np.arange(200.0)
EVEN = TIME % 2


@pytest.mark.parametrize(
    ("columns", "settings", "fault"),
    [
        ({"a": 0.1 + 0 * TIME}, {"trend": "constant"}, "'a' is constant, so the trend absorbs"),
        ({"a": 1 + 0 * TIME}, {"trend": "nadaraya-watson"}, "'a' is constant"),
        ({"a": EVEN, "b": 1990 + TIME / 12}, {}, "'b' is linear in time"),
        ({"a": TIME**2}, {"differences": 1}, "linear in time once differenced"),
        ({"a": TIME / 7}, {"differences": 1, "trend": "constant"}, "constant once differenced"),
        ({"a": 1 + 0 * TIME}, {"differences": 1, "trend": "none"}, "zero once differenced"),
        ({"a": EVEN, "b": 1 - EVEN}, {}, "'b' is collinear with the others and the trend"),
        ({"a": EVEN, "b": 3 * EVEN}, {"trend": "none"}, "'b' is collinear with the others, so"),
        ({"a": 1e9 + np.sin(TIME), "b": np.sin(TIME)}, {}, "'b' is collinear"),
        ({"a": 2 * noise(200, 0)}, {}, "with the regressors fits it exactly"),
        ({"omega": EVEN}, {}, "Two parameters would be named 'omega'"),
    ],
)
def test_regressors_that_cannot_be_estimated_are_refused(columns, settings, fault):
    with pytest.raises(pr.InputError, match=fault):
        pr.SEMIFARMA(noise(200, 0), exog=pd.DataFrame(columns), **settings).fit()


def test_a_constant_and_a_line_can_be_regressors_where_there_is_no_trend():
    design = sm.add_constant(TIME)
    fit = pr.SEMIFARMA(
        TIME + noise(200, 0), (0, 0), "constant", trend="none", d=0, exog=design
    ).fit()
    peer = sm.OLS(TIME + noise(200, 0), design).fit()
    np.testing.assert_allclose(fit.params[["x1", "x2"]], peer.params, rtol=1e-6)


@pytest.mark.parametrize(
    ("column", "trend"), [(TIME, "nadaraya-watson"), (np.exp(TIME / 50), "local-linear")]
)
def test_a_regressor_as_smooth_as_a_trend_is_flagged(column, trend):
    with pytest.warns(pr.IdentificationWarning, match="as smooth as x1"):
        pr.SEMIFARMA(noise(200, 0), volatility="constant", trend=trend, exog=column).fit()


def test_a_dummy_for_one_event_has_no_robust_error():
    model = pr.SEMIFARMA(noise(200, 0), volatility="constant", **PLAIN, exog=1.0 * (TIME == 80))
    with pytest.warns(pr.IdentificationWarning, match="x1 rests on fewer than 5"):
        model.fit()
    assert model.fit("nonrobust").bse["x1"] == pytest.approx(1, rel=0.1)


@pytest.mark.parametrize("differences", [0, 1])
def test_a_simulation_adds_the_regressors_part(differences):
    exog = regressors(100)
    params = GARCH | dict(zip(exog, SLOPES, strict=True))
    settings = {"differences": differences, "seed": 1}
    y = pr.SEMIFARMA.simulate(params, 100, "garch", exog=exog, **settings)
    np.testing.assert_allclose(
        y - exog @ SLOPES, pr.SEMIFARMA.simulate(GARCH, 100, "garch", **settings), atol=1e-12
    )
    fit = pr.SEMIFARMA(y, volatility="constant", **PLAIN | {"differences": differences}, exog=exog)
    fit = fit.fit()
    moved = fit.simulate(seed=1, exog=2 * exog) - fit.simulate(seed=1)
    np.testing.assert_allclose(moved, exog @ fit.params[exog.columns])


def test_selection_keeps_the_regressors():
    y, exog = draw(600, trend=wave, **{"ma.L1": 0.6})
    best = pr.select_semifarma(y, (0, 1), volatility="constant", exog=exog).best
    assert best.param_names == ["rate", "oil", "d", "ma.L1", "omega"]
    assert best.bandwidth == pr.SEMIFARMA(y, exog=exog).bandwidth


@pytest.mark.parametrize(
    "settings",
    [
        {"order": (0, 1)},
        {"trend": "nadaraya-watson", "bandwidth": "cv", "dist": "ged", "volatility": "constant"},
        {"differences": 1, "bandwidth": 0.3},
        {**PLAIN, "variance_start": "sample"},  # Without regressors, fGarch would fit this.
    ],
    ids=str,
)
def test_the_fit_matches_the_own_r_reference(r, settings):
    y, exog = draw(400, trend=wave if "d" not in settings else None)
    if settings.get("differences"):
        y, exog = y.cumsum().round(6), exog.cumsum().round(6)
    fit = pr.SEMIFARMA(y, exog=exog + 10, **{"volatility": "garch"} | settings).fit("nonrobust")
    assert "own R reference" in assert_matches_r(fit).against


def test_an_exported_script_repeats_an_appended_fit(live_r, tmp_path):
    y, exog = draw(300, trend=wave)
    fit = pr.SEMIFARMA(y[:250], volatility="constant", exog=exog[:250]).fit()
    appended = fit.append(y[250:], exog[250:])
    script, _ = pr.export_r(appended, tmp_path / "fit.R")
    done = subprocess.run(find_r().script_command(str(script)), capture_output=True, text=True)
    printed = dict(line.split(maxsplit=1) for line in done.stdout.splitlines())
    assert float(printed["llf"]) == pytest.approx(appended.llf, rel=1e-10)
