import functools
import itertools
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import pyregime as pr
from tests.support.checks import assert_matches_r, flags_allowed
from tests.support.series import NAMES, noise, series

WILD = "can leave the sample"


def direct_ssr(y, X, breaks):
    pieces = zip(np.split(X, breaks), np.split(y, breaks), strict=True)
    return sum(((b - a @ np.linalg.lstsq(a, b)[0]) ** 2).sum() for a, b in pieces)


def trend(nobs):
    return np.column_stack([np.ones(nobs), np.arange(nobs)])


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "options",
    [{}, {"n_breaks": 0}, {"trim": 0.1, "n_breaks": 3}, {"trim": 30, "criterion": "lwz"}],
    ids=str,
)
def test_breaks_in_the_mean_match_strucchange(r, name, options):
    with flags_allowed():
        assert_matches_r(pr.bai_perron(series(name), **options), WILD)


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
    assert_matches_r(
        result, WILD, *{"level": ["level is large"], "ties": ["collinear"]}.get(name, [])
    )


def test_strucchange_misstates_the_ssr_of_its_own_break_after_tied_rows(r):
    y = series("ties")[1:150]
    X = np.column_stack([np.ones(149), series("ties")[:149]])
    with flags_allowed():
        from_r = pr.bai_perron(y, X, n_breaks=1, max_breaks=3, engine="r")
    assert any("collinear" in text for text in from_r.provenance.warnings)
    native = pr.bai_perron(y, X, n_breaks=1)
    assert native.ssr == pytest.approx(direct_ssr(y, X, native.breaks), rel=1e-10)
    assert from_r.ssr < native.ssr < direct_ssr(y, X, from_r.breaks)


@pytest.mark.parametrize("engine", ["native", "r"])
@pytest.mark.filterwarnings("ignore:strucchange's interval")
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


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "options",
    [
        {"partial": True},
        {"partial": True, "cov_type": "hac", "criterion": "sequential"},
        {"cov_type": "hac", "n_breaks": 2},
        {"cov_type": "unequal", "criterion": "sequential"},
    ],
    ids=str,
)
def test_partial_change_and_robust_errors_match_r(r, name, options):
    y, options = series(name)[:100], dict(options)
    Z = np.round(noise(100, 9), 9) if options.pop("partial", False) else None
    with flags_allowed():
        assert_matches_r(pr.bai_perron(y, Z=Z, max_breaks=3, **options), "mbreaks")


@pytest.mark.parametrize("seed", range(10))
def test_partial_change_equals_brute_force(seed):
    y = np.cumsum(noise(46, seed)) + np.repeat([0, 2], 23)
    y, lagged = y[1:], y[:-1]

    def ssr(breaks):
        steps = np.arange(45)[:, None] >= np.array([0, *breaks])
        return np.linalg.lstsq(np.column_stack([steps, lagged]), y)[1][0]

    allowed = [b for b in itertools.combinations(range(45), 2) if np.diff([0, *b, 45]).min() >= 6]
    result = pr.bai_perron(y, Z=lagged, n_breaks=2, trim=6)
    assert result.breaks == min(allowed, key=ssr)
    assert result.ssr == pytest.approx(ssr(result.breaks))


def test_every_criterion_finds_two_or_three_breaks_in_realint():
    found = {
        name: pr.bai_perron(series("realint"), criterion=name, cov_type="hac").n_breaks
        for name in ("bic", "lwz", "sequential")
    }
    assert found == {"bic": 2, "lwz": 2, "sequential": 3}


def test_intervals_are_on_the_index_and_stay_in_the_sample(r):
    index = pd.period_range("1961Q1", periods=103, freq="Q")
    result = pr.bai_perron(pd.Series(series("realint"), index), n_breaks=5)
    check = assert_matches_r(result, WILD)
    assert check.verdict == "known difference"
    table = result.conf_int()
    assert ((index[0] <= table["lower"]) & (table["lower"] <= table["date"])).all()
    assert ((table["date"] <= table["upper"]) & (table["upper"] < index[-1])).all()
    assert len(result.plot().patches) == 5
    pyplot.close("all")


def test_intervals_cover_the_true_date():
    shift, spread = np.repeat([0, 1.0], 150), np.repeat([1, 1.5], 150)
    tables = (
        pr.bai_perron(shift + spread * noise(300, s), n_breaks=1, max_breaks=1).conf_int()
        for s in range(500)
    )
    assert (
        0.92 <= np.mean([table["lower"][0] <= 149 <= table["upper"][0] for table in tables]) <= 0.98
    )


def test_coefficients_and_errors_are_each_segments_own():
    result = pr.bai_perron(series("realint"), cov_type="unequal")
    segments = np.split(series("realint"), result.breaks)
    assert result.params["X0"].tolist() == pytest.approx([y.mean() for y in segments])
    assert result.bse["X0"].tolist() == pytest.approx([y.std() / np.sqrt(len(y)) for y in segments])
    assert (result.resid**2).sum() == pytest.approx(result.ssr)


def test_no_break_has_empty_intervals_and_a_summary():
    result = pr.bai_perron(np.sin(np.arange(100)))
    assert result.conf_int().empty
    assert "none" in repr(result)
