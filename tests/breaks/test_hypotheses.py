import dataclasses

import numpy as np
import pandas as pd
import pytest

import pyregime as pr
from pyregime.breaks.null_law import null_draws
from pyregime.numerics.sup_chi2 import sup_chi2_sf
from tests.support.checks import assert_matches_r, flags_allowed
from tests.support.series import NAMES, noise, series


def regressors(nobs, count=2):
    return np.round(
        np.column_stack([np.ones(nobs), *(noise(nobs, 9 + i) for i in range(count - 1))]), 9
    )


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("design", ["mean", "regression", "partial"])
@pytest.mark.parametrize(
    "options",
    [{}, {"cov_type": "unequal"}, {"cov_type": "hac"}, {"cov_type": "hac", "prewhiten": False}],
    ids=str,
)
def test_the_statistics_match_r(r, name, design, options):
    columns = {
        "mean": {},
        "regression": {"X": regressors(80)},
        "partial": {"Z": regressors(80)[:, 1]},
    }
    test = pr.break_tests(series(name)[:80], max_breaks=3, **columns[design], **options)
    assert_matches_r(test, "mbreaks", *["level is large"] * (name == "level"))


def test_realint_has_the_statistics_that_mbreaks_publishes():
    test = pr.break_tests(series("realint"), trim=15, cov_type="hac")
    assert test.sup_f[:3] == pytest.approx([57.906, 43.014, 33.323], abs=5e-4)
    assert test.sequential[:2] == pytest.approx([33.927, 14.725], abs=5e-4)


@pytest.mark.parametrize(
    ("count", "published"),
    [
        (1, [8.58, 7.22, 5.96, 4.99, 3.91, 8.88, 10.13, 11.14]),
        (2, [11.47, 9.75, 8.36, 7.19, 5.85, 11.70, 12.95, 14.03]),
        (3, [13.98, 11.99, 10.39, 9.05, 7.46, 14.23, 15.72, 16.83]),
    ],
)
def test_critical_values_are_bai_and_perrons(count, published):
    # Both sets are simulated, with a standard error near 1%.
    table = pr.break_tests(noise(1000, 0), regressors(1000, count)).table
    assert table["5%"].iloc[:8].tolist() == pytest.approx(published, rel=0.03)


@pytest.mark.parametrize(("count", "trim"), [(1, 0.05), (12, 0.22)])
def test_the_simulated_law_of_one_break_is_the_diffusions(count, trim):
    critical = np.quantile(null_draws(1000, int(1000 * trim), count, 1), 0.95)
    # The continuous supremum is a little larger than that over 1000 steps.
    assert 0.05 < sup_chi2_sf(critical, count, 2 * np.log(1 / trim - 1)) < 0.063


def test_sequential_pvalues_and_critical_values_are_bai_and_perrons():
    # For one regressor and 15% trimming, from mbreaks' tables: supF(2|1) to supF(5|4).
    published = {0.1: [8.51, 9.41, 10.04, 10.58], 0.05: [10.13, 11.14, 11.83, 12.25]}
    tests = pr.break_tests(noise(1000, 0))
    for level, critical in published.items():
        table = dataclasses.replace(tests, sequential=critical).table.loc["supF(2|1)":]
        assert table[f"{level:.0%}"].tolist() == pytest.approx(critical, rel=0.03)
        # The tail falls by 15% as a critical value rises by 3%. One segment's tail is 50% less.
        assert table["pvalue"].tolist() == pytest.approx([level] * 4, rel=0.15)
    with flags_allowed():
        chosen = pr.bai_perron(noise(1000, 0), criterion="sequential").options["critical"]
    assert chosen == pytest.approx([8.58, *published[0.05]], rel=0.03)


def test_a_statistic_at_its_critical_value_has_that_pvalue():
    table = pr.break_tests(series("realint"), trim=15, cov_type="hac").table
    assert ((table["statistic"] > table["5%"]) == (table["pvalue"] < 0.05)).all()


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("count", [1, 3])
def test_chow_matches_strucchange(r, name, count):
    y = series(name)
    assert_matches_r(
        pr.chow_test(y, 40, regressors(len(y), count)), *["level is large"] * (name == "level")
    )


def test_chow_takes_a_date():
    y = pd.Series(series("realint"), pd.period_range("1961Q1", periods=103, freq="Q"))
    assert pr.chow_test(y, "1972Q3").statistic == pr.chow_test(y, 47).statistic
    with pytest.raises(pr.InputError, match="count or a label"):
        pr.chow_test(y, "never")
