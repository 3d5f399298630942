import csv
import io
import re

import numpy as np
import pytest
from scipy import stats

import pyregime as pr
from tests.modeling.models import CASES, EXOG, Y
from tests.support.checks import flags_allowed


@pytest.fixture(autouse=True)
def _flags():
    with flags_allowed():
        yield


@pytest.fixture
def fits():
    return {"one lag": pr.SETAR(Y, 1).fit(), "x & y": pr.SETAR(Y, (3, 1), exog=EXOG).fit()}


def test_models_are_compared_on_their_common_observations(fits):
    table = pr.compare_models(fits).xs("value", axis=1, level=1)
    short, long = fits.values()
    llf = stats.norm.logpdf(short.resid[2:], scale=np.sqrt(short.ssr / short.nobs)).sum()
    assert table.loc["N"].tolist() == [297, 297]
    assert table.loc["log-likelihood"].tolist() == pytest.approx([llf, long.llf])
    assert table.loc["BIC"].tolist() == pytest.approx([-2 * llf + 6 * np.log(297), long.bic])


def test_the_ranking_does_not_depend_on_the_units():
    """Each model's own AIC does, since they sum over different numbers of observations."""
    gaps = []
    for y in (Y, Y * 1e4):
        fits = [pr.SETAR(y, 1).fit(), pr.SETAR(y, 6).fit(), pr.ARFIMA(y, (1, 0)).fit()]
        fits.append(pr.SEMIFARMA(y, volatility="garch", differences=1, trend="none").fit())
        gaps.append(pr.compare_models(fits).loc["AIC"].dropna().diff().iloc[1:])
    np.testing.assert_allclose(*gaps, atol=1e-3)


@pytest.mark.parametrize("name", CASES)
def test_the_densities_add_up_to_the_likelihood(name):
    fit = CASES[name].fit()
    assert fit.llf_obs.index.equals(fit.resid.index)
    if not np.isfinite(
        getattr(fit, "bandwidth", np.nan)
    ):  # A restricted likelihood has one more term.
        assert fit.llf_obs.sum() == pytest.approx(fit.llf, rel=1e-9)


@pytest.mark.parametrize(
    "y", [Y, Y.reset_index(drop=True), Y.to_numpy()], ids=["dates", "numbers", "array"]
)
def test_fits_to_parts_of_one_series_can_be_compared(y):
    for part, count in ((y[50:], 249), (y[:200], 199)):
        fits = [pr.SETAR(y, 1).fit(), pr.SETAR(part, 1).fit()]
        with pytest.warns(pr.PyregimeWarning, match="favours a model that was fitted to those"):
            table = pr.compare_models(fits)
        assert table.loc["N"].dropna().tolist() == [count, count]


@pytest.mark.parametrize("other", [2 * Y, Y.diff().dropna(), Y.shift(1).dropna()])
def test_fits_to_another_series_are_refused(other):
    with pytest.raises(pr.InputError, match="another series"):
        pr.compare_models([pr.SETAR(Y, 1).fit(), pr.SETAR(other, 1).fit()])


def test_estimates_stand_over_their_errors(fits):
    short, long = fits.values()
    table = pr.model_table(fits, digits=2).table
    row = list(table.index).index("low.L1")
    assert table.iloc[row].tolist() == [f"{fit.params['low.L1']:.2f}" for fit in fits.values()]
    assert table.iloc[row + 1].tolist() == [f"({fit.bse['low.L1']:.2f})" for fit in fits.values()]
    assert table.loc["low.rate"].tolist() == ["", f"{long.params['low.rate']:.2f}"]
    assert table.loc["threshold", "one lag"] == f"{short.thresholds[0]:.2f}"
    assert table.loc["N"].tolist() == ["299", "297"]
    assert table.loc["AIC", "x & y"] == f"{long.aic:.2f}"


def test_stars_follow_the_p_values(fits):
    fit = fits["x & y"]
    for stars, levels in ((True, (0.1, 0.05, 0.01)), ([0.001, 0.5], (0.5, 0.001)), (False, ())):
        cells = pr.model_table([fit], stars=stars).table.iloc[:, 0]
        expected = [sum(p < level for level in levels) for p in fit.pvalues]
        assert [cells[name].count("*") for name in fit.param_names] == expected
    assert "* p < 0.1, ** p < 0.05, *** p < 0.01" in repr(pr.model_table([fit], stars=True))


def test_every_form_has_the_cells_and_leaves_the_empty_ones_empty(fits):
    made = pr.model_table(fits, stars=True)
    forms = (repr(made), made._repr_html_(), made.to_markdown(), made.to_latex(), made.to_csv())
    for text in forms:
        assert not re.search(r"\b(nan|none)\b", text, re.IGNORECASE)
        assert "do not rank them" in " ".join(text.split())
    rows = list(csv.reader(io.StringIO(made.to_csv())))[1 : 1 + len(made.table)]
    assert [row[1:] for row in rows] == made.table.to_numpy().tolist()
    assert r"x \& y" in made.to_latex()
    assert "x &amp; y" in made._repr_html_()
    assert re.search(r"low\.rate &  & \$-?\d\.\d{3}", made.to_latex())
    assert re.search(r"\{\}\^\{\*\*\*\}\$", made.to_latex())


def test_small_numbers_keep_their_digits():
    fit = pr.SETAR(Y * 1e-6, 1).fit()
    made = pr.model_table([fit])
    assert made.table.iloc[0, 0] == f"{fit.params.iloc[0]:.2e}"
    assert made.table.iloc[1, 0] == f"({fit.bse.iloc[0]:.2e})"
    assert r"\times 10^{-7}" in made.to_latex()


def test_a_fits_warnings_stay_under_the_table():
    fit = pr.SDAR(Y).fit()
    assert fit.provenance.warnings
    assert pr.model_table({"M": fit}).notes[1:] == tuple(f"M: {t}" for t in fit.provenance.warnings)


@pytest.mark.parametrize("fits", [{}, [], [1], "fit", {"d": pr.SETAR(Y, 1)}])
@pytest.mark.parametrize("table", [pr.model_table, pr.compare_models])
def test_only_fits_are_taken(table, fits):
    with pytest.raises(pr.InputError, match="fitted models"):
        table(fits)


@pytest.mark.parametrize("dist", ["t", "skewt", "ged"])
def test_the_densities_follow_the_errors_law(dist):
    fit = pr.SEMIFARMA(Y, volatility="garch", dist=dist, trend="constant").fit()
    assert fit.llf_obs.sum() == pytest.approx(fit.llf, rel=1e-9)
