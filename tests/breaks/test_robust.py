"""White's covariance, against statsmodels' HC0 and against strucchange with sandwich."""

from pathlib import Path

import numpy as np
import pytest
from scipy import linalg
from statsmodels.regression.linear_model import OLS

import pyregime as pr
from benchmarks.break_size import rejections
from pyregime.bridge.session import SESSION
from tests.support.checks import assert_matches_r
from tests.support.series import noise

NOBS = 120
SLOPE, OTHER = np.round(noise(NOBS, 1), 9), np.round(noise(NOBS, 2), 9)
X = np.column_stack([np.ones(NOBS), SLOPE])
ERRORS = (0.3 + np.abs(SLOPE)) * noise(NOBS, 3)
Y = np.round(np.repeat([0, 2, 0], 40) * (0.3 + SLOPE) + 0.5 * OTHER + ERRORS, 9)
with_and_without_z = pytest.mark.parametrize("Z", [None, OTHER], ids=["pure", "partial"])


def by_statsmodels(breaks, Z=None, rows=slice(None)):
    """The HC0 fit, and its Wald statistic of equal coefficients."""
    blocks = linalg.block_diag(*np.split(X[rows], breaks))
    design = blocks if Z is None else np.column_stack([blocks, Z[rows]])
    fit = OLS(Y[rows], design).fit(cov_type="HC0")
    shape = 2 * len(breaks), design.shape[1]
    return fit, fit.wald_test(np.eye(*shape) - np.eye(*shape, k=2), scalar=True).statistic


@with_and_without_z
def test_the_covariance_is_statsmodels_hc0(Z):
    fit = pr.bai_perron(Y, X, 2, Z=Z, cov_type="robust")
    theirs, _ = by_statsmodels(fit.breaks, Z)
    assert fit.cov_params().to_numpy() == pytest.approx(theirs.cov_params(), rel=1e-9)


@with_and_without_z
def test_sup_f_is_statsmodels_wald_statistic_scaled_as_published(Z):
    tests = pr.break_tests(Y, X, 3, Z=Z, cov_type="robust")
    partitions = pr.bai_perron(Y, X, 3, 3, Z=Z).partitions[1:]
    for breaks, sup_f in zip(partitions, tests.sup_f, strict=True):
        fit, wald = by_statsmodels(breaks, Z)
        assert sup_f == pytest.approx(wald * fit.df_resid / NOBS / len(breaks), rel=1e-9)


def test_the_sequential_test_is_statsmodels_wald_statistic_in_a_segment():
    [first] = pr.bai_perron(Y, X, 1).breaks
    statistics = []
    for rows in (slice(first), slice(first, None)):
        if len(Y[rows]) > 36:
            fit, wald = by_statsmodels(
                pr.bai_perron(Y[rows], X[rows], 1, trim=18).breaks, rows=rows
            )
            statistics.append(wald * fit.df_resid / fit.nobs)
    tests = pr.break_tests(Y, X, 2, cov_type="robust")
    assert tests.sequential[0] == pytest.approx(max(statistics), rel=1e-9)


def test_chow_is_statsmodels_wald_statistic():
    fit, wald = by_statsmodels([60])
    test = pr.chow_test(Y, 60, X, cov_type="robust")
    assert test.statistic == pytest.approx(wald * fit.df_resid / NOBS / 2, rel=1e-9)


def test_sup_f_of_one_break_is_strucchanges_wald_statistic(live_r):
    arguments = {"y": Y, "X": X, "point": pr.bai_perron(Y, X, 1).breaks[0]}
    reply = SESSION.call(Path(__file__).with_name("white.R"), "wald", arguments, ["strucchange"])
    expected = reply.value["wald"] * (NOBS - 4) / NOBS
    assert pr.break_tests(Y, X, 1, cov_type="robust").statistic == pytest.approx(expected, rel=1e-9)


def test_intervals_for_the_dates_are_strucchanges(r):
    fit = pr.bai_perron(Y, X, 2, cov_type="robust")
    assert assert_matches_r(fit).against.startswith("strucchange::breakpoints")
    assert fit.bounds.tolist() != pr.bai_perron(Y, X, 2, cov_type="unequal").bounds.tolist()


@pytest.mark.parametrize("point", [3, 60, 117])
def test_chow_matches_strucchange(r, point):
    check = assert_matches_r(pr.chow_test(Y, point, X, cov_type="robust"))
    assert check.against.startswith("strucchange::Fstats")


@with_and_without_z
def test_the_own_reference_does_what_no_package_has(r, Z):
    given = {"max_breaks": 3, "Z": Z, "cov_type": "robust"}
    assert_matches_r(pr.break_tests(Y, X, **given))
    assert_matches_r(pr.bai_perron(Y, X, criterion="sequential", **given))


def test_only_the_robust_test_is_near_its_size_when_the_spread_follows_a_regressor():
    rates = rejections(nobs=200, draws=100)
    design = "spread in proportion to |x|"
    assert rates[design, "robust"] < 0.2 < rates[design, "nonrobust"]


def test_chow_has_only_two_kinds_of_errors():
    with pytest.raises(pr.InputError, match="one of 'nonrobust', 'robust', not 'hac'"):
        pr.chow_test(Y, 60, cov_type="hac")
