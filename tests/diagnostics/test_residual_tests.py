import numpy as np
import pytest
from statsmodels.stats import diagnostic

import pyregime as pr
from tests.support.checks import assert_matches_r, flags_allowed, run_method
from tests.support.series import NAMES, noise, returns, series


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("test", ["ljung_box", "mcleod_li", "arch_lm", "breusch_pagan", "white"])
@pytest.mark.parametrize("lags", [1, 3])
def test_matches_r(r, name, test, lags):
    result = getattr(pr, f"{test}_test")(series(name), lags=lags)
    assert_matches_r(result, *["level is large"] * (name == "level"))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("test", ["jarque_bera", "anderson_darling", "kolmogorov_smirnov"])
def test_normality_matches_r(r, name, test):
    assert_matches_r(getattr(pr, f"{test}_test")(series(name)), "Stephens")


def test_anderson_darling_survives_a_crash(r):
    assert_matches_r(pr.anderson_darling_test(np.append(series("linear"), 60)))


def test_a_dummy_regressor_counts_once_in_whites_test(r):
    X = np.round(np.column_stack([noise(200, 1), np.arange(200) > 80]), 9)
    assert assert_matches_r(pr.white_test(series("linear"), X)).native.df == (4,)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arch_lm_is_statsmodels():
    expected = diagnostic.het_arch(returns() - returns().mean(), 4)[0]
    assert pr.arch_lm_test(returns(), 4).statistic == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    "name",
    [
        "ARFIMA",
        "LSTAR",
        "SDAR",
        "SEMIFARMA",
        "SETAR",
        "SmoothMemory",
        "ThresholdMemory.arranged",
        "bai_perron",
    ],
)
def test_every_fitted_model_has_diagnostics(name):
    table = run_method(name, series("volatility")).diagnostics()
    assert len(table) == 9
    assert table["pvalue"].between(0, 1).all()


def test_diagnostics_tell_a_good_variance_model_from_none():
    with flags_allowed():
        plain, garch = (
            pr.SEMIFARMA(returns(), (1, 1), name).fit() for name in ("constant", "garch")
        )
    assert plain.diagnostics().loc["ARCH-LM(10)", "pvalue"] < 1e-10
    assert garch.diagnostics().loc["ARCH-LM(10)", "statistic"] < 30
    assert (
        garch.diagnostics().loc["Ljung-Box(10)", "pvalue"]
        == pr.ljung_box_test(garch.std_resid, 10, 2).pvalue
    )


def test_fitted_coefficients_lower_the_p_value_as_in_r(r):
    errors = np.round(noise(200, 0), 9)
    plain, fitted = (pr.ljung_box_test(errors, 10, count) for count in (0, 2))
    assert 0.01 < fitted.pvalue < plain.pvalue
    assert_matches_r(fitted)
