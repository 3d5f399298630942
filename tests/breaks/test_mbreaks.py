"""Where mbreaks agrees, and each way in which it does not."""

import numpy as np
import pytest

import pyregime as pr
from pyregime.core.registry import get_method
from pyregime.engines.comparison import agree
from pyregime.engines.dispatch import rerun
from tests.support.checks import assert_matches_r, flags_allowed
from tests.support.series import noise, series

OTHER = np.round(noise(103, 9), 9)


def assert_differs_by(result, *reasons):
    check = assert_matches_r(result, *reasons)
    assert check.against.startswith("mbreaks")
    assert len(check.reasons) == len(reasons)
    return check


def test_both_engines_give_the_figures_of_the_vignette(r):
    check = assert_differs_by(pr.break_tests(series("realint"), trim=15, cov_type="hac"))
    for tests in (check.native, check.r):
        assert tests.sup_f[:3] == pytest.approx([57.906, 43.014, 33.323], abs=5e-4)
        assert tests.sequential[:2] == pytest.approx([33.927, 14.725], abs=5e-4)


def test_plain_partial_change_agrees(r):
    assert_differs_by(pr.break_tests(series("realint"), Z=OTHER, max_breaks=2))


def test_an_inner_segments_variance_has_a_row_too_many(r):
    assert_differs_by(pr.break_tests(series("realint"), max_breaks=1, cov_type="unequal"))
    check = assert_differs_by(
        pr.break_tests(series("realint"), cov_type="unequal"), "last residual"
    )
    assert "last residual" in check.r.provenance.warnings[0]


def test_z_is_taken_out_before_hac_errors(r):
    tests = pr.break_tests(series("realint"), Z=OTHER, max_breaks=1, cov_type="hac")
    assert not assert_differs_by(tests, "fewer columns").r.provenance.warnings


def test_intervals_end_later_for_each_break_that_follows(r):
    fit = pr.bai_perron(series("realint"), n_breaks=3, cov_type="hac")
    assert_differs_by(fit, "nearest date", "too late")


def test_hac_intervals_use_the_earlier_segments_moments(r):
    # Only the slope changes, where the regressor's spread does too.
    later = np.arange(103) >= 50
    x = OTHER * (1 + later)
    y = np.round(0.7 * x * later + noise(103, 1), 9)
    fit = pr.bai_perron(y, x, n_breaks=1, max_breaks=1, cov_type="hac")
    assert_differs_by(fit, "nearest date", "earlier segment's moments")


def test_its_iteration_can_stop_short_of_the_optimum(r):
    # Of random walks like this, 8 in 60 show it.
    walk = np.round(np.cumsum(noise(61, 11)), 9)
    fit = pr.bai_perron(walk[1:], Z=walk[:-1], n_breaks=0, max_breaks=2)
    check = assert_differs_by(fit, "iterates from one start")
    assert (check.r.ssr_by_breaks - fit.ssr_by_breaks).max() > 0.01


@pytest.mark.parametrize("cov_type", ["nonrobust", "robust", "unequal", "hac"])
@pytest.mark.parametrize("method", [pr.bai_perron, pr.break_tests])
def test_the_own_reference_can_stand_in(r, method, cov_type):
    X = np.column_stack([np.ones(103), OTHER])
    with flags_allowed():
        native = method(series("realint"), X, max_breaks=2, Z=OTHER**2, cov_type=cov_type)
    declared = get_method(native.provenance.method)
    stand_in = declared.routines(native.options)[-1]
    assert stand_in.wraps is None
    assert agree(native, rerun(native, routine=stand_in), declared.quantities)
