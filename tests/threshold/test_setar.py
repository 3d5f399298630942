import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import pyregime as pr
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
    assert check.table["r"].isna().all()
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
