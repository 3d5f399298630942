import functools
import itertools
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import pyregime as pr
from tests.support.checks import assert_matches_r, flags_allowed
from tests.support.series import NAMES, noise, series


def direct_ssr(y, X, breaks):
    pieces = zip(np.split(X, breaks), np.split(y, breaks), strict=True)
    return sum(((b - a @ np.linalg.lstsq(a, b)[0]) ** 2).sum() for a, b in pieces)


def trend(nobs):
    return np.column_stack([np.ones(nobs), np.arange(nobs)])


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "options", [{}, {"n_breaks": 0}, {"trim": 0.1, "n_breaks": 3}, {"trim": 30}], ids=str
)
def test_breaks_in_the_mean_match_strucchange(r, name, options):
    with flags_allowed():
        assert_matches_r(pr.bai_perron(series(name), **options))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("design", ["trend", "lag", "no constant"])
def test_breaks_in_a_regression_match_strucchange(r, name, design):
    y = series(name)[:150]
    other = np.round(noise(len(y) - 1, 9), 9)
    X = {
        "trend": trend(len(y) - 1),
        "lag": np.column_stack([np.ones(len(y) - 1), y[:-1]]),
        "no constant": other,
    }[design]
    with flags_allowed():
        result = pr.bai_perron(y[1:], X, max_breaks=3)
    assert_matches_r(result, *{"level": ["level is large"], "ties": ["collinear"]}.get(name, []))


def test_strucchange_misstates_the_ssr_of_its_own_break_after_tied_rows(r):
    y = series("ties")[1:150]
    X = np.column_stack([np.ones(149), series("ties")[:149]])
    with pytest.warns(pr.KnownDifferenceWarning, match="collinear"):
        from_r = pr.bai_perron(y, X, n_breaks=1, max_breaks=3, engine="r")
    native = pr.bai_perron(y, X, n_breaks=1)
    assert native.ssr == pytest.approx(direct_ssr(y, X, native.breaks), rel=1e-10)
    assert from_r.ssr < native.ssr < direct_ssr(y, X, from_r.breaks)


@pytest.mark.parametrize("engine", ["native", "r"])
def test_realint_reference_values(r, engine):
    result = pr.bai_perron(series("realint"), trim=15, engine=engine)
    expected = [1214.92187, 644.99552, 455.95018, 445.18186, 444.87975, 449.63949]
    assert result.ssr_by_breaks == pytest.approx(expected, abs=5e-6)
    assert result.breaks == (47, 79)
    assert result.ssr == pytest.approx(455.95018, abs=5e-6)
    assert pr.bai_perron(series("realint"), n_breaks=3, engine=engine).breaks == (24, 47, 79)


@pytest.mark.parametrize("engine", ["native", "r"])
def test_no_break_is_an_empty_result(r, engine):
    result = pr.bai_perron(np.round(np.sin(np.arange(100)), 9), engine=engine)
    assert result.breaks == ()
    assert len(result.dates) == 0


@pytest.mark.parametrize("seed", range(4))
def test_equals_brute_force_with_a_regressor_that_is_constant_in_some_segments(seed):
    y = noise(36, seed)
    X = np.column_stack([trend(36), np.arange(36) >= 20])
    ssr = functools.partial(direct_ssr, y, X)
    allowed = [b for b in itertools.combinations(range(36), 3) if np.diff([0, *b, 36]).min() >= 6]
    result = pr.bai_perron(y, X, n_breaks=3, trim=6)
    assert result.breaks == min(allowed, key=ssr)
    assert result.ssr == pytest.approx(ssr(result.breaks), rel=1e-10)


def test_dates_are_the_last_before_each_break():
    index = pd.period_range("1961Q1", periods=103, freq="Q")
    dates = pr.bai_perron(pd.Series(series("realint"), index)).dates
    assert list(map(str, dates)) == ["1972Q3", "1980Q3"]


def test_exact_steps_get_no_spare_break():
    assert pr.bai_perron(np.repeat([0.1, 0.7, 0.3], [40, 35, 45])).breaks == (40, 75)


def test_memory_is_linear():
    y = noise(4000, 0)
    pr.bai_perron(y[:100])
    tracemalloc.start()
    pr.bai_perron(y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50 * y.nbytes


def test_choosing_the_most_breaks_allowed_is_flagged():
    with pytest.warns(pr.BoundaryWarning, match="Raise max_breaks"):
        pr.bai_perron(series("realint"), max_breaks=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"X": np.ones((50, 1))}, "one row for each"),
        ({"X": np.ones((114, 2))}, "collinear"),
        ({"X": np.r_[np.nan, np.ones(113)]}, "X has 1 missing"),
        ({"trim": 0.6}, "below 0.5"),
        ({"trim": 1}, "cannot fit 1 regressor"),
        ({"trim": 57}, "more than 114"),
        ({"n_breaks": 6}, "room for 5"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(pr.InputError, match=message):
        pr.bai_perron(series("lynx"), **options)
