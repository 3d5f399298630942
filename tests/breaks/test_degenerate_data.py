"""Flat stretches, event dummies, short segments and ties."""

import itertools

import numpy as np
import pytest

import pyregime as pr
from pyregime.breaks.regression import BreakCovType
from pyregime.core.options import of
from tests.support.checks import assert_matches_r, flags_allowed
from tests.support.series import noise

COV_TYPES = of(BreakCovType)
T = np.arange(120)
CONSTANT, OTHER = np.ones(120), noise(120, 2)
PEGGED = np.where((T >= 40) & (T < 80), 3.7, noise(120, 1) + 9)
SHIFTED = noise(120, 3) + 3 * (T >= 40)
IMPULSE, STEP = 1.0 * (T == 100), 1.0 * (T >= 95)
DESIGNS = {
    "mean": {},
    "X": {"X": np.column_stack([CONSTANT, OTHER])},
    "trend": {"X": np.column_stack([CONSTANT, T])},
    "Z": {"Z": OTHER},
}
SHORT_SEGMENTS = {
    "y": SHIFTED[20:60],
    "X": DESIGNS["X"]["X"][:40],
    "Z": noise(80, 4).reshape(40, 2),
    "trim": 0.1,
}


def direct_ssr(y, X, Z, breaks):
    steps = [X * (np.arange(len(y)) >= at)[:, None] for at in (0, *breaks)]
    design = np.column_stack([*steps, Z])
    return np.sum((y - design @ np.linalg.lstsq(design, y)[0]) ** 2)


@pytest.mark.parametrize("cov_type", COV_TYPES)
@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize(("unit", "level"), [(1, 0), (0.3, 0), (1e-9, 0), (1, 1e9)])
def test_a_flat_stretch_adds_nothing_to_the_sequential_test(cov_type, design, unit, level):
    y, columns = unit * PEGGED + level, DESIGNS[design]
    found = pr.break_tests(y, max_breaks=3, cov_type=cov_type, **columns).sequential[1]

    def alone(rows):
        own = {key: values[rows] for key, values in columns.items()}
        return pr.break_tests(PEGGED[rows], max_breaks=1, trim=18, cov_type=cov_type, **own)

    expected = max(alone(rows).statistic for rows in (slice(40), slice(80, None)))
    assert found == pytest.approx(expected, rel=1e-5 if level else 1e-9)


@pytest.mark.parametrize("cov_type", COV_TYPES)
@pytest.mark.parametrize("peg", [3.7, 1.1, 0.25, 0.0])
def test_a_peg_has_two_breaks_and_no_standard_error(cov_type, peg):
    y = np.where(PEGGED == 3.7, peg, PEGGED - 15 * (T >= 80))
    fit = pr.bai_perron(y, DESIGNS["X"]["X"], criterion="sequential", cov_type=cov_type)
    assert fit.breaks == (40, 80)
    assert fit.params.loc[1].tolist() == pytest.approx([peg, 0])
    if cov_type != "nonrobust":
        assert fit.bse.loc[1].tolist() == [0, 0]
        assert fit.params.loc[1, "X1"] == 0


@pytest.mark.parametrize("cov_type", COV_TYPES)
def test_a_step_between_flat_stretches_is_certain(cov_type):
    y = np.where(T >= 80, 1.1, PEGGED)
    tests = pr.break_tests(y, max_breaks=3, cov_type=cov_type)
    assert tests.sequential[0] == np.inf
    assert tests.table.loc["supF(2|1)", "pvalue"] < 0.001
    assert pr.bai_perron(y, criterion="sequential", cov_type=cov_type).breaks == (40, 80)


def test_infinite_statistics_survive_a_record(tmp_path):
    tests = pr.break_tests(np.where(T >= 80, 1.1, PEGGED), max_breaks=2)
    pr.save(tests, tmp_path / "tests.json")
    assert pr.load(tmp_path / "tests.json").sequential.tolist() == [np.inf]


def test_a_stretch_with_very_little_noise_is_not_taken_for_flat():
    y = PEGGED + (PEGGED == 3.7) * 1e-7 * (OTHER + 5 * (T >= 60))
    tests = pr.break_tests(y, cov_type="unequal", trim=15)
    assert tests.sequential[1] == pytest.approx(
        pr.break_tests(y[40:80], max_breaks=1, trim=15, cov_type="unequal").statistic
    )


@pytest.mark.parametrize("level", [0, 0.1, 1e9])
def test_a_break_forced_into_a_flat_stretch_is_flagged(level):
    y = np.where(T < 90, 0.7, OTHER + 5) + level
    with pytest.warns(pr.IdentificationWarning, match="after observation 20 changes nothing"):
        fit = pr.bai_perron(y, n_breaks=2, trim=20)
    assert fit.breaks == (20, 90)
    assert fit.conf_int().loc[0].tolist() == [0, 19, 118]


@pytest.mark.parametrize("criterion", ["bic", "lwz", "sequential"])
def test_exact_lines_at_a_high_level_get_no_spare_break(criterion):
    y = 1e9 + 0.1 * np.abs(T - 50.5)
    assert pr.bai_perron(y, **DESIGNS["trend"], criterion=criterion).breaks == (51,)


def test_chow_refuses_what_is_only_the_last_bits_of_a_regressor():
    with pytest.raises(pr.InputError, match="deterministic"):
        pr.chow_test(0.1 * T, 50, np.column_stack([CONSTANT, 1e9 + 0.1 * T]))


@pytest.mark.parametrize("prewhiten", [False, True])
def test_hac_errors_hold_for_a_regressor_in_large_units_or_at_a_high_level(prewhiten):
    def inference(column):
        given = {"X": np.column_stack([CONSTANT, column]), "prewhiten": prewhiten}
        fit = pr.bai_perron(SHIFTED, n_breaks=1, cov_type="hac", **given)
        return [*pr.break_tests(SHIFTED, cov_type="hac", **given).sup_f, *fit.bounds]

    # Andrews' bandwidth weighs columns by their size, and has all but reached its limit at 1000.
    assert inference(1e12 * OTHER) == pytest.approx(inference(1e3 * OTHER), rel=1e-6)
    assert inference(1e7 + OTHER) == pytest.approx(inference(1e3 + OTHER), rel=1e-3)


@pytest.mark.parametrize("dummy", [IMPULSE, STEP], ids=["impulse", "step"])
def test_an_event_dummy_equals_brute_force(dummy):
    y, X = (SHIFTED + 8 * dummy)[30:110:2], np.ones((40, 1))
    Z = dummy[30:110:2]
    fit, tests = pr.bai_perron(y, Z=Z, n_breaks=2, trim=5), pr.break_tests(y, Z=Z, trim=5)
    pairs = [b for b in itertools.combinations(range(40), 2) if np.diff([0, *b, 40]).min() >= 5]
    least = min(direct_ssr(y, X, Z, breaks) for breaks in pairs)
    assert fit.ssr == pytest.approx(least)
    assert tests.sup_f[1] == pytest.approx((direct_ssr(y, X, Z, ()) / least - 1) * (40 - 4) / 2)


def test_segments_need_room_only_for_the_regressors_that_break():
    y, X, Z = (SHORT_SEGMENTS[key] for key in "yXZ")
    least = min(direct_ssr(y, X, Z, [at]) for at in range(4, 37))
    expected = (direct_ssr(y, X, Z, ()) / least - 1) * (40 - 6)
    assert pr.break_tests(**SHORT_SEGMENTS).sup_f[0] == pytest.approx(expected)


def test_regressors_that_do_not_break_still_limit_the_number_of_breaks():
    with pytest.raises(pr.InputError, match="room for 6"):
        pr.bai_perron(SHIFTED[:20], Z=noise(120, 5).reshape(20, 6), trim=2, n_breaks=7)


@pytest.mark.parametrize("unit", [1, 0.1, 7e5])
@pytest.mark.parametrize("level", [0, 0.3, 1e3])
def test_of_tied_dates_the_earliest_is_taken(unit, level):
    mirrored = np.r_[SHIFTED[:60], SHIFTED[59::-1]]
    assert pr.bai_perron(unit * (mirrored + level), n_breaks=1).breaks == (40,)
    on_the_break = {"Z": 1.0 * (T == 40), "n_breaks": 1, "max_breaks": 1}
    assert pr.bai_perron(unit * (SHIFTED + level), **on_the_break).breaks == (40,)


CASES = {
    "peg": {"y": PEGGED},
    "peg with a lag": {"y": PEGGED[1:], "X": np.column_stack([CONSTANT, PEGGED])[:-1]},
    "impulse": {"y": (SHIFTED + 8 * IMPULSE)[::2], "Z": IMPULSE[::2]},
    "step": {"y": (SHIFTED + 3 * STEP)[::2], "Z": STEP[::2]},
    "short segments": SHORT_SEGMENTS,
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("cov_type", ["nonrobust", "robust", "hac"])
def test_r_runs_and_confirms_the_native_result(live_r, case, cov_type):
    options = {**CASES[case], "cov_type": cov_type, "max_breaks": 2}
    for method in (pr.break_tests, pr.bai_perron):
        with flags_allowed():
            native, from_r = (method(**options, engine=engine) for engine in ("native", "r"))
        assert_matches_r(native, "mbreaks", "strucchange", "exactly")
    assert from_r.breaks == native.breaks
