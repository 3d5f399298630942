import numpy as np
import pytest
from scipy import stats

import pyregime as pr
from pyregime.threshold.threshold_lr import chan_span, valid_pvalue
from tests.support.checks import assert_matches_r
from tests.support.series import NAMES, autoregression, series

OUTSIDE_TAIL = "tail approximation"


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "options",
    [{"lags": 1}, {"lags": 2, "delay": 2}, {"lags": 3, "trim": 0.1}, {"lags": 1, "delay": 3}],
    ids=str,
)
def test_matches_tsa(r, name, options):
    allowed = {"ties": ["equal values"], "lynx": ["equal values"], "level": ["level"]}.get(name, [])
    assert_matches_r(pr.threshold_lr_test(series(name), **options), OUTSIDE_TAIL, *allowed)


@pytest.mark.parametrize("engine", ["native", "r"])
def test_lynx_reference_value(r, engine):
    result = pr.threshold_lr_test(series("lynx"), 2, delay=2, engine=engine)
    assert result.statistic == pytest.approx(36.94677, abs=5e-6)


def test_r_keeps_its_negative_pvalue_and_warns(r):
    candidates = (np.round(autoregression(200, seed), 9) for seed in range(100))
    y = next(y for y in candidates if pr.threshold_lr_test(y).statistic < 1.8)
    with pytest.warns(pr.KnownDifferenceWarning, match=OUTSIDE_TAIL):
        from_r = pr.threshold_lr_test(y, engine="r")
    check = pr.crosscheck(from_r)
    assert from_r.pvalue < 0
    assert check.native.pvalue > 0.9
    assert check.table["verdict"].to_dict() == {"statistic": "agree", "pvalue": "known difference"}


def test_r_is_wrong_on_large_numbers(r):
    check = assert_matches_r(pr.threshold_lr_test(1e5 * series("regimes")), "caps each")
    assert check.native.statistic == pytest.approx(
        pr.threshold_lr_test(series("regimes")).statistic
    )
    assert check.verdict == "known difference"


@pytest.mark.parametrize("lags", [1, 2, 8])
@pytest.mark.parametrize("trim", [0.05, 0.25, 0.45])
def test_the_pvalue_falls_without_a_jump_from_one_to_zero(lags, trim):
    span = chan_span(lags, trim, 1 - trim)
    pvalues = np.array([valid_pvalue(s, lags + 1, span) for s in np.arange(0, 70, 0.5)])
    assert pvalues[0] == 1
    assert 0 < pvalues[-1] < 1e-7
    assert np.all((np.diff(pvalues) < 1e-10) & (np.diff(pvalues) > -0.2))


def test_pvalues_are_nearly_uniform_under_a_linear_autoregression():
    pvalues = np.array([pr.threshold_lr_test(autoregression(200, s)).pvalue for s in range(600)])
    assert 0.025 <= np.mean(pvalues < 0.05) <= 0.075
    assert stats.kstest(pvalues, "uniform").statistic < 0.12


def test_a_flat_stretch_misleads_tsa_and_not_the_native_engine(r):
    y = np.concatenate([series("regimes")[:100], np.full(100, 3.7), series("regimes")[200:]])
    check = assert_matches_r(pr.threshold_lr_test(y, 3, delay=2), "collinear", "equal values")
    assert "collinear" in check.reasons[0]
