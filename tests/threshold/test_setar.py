import dataclasses
import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import pyregime as pr
from pyregime.core.sample import as_sample
from tests.support.checks import assert_matches_r, flags_allowed
from tests.support.series import NAMES, noise, series, two_regimes


@pytest.fixture(scope="module")
def lynx_fit():
    years = pd.period_range("1821", periods=114, freq="Y")
    return pr.SETAR(pd.Series(series("lynx"), years), order=2, delay=2).fit()


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "options",
    [
        {"order": 1},
        {"order": 2, "delay": 2},
        {"order": 3, "trim": 0.1},
        {"order": (1, 3), "delay": 2},
        {"order": 1, "delay": 3, "trim": 0.25},
    ],
    ids=str,
)
def test_matches_tsdyn(r, name, options):
    with flags_allowed():
        fit = pr.SETAR(series(name), **options).fit()
    assert_matches_r(fit, "grid of thresholds", *["level is large"] * (name == "level"))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("options", "allowed"),
    [
        ({"order": 1, "regimes": 3}, ["one at a time", "predict"]),
        ({"order": (2, 1, 3), "regimes": 3, "delay": 2, "trim": 0.1}, ["one at a time", "predict"]),
        ({"order": 2, "trend": "n"}, ["predict"]),
        ({"order": 1, "trend": "ct"}, ["predict"]),
        ({"order": 2, "trend": "t"}, ["predict"]),
        ({"order": 2, "threshold_variable": "momentum", "delay": 2}, []),
        ({"order": 2, "threshold_variable": "outside", "delay": 0}, []),
        ({"order": (0, 2)}, []),
        ({"order": 2, "threshold": "median"}, []),
    ],
    ids=str,
)
def test_every_option_matches_r(r, name, options, allowed):
    y, options = series(name)[:200], dict(options)
    if options.get("threshold_variable") == "outside":
        options["threshold_variable"] = np.round(noise(len(y), 7), 9)
    if "threshold" in options:
        options["threshold"] = float(np.median(y))
    with flags_allowed():
        fit = pr.SETAR(y, **options).fit("robust" if name in NAMES[::2] else "nonrobust")
    assert_matches_r(fit, "grid of thresholds", *allowed, *["level is large"] * (name == "level"))


def test_the_three_regime_lynx_forecast_and_rs(r):
    fit = pr.SETAR(series("lynx"), 2, delay=2, regimes=3).fit()
    assert fit.forecast(1, "skeleton").mean.iloc[0] == pytest.approx(3.348576, abs=5e-7)
    check = pr.crosscheck(fit)
    row = check.table.loc["one_step"]
    assert (row["native"], row["r"]) == pytest.approx((3.348576, 3.455664), abs=5e-7)
    assert row["verdict"] == "known difference"
    assert "takes every model for two regimes" in row["reason"]
    assert check.r.forecast(1, "skeleton").mean.iloc[0] == pytest.approx(3.348576, abs=5e-7)


@pytest.mark.parametrize("name", ["realint", "ties"])
def test_three_regimes_equal_brute_force(name):
    y = series(name)[:80]
    design, z = np.column_stack([np.ones(79), y[:-1]]), y[:-1]

    def ssr(pair):
        rows = [np.searchsorted(pair, z) == regime for regime in range(3)]
        if min(map(np.mean, rows)) < 0.15:
            return np.inf
        return sum(
            ((y[1:][m] - design[m] @ np.linalg.lstsq(design[m], y[1:][m])[0]) ** 2).sum()
            for m in rows
        )

    with flags_allowed():
        fit = pr.SETAR(y, 1, regimes=3).fit()
    assert fit.thresholds == min(itertools.combinations(np.unique(z), 2), key=ssr)
    for which in (0, 1):
        assert fit.profile(which).idxmin() == fit.thresholds[which]
        assert fit.profile(which).min() == pytest.approx(ssr(fit.thresholds))


@pytest.mark.parametrize("cov_type", ["nonrobust", "robust"])
def test_the_threshold_interval_covers(cov_type):
    draws = (
        pr.SETAR.simulate([[0.3, 0.3], [-0.3, 0.3]], 0.0, 1000, seed=seed) for seed in range(300)
    )
    with flags_allowed():
        intervals = np.array([pr.SETAR(y, 1).fit(cov_type).threshold_interval() for y in draws])
    assert 0.92 <= np.mean((intervals[:, 0] <= 0) & (intervals[:, 1] >= 0)) <= 0.995


@pytest.mark.parametrize(
    "options",
    [{"trend": "ct"}, {"threshold_variable": "momentum"}, {"regimes": 3, "delay": 3}],
    ids=str,
)
def test_a_forecast_path_has_the_shocks_that_made_it(options):
    with flags_allowed():
        fit = pr.SETAR(series("regimes"), 2, **options).fit()
    path = fit.forecast(30, draws=2, seed=1).paths[0]
    longer = dataclasses.replace(fit, sample=as_sample(np.append(series("regimes"), path)))
    shocks = np.sqrt(fit.sigma2) * np.random.default_rng(1).standard_normal(30)
    assert longer.resid.iloc[-30:].to_numpy() == pytest.approx(shocks)


def test_an_outside_variable_needs_its_future():
    z = noise(500, 1)
    y = np.append(0, np.where(z[:-1] > 0, 5.0, -5.0)) + noise(500, 2)
    fit = pr.SETAR(y, 0, threshold_variable=z).fit()
    ahead = fit.forecast(3, "skeleton", threshold_variable=[1, -1]).mean
    assert ahead.tolist() == pytest.approx([5 * np.sign(z[-1]), 5, -5], abs=0.2)
    assert np.corrcoef(fit.simulate(seed=0), y)[0, 1] > 0.9
    with pytest.raises(pr.InputError, match="needs 2 future values"):
        fit.forecast(3)


def test_the_bootstrap_forecast_draws_from_the_residuals(lynx_fit):
    paths = lynx_fit.forecast(1, "bootstrap", seed=0).paths[:, 0]
    assert np.unique(paths - lynx_fit.one_step) == pytest.approx(
        np.unique(lynx_fit.resid), abs=1e-9
    )


def test_the_impulse_response_of_a_linear_model_is_its_weights(lynx_fit):
    linear = dataclasses.replace(lynx_fit, estimates=[0.1, 0.5, 0.2] * 2)
    responses = linear.impulse_response(3, shock=-2, seed=0) / (-2 * np.sqrt(linear.sigma2))
    for column in ("low", "high", "all"):
        assert responses[column].tolist() == pytest.approx([1, 0.5, 0.45, 0.325])
    # With delay 2, the regime of the next step is known, and responds by its own first lag.
    actual = lynx_fit.impulse_response(1, seed=0).loc[1, "all"] / np.sqrt(lynx_fit.sigma2)
    assert actual == pytest.approx(
        np.where(series("lynx")[1:-1] > 3.31006, 1.5993, 1.2643).mean(), abs=0.01
    )


def test_selection_uses_a_common_sample():
    y = pr.SETAR.simulate([[1, 0.5], [0, -0.5], [-1, 0.5]], (-0.5, 0.7), 1500, delay=2, seed=0)
    selection = pr.select_setar(y, 2, delays=(1, 2, 3))
    assert selection.table.index[0] == (3, "1, 1, 1", 2)
    assert (len(selection.table), selection.best.nobs) == (36, 1497)
    smallest = selection.table.loc[(2, "1, 1", 1), "llf"]
    with flags_allowed():
        assert smallest == pr.SETAR(y[2:], 1).fit().llf


@pytest.mark.parametrize("engine", ["native", "r"])
@pytest.mark.filterwarnings("ignore:tsDyn..setar. Possible unit root")
def test_lynx_reference_values(r, engine):
    fit = pr.SETAR(series("lynx"), order=2, delay=2).fit(engine=engine)
    assert fit.thresholds == (pytest.approx(3.3100557377508912, rel=1e-15),)
    low = [0.5884369293, 1.2642792839, -0.4284292116]
    high = [1.1656919479, 1.5992540701, -1.0115754905]
    assert fit.params.to_numpy() == pytest.approx(low + high, abs=1e-10)


def test_tsdyn_fails_at_a_high_level_and_the_check_says_why(r):
    model = pr.SETAR(series("level"), 1)
    with pytest.raises(pr.RError, match="singular"):
        model.fit(engine="r")
    check = pr.crosscheck(model.fit())
    assert check.verdict == "known difference"
    assert check.table.loc[["thresholds[0]", "ssr", "llf"], "r"].isna().all()
    assert "singular" in check.reasons[0]


def test_tsdyn_misses_a_threshold_on_the_last_point_but_one(r):
    # Of 100 rows, the best split is put after the 84th smallest; tsDyn tries 15 to 83, and 85.
    for seed in range(2000):
        y = np.round(noise(101, seed), 9)
        with flags_allowed():
            fit = pr.SETAR(y, 1).fit()
        if (fit.regimes == 0).sum() == 84:
            break
    check = assert_matches_r(fit, "grid of thresholds")
    assert check.verdict == "known difference"
    assert check.native.ssr < check.r.ssr
    assert any("misses the least-squares threshold" in w for w in check.r.provenance.warnings)


@pytest.mark.parametrize("name", ["volatility", "ties", "level"])
def test_equals_brute_force(name):
    y = series(name) - series(name)[0]
    design, z = np.column_stack([np.ones(len(y) - 2), y[1:-1], y[:-2]]), y[1:-1]

    def ssr(c):
        return sum(np.linalg.lstsq(design[rows], y[2:][rows])[1][0] for rows in (z <= c, z > c))

    allowed = [c for c in np.unique(z) if min((z <= c).mean(), (z > c).mean()) >= 0.15]
    with flags_allowed():
        fit = pr.SETAR(series(name), 2).fit()
    assert fit.thresholds[0] - series(name)[0] == min(allowed, key=ssr)
    assert fit.ssr == pytest.approx(min(map(ssr, allowed)), rel=1e-9)


def test_recovers_simulated_parameters():
    fit = pr.SETAR(two_regimes(20_000, 0), 1).fit()
    assert fit.thresholds[0] == pytest.approx(0.5, abs=0.01)
    assert (np.abs(fit.params - [1, 0.6, -1, 0.2]) < 4 * fit.bse).all()


def test_the_index_survives(lynx_fit):
    assert str(lynx_fit.resid.index[0]) == "1823"
    assert (lynx_fit.resid**2).sum() == pytest.approx(lynx_fit.ssr)
    observed = (lynx_fit.fittedvalues + lynx_fit.resid).to_numpy()
    assert observed == pytest.approx(series("lynx")[2:])
    assert str(lynx_fit.forecast(3, seed=1).mean.index[0]) == "1935"


def test_the_one_step_forecast_is_the_high_regime_equation(lynx_fit):
    y, sigma = series("lynx"), np.sqrt(lynx_fit.sigma2)
    expected = 1.1656919479 + 1.5992540701 * y[-1] - 1.0115754905 * y[-2]
    forecast = lynx_fit.forecast(1, draws=200_000, seed=1)
    assert forecast.mean.iloc[0] == pytest.approx(expected, abs=0.002)
    interval = forecast.conf_int().iloc[0].tolist()
    assert interval == pytest.approx([expected - 1.96 * sigma, expected + 1.96 * sigma], abs=0.005)


def test_a_simulation_refits_to_the_same_model(lynx_fit):
    simulated = lynx_fit.simulate(30_000, seed=3)
    refit = pr.SETAR(simulated, 2, delay=2).fit()
    assert (np.abs(refit.params - lynx_fit.params) < 4 * refit.bse).all()
    assert simulated.equals(lynx_fit.simulate(30_000, seed=3))


def test_plots_hold_the_data(lynx_fit):
    assert sum(len(points.get_offsets()) for points in lynx_fit.plot().collections) == 112
    assert lynx_fit.plot_profile().lines[0].get_ydata().min() == pytest.approx(lynx_fit.ssr)
    forecast = lynx_fit.forecast(20, seed=1)
    assert forecast.plot().lines[1].get_ydata().tolist() == forecast.mean.tolist()
    pyplot.close("all")


def test_a_threshold_on_the_edge_is_flagged():
    y = two_regimes(5000, 0)
    assert (y > 0.5).mean() < 0.45
    with pytest.warns(pr.BoundaryWarning, match="edge of the range"):
        pr.SETAR(y, 1, trim=0.45).fit()


def test_too_many_ties():
    y = np.where(np.arange(200) % 10 == 0, noise(200, 0), 0.0)
    with pytest.raises(pr.InputError, match="too many ties"):
        pr.SETAR(y, 1)


@pytest.mark.parametrize(
    "options", [{}, {"regimes": 3}, {"threshold": 0.1}, {"threshold_variable": "momentum"}], ids=str
)
def test_values_that_differ_by_rounding_error_are_tied(r, options):
    whole = series("ties")
    exact = {key: 10 * value if key == "threshold" else value for key, value in options.items()}
    tenths = (whole + np.arange(len(whole)) % 7) * 0.1 - 0.1 * (np.arange(len(whole)) % 7)
    assert len(np.unique(tenths)) > 2 * len(np.unique(whole))
    with flags_allowed():
        fit, clean = pr.SETAR(tenths, 1, **options).fit(), pr.SETAR(whole, 1, **exact).fit()
    assert fit.regimes.equals(clean.regimes)
    ours, theirs = (each.forecast(4, "bootstrap", draws=500, seed=1).mean for each in (fit, clean))
    np.testing.assert_allclose(10 * ours, theirs, atol=1e-9)
    assert_matches_r(fit, "rounding error", "grid", "one at a time", "predict")
