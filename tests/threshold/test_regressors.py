"""Regressors and outside threshold variables in SETAR, LSTAR and the test for a threshold."""

import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import special

import pyregime as pr
from pyregime.testing import call_r
from tests.support.checks import assert_matches_r, flags_allowed

DATES = pd.period_range("2000-01", periods=200, freq="M")
_RANDOM = np.random.default_rng(3)
X = pd.DataFrame(_RANDOM.standard_normal((200, 2)).round(6), DATES, ["rate", "oil"])
Z = pd.Series(_RANDOM.standard_normal(200).round(6), DATES, name="spread")
TRUTH = {"low.const": 1.0, "low.L1": 0.5, "low.rate": 0.8, "high.const": -1.0, "high.L1": 0.1}
TRUTH |= {"high.rate": -0.4, "oil": 0.6}
ABRUPT = TRUTH | {"threshold": 0.2}
SMOOTH = ABRUPT | {"gamma": 3.0}
SWITCHING = [True, False, ["rate"]]


def drawn(model, params, **inputs):
    return model.simulate(params, 200, exog=X, seed=1, sigma=0.5, **inputs).round(6).set_axis(DATES)


Y = drawn(pr.SETAR, ABRUPT)


@pytest.fixture(autouse=True)
def _flags():
    with flags_allowed():
        yield


def by_statsmodels(y, thresholds, switching, orders=None):
    """Least squares on a design that is built here, with delay 1."""
    orders = orders or [1] * (len(thresholds) + 1)
    own = list(X) if switching is True else switching or []
    regimes, columns = np.searchsorted(thresholds, y.shift(1)), {}
    names = ("low", "high") if len(orders) == 2 else ("low", "middle", "high")
    for number, (name, order) in enumerate(zip(names, orders, strict=True)):
        terms = {"const": 1.0} | {f"L{k}": y.shift(k) for k in range(1, order + 1)} | dict(X[own])
        columns |= {f"{name}.{term}": x * (regimes == number) for term, x in terms.items()}
    design = pd.DataFrame(columns | dict(X.drop(columns=own)), DATES)
    return sm.OLS(y.iloc[max(orders) :], design.iloc[max(orders) :])


@pytest.mark.parametrize("switching", SWITCHING)
@pytest.mark.parametrize("orders", [(1, 1), (2, 1), (1, 2, 1)])
@pytest.mark.parametrize(("ours", "theirs"), [("nonrobust", "nonrobust"), ("robust", "HC0")])
def test_setar_agrees_with_statsmodels(switching, orders, ours, theirs):
    fit = pr.SETAR(Y, orders, regimes=len(orders), exog=X, switching_exog=switching).fit(ours)
    peer = by_statsmodels(Y, fit.thresholds, switching, orders).fit(cov_type=theirs)
    assert fit.param_names == list(peer.params.index)
    np.testing.assert_allclose(fit.params, peer.params, rtol=1e-9)
    np.testing.assert_allclose(fit.cov_params(), peer.cov_params(), rtol=1e-8, atol=1e-14)
    np.testing.assert_allclose(fit.resid, peer.resid, atol=1e-10)
    assert fit.llf == pytest.approx(peer.llf, rel=1e-12)


@pytest.mark.parametrize("switching", SWITCHING)
@pytest.mark.parametrize(("regimes", "trim"), [(2, 0.15), (3, 0.3)])
def test_the_search_and_the_profile_are_exhaustive(switching, regimes, trim):
    fit = pr.SETAR(Y, 1, regimes=regimes, trim=trim, exog=X, switching_exog=switching).fit()
    levels, smallest = np.sort(Y.iloc[:-1]), int(np.ceil(trim * 199))
    ssr = {
        tuple(levels[np.array(sizes) - 1]): None
        for sizes in itertools.combinations(range(smallest, 200 - smallest), regimes - 1)
        if np.diff([0, *sizes, 199]).min() >= smallest
    }
    ssr = {cuts: by_statsmodels(Y, cuts, switching).fit().ssr for cuts in ssr}
    assert fit.thresholds == min(ssr, key=ssr.get)
    for which in range(regimes - 1):
        for cut, ours in fit.profile(which).items():
            cuts = (*fit.thresholds[:which], cut, *fit.thresholds[which + 1 :])
            assert ours == pytest.approx(ssr[cuts], rel=1e-9)


def test_setar_finds_the_threshold_that_strucchange_does(r):
    """On rows sorted by the threshold variable, a threshold is a break."""
    fit = pr.SETAR(Y, 1, exog=X).fit()
    rows = pd.concat([Y.rename("y"), Y.shift(1).rename("lag"), X], axis=1).dropna()
    rows = rows.sort_values("lag").assign(const=1.0).reset_index(drop=True)
    broken = pr.bai_perron(rows.pop("y"), rows, n_breaks=1, trim=30, engine="r")
    assert broken.provenance.routine.startswith("strucchange")
    assert fit.thresholds[0] == rows["lag"][broken.breaks[0] - 1]
    assert fit.ssr == pytest.approx(broken.ssr, rel=1e-10)


def test_lstar_agrees_with_nls(live_r, tmp_path):
    y = drawn(pr.LSTAR, SMOOTH, threshold_variable=Z)
    fit = pr.LSTAR(y, 1, threshold_variable=Z, exog=X, switching_exog=["rate"]).fit()
    (tmp_path / "nls.R").write_text("""
        smooth <- function(y, z, rate, oil, start) {
          n <- length(y)
          d <- data.frame(y = y[-1], lag = y[-n], z = z[-n], rate = rate[-1], oil = oil[-1])
          fit <- nls(y ~ (1 - plogis(p[8] * (z - p[9]))) * (p[1] + p[2] * lag + p[3] * rate) +
                       plogis(p[8] * (z - p[9])) * (p[4] + p[5] * lag + p[6] * rate) +
                       p[7] * oil,
                     d, list(p = start), nls.control(tol = 1e-7))
          list(params = unname(coef(fit)), bse = unname(sqrt(diag(vcov(fit)))),
               llf = c(logLik(fit)))
        }""")
    start = np.array([SMOOTH[name] for name in fit.param_names])
    data = {"y": y, "z": Z, **X}
    peer = call_r(
        tmp_path / "nls.R", "smooth", start=start, **{k: v.to_numpy() for k, v in data.items()}
    )
    np.testing.assert_allclose(fit.params, peer["params"], rtol=1e-4)
    np.testing.assert_allclose(fit.bse, peer["bse"], rtol=1e-4)
    assert fit.llf == pytest.approx(float(np.ravel(peer["llf"])[0]), abs=1e-7)


@pytest.mark.parametrize("switching", SWITCHING)
@pytest.mark.parametrize("outside", [None, Z], ids=["own", "outside"])
@pytest.mark.parametrize("model", [pr.SETAR, pr.LSTAR])
def test_both_engines_agree(r, model, outside, switching):
    y = drawn(model, ABRUPT if model is pr.SETAR else SMOOTH, threshold_variable=outside)
    fit = model(y, 1, threshold_variable=outside, exog=X, switching_exog=switching).fit("robust")
    check = assert_matches_r(fit, "stopped at another point")
    assert check.table.index.str.startswith("impulse_response").any()


@pytest.mark.parametrize("variable", [Z, "momentum"], ids=["outside", "momentum"])
def test_lstar_with_another_threshold_variable_agrees_with_tsdyn(r, variable):
    params = {name: value for name, value in SMOOTH.items() if "rate" not in name and name != "oil"}
    y = pr.LSTAR.simulate(params, 200, threshold_variable=variable, seed=1, sigma=0.5).round(6)
    check = assert_matches_r(pr.LSTAR(y, 1, threshold_variable=variable).fit(), "tsDyn")
    assert check.against.startswith("tsDyn::lstar")
    assert check.r.llf == pytest.approx(check.native.llf, abs=0.05)


@pytest.mark.parametrize("model", [pr.SETAR, pr.LSTAR])
@pytest.mark.parametrize("switching", SWITCHING)
def test_the_level_and_units_of_regressors_change_only_their_own_coefficients(model, switching):
    plain, moved = (
        model(y, 1, exog=x, switching_exog=switching).fit()
        for y, x in ((Y, X), (Y + 1e5, X * [1e-6, 1e6] + [1, 1e11]))
    )
    assert moved.llf == pytest.approx(plain.llf, abs=1e-5)
    slopes = [name for name in plain.param_names if name.endswith(("rate", "oil", "L1"))]
    np.testing.assert_allclose(moved.tvalues[slopes], plain.tvalues[slopes], rtol=1e-3)


def test_intervals_cover_the_true_coefficients():
    study = pr.monte_carlo(
        lambda seed: pr.SETAR.simulate(ABRUPT, 200, exog=X, seed=seed, sigma=0.5),
        lambda y: pr.SETAR(y, 1, exog=X, switching_exog=["rate"]),
        draws=300,
        truth=TRUTH,
        seed=1,
    )
    assert study.summary()["coverage"].dropna().between(0.9, 0.99).all()


def test_a_forecast_follows_the_equation():
    fit = pr.LSTAR(Y[:190], 1, threshold_variable=Z, exog=X, switching_exog=["rate"]).fix(SMOOTH)
    expected, latest = [], Y.iloc[189]
    for date in DATES[190:193]:
        high, (rate, oil) = special.expit(3 * (Z[date - 1] - 0.2)), X.loc[date]
        latest = (1 - high) * (1 + 0.5 * latest + 0.8 * rate) + high * (
            -1 + 0.1 * latest - 0.4 * rate
        )
        expected.append(latest := latest + 0.6 * oil)
    forecast = fit.forecast(3, "skeleton", exog=X, threshold_variable=Z)
    np.testing.assert_allclose(forecast.mean, expected)


def test_a_response_in_a_held_regime_is_that_regimes_own():
    fit = pr.SETAR(Y, 1, threshold_variable=Z, exog=X, switching_exog=["rate"]).fix(ABRUPT)
    size = np.sqrt(fit.sigma2)
    for state, slope in ((-1, 0.5), (1, 0.1)):
        response = fit.impulse_response(4, draws=50, seed=1, threshold_variable=state)
        np.testing.assert_allclose(response["all"], size * slope ** np.arange(5))
    observed = fit.impulse_response(1, draws=20_000, seed=1)["all"]
    share_high = (Z.iloc[1:-1] > 0.2).mean()
    assert observed[1] == pytest.approx(size * (0.5 - 0.4 * share_high), rel=0.02)
    with pytest.raises(pr.InputError, match="each of the 4 periods"):
        fit.impulse_response(4, threshold_variable=[1, 2])
    with pytest.raises(pr.InputError, match="at most half the sample"):
        fit.impulse_response(150)


@pytest.mark.parametrize("bootstrap", ["fixed", "residual"])
@pytest.mark.parametrize("variable", [Z, "momentum"], ids=["outside", "momentum"])
def test_the_test_takes_another_threshold_variable(r, variable, bootstrap):
    y = drawn(pr.SETAR, ABRUPT, threshold_variable=variable)
    test = pr.setar_test(y, 1, draws=49, bootstrap=bootstrap, seed=1, threshold_variable=variable)
    assert test.thresholds[1] == pr.SETAR(y, 1, threshold_variable=variable).fit().thresholds
    assert test.pvalue == 0.02
    assert assert_matches_r(test).table.index.str.startswith("bootstrap statistics").any()


def test_the_test_keeps_its_size_with_a_persistent_outside_variable():
    def pvalue(seed):
        y, z = (pr.SETAR.simulate([[0, 0.8], [0, 0.8]], 0, 150, seed=2 * seed + k) for k in (0, 1))
        return pr.setar_test(y, 1, 0, draws=99, seed=seed, threshold_variable=z).pvalue

    assert 0.02 < np.mean([pvalue(seed) <= 0.05 for seed in range(400)]) < 0.09


def test_selection_takes_regressors():
    best = pr.select_setar(Y, 2, regimes=[2], exog=X, switching_exog=["rate"]).best
    assert best.param_names == list(TRUTH)


EVENT = pd.DataFrame({"crash": 1.0 * (np.arange(200) == 50)}, DATES)


@pytest.mark.parametrize("model", [pr.SETAR, pr.LSTAR])
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"exog": X.assign(one=1.0)}, "'one' is constant"),
        ({"exog": X.assign(twice=2 * X["oil"])}, "'twice' is collinear"),
        ({"exog": X.assign(lag=Y.shift(1).fillna(0))}, "'lag' is collinear"),
        ({"exog": X.assign(same=Y)}, "deterministic"),
        ({"exog": X.rename(columns={"oil": "L1"})}, "Two parameters would be named 'low.L1'"),
        ({"exog": X, "switching_exog": ["gas"]}, "one of 'rate', 'oil', not 'gas'"),
        ({"switching_exog": ["gas"]}, "there is no exog"),
        ({"exog": X.iloc[1:]}, "no row for 2000-01"),
        ({"exog": X.to_numpy()[1:]}, "one row for each of the 200"),
    ],
)
def test_bad_regressors_are_named(model, settings, message):
    with pytest.raises(pr.InputError, match=message):
        model(Y, 1, **settings).fit()


def test_the_dummy_of_an_event_must_be_common():
    with pytest.raises(pr.InputError, match="leave it out of switching_exog"):
        pr.SETAR(Y, 1, exog=EVENT).fit()
    fit = pr.SETAR(Y, 1, exog=EVENT, switching_exog=False).fit()
    assert fit.resid[DATES[50]] == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("model", [pr.SETAR, pr.LSTAR])
def test_a_robust_error_for_one_event_is_flagged(model):
    """The residual there is zero, so the sandwich sees no noise."""
    plain, robust = map(model(Y, 1, exog=EVENT, switching_exog=False).fit, ("nonrobust", "robust"))
    assert robust.bse["crash"] < plain.bse["crash"] / 3
    flagged = [any("crash rests on" in t for t in f.provenance.warnings) for f in (plain, robust)]
    assert flagged == [False, True]


def test_fix_takes_the_threshold_from_any_one_place():
    fit = pr.SETAR(Y, 1).fit()
    (threshold,), plain = fit.thresholds, dict(fit.params)
    for fixed in (
        pr.SETAR(Y, 1).fix(fit.params),
        pr.SETAR(Y, 1).fix(plain | {"threshold": threshold}),
        pr.SETAR(Y, 1).fix([*fit.params, threshold]),
        pr.SETAR(Y, 1, threshold=threshold).fix(plain),
        pr.SETAR(Y, 1, threshold=threshold).fix(fit.params.to_numpy()),
    ):
        assert (fixed.thresholds, fixed.ssr) == (fit.thresholds, pytest.approx(fit.ssr))
    assert pr.SETAR(Y[:100], 1).fix(fit.params).params.equals(fit.params)
    assert pr.SETAR(Y, 1, threshold=0.5).fix(fit.params).thresholds == (0.5,)
    with pytest.raises(pr.InputError, match="threshold is missing"):
        pr.SETAR(Y, 1).fix(plain)
    with pytest.raises(pr.InputError, match="the model was given"):
        pr.SETAR(Y, 1, threshold=0.5).fix(plain | {"threshold": 0.1})


def test_lists_of_coefficients_and_named_ones_simulate_alike():
    named = {"low.const": 1, "low.L1": 0.6, "high.const": -1, "high.L1": 0.2, "high.L2": -0.4}
    listed = pr.SETAR.simulate([[1, 0.6], [-1, 0.2, -0.4]], 0.5, 50, 2, seed=1)
    assert pr.SETAR.simulate(named | {"threshold": 0.5}, 50, delay=2, seed=1).equals(listed)
    assert pr.SETAR.simulate(params=named, thresholds=0.5, nobs=50, delay=2, seed=1).equals(listed)
