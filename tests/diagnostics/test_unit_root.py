import numpy as np
import pytest
from arch import unitroot

import pyregime as pr
from tests.support.checks import assert_matches_r
from tests.support.series import NAMES, autoregression, noise, series

KERNELS = [
    {},
    {"bandwidth": 6},
    {"bandwidth": 0},
    {"kernel": "quadratic-spectral"},
    {"kernel": "quadratic-spectral", "bandwidth": "andrews"},
]
LEVEL = "level is large"


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("lags", [None, 0, 3])
@pytest.mark.parametrize(
    ("test", "trend"), [("adf", "n"), ("adf", "c"), ("adf", "ct"), ("dfgls", "c"), ("dfgls", "ct")]
)
def test_dickey_fuller_matches_urca(r, name, lags, test, trend):
    assert_matches_r(
        getattr(pr, f"{test}_test")(series(name), trend, lags), *[LEVEL] * (name == "level")
    )


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("options", KERNELS, ids=str)
def test_the_kernel_tests_match_r(r, name, options):
    y, level = series(name), [LEVEL] * (name == "level")
    for trend in ("c", "ct"):
        assert_matches_r(pr.kpss_test(y, trend, **options), *level)
        assert_matches_r(pr.ers_test(y, trend, **options), *["removes the drift"] * (trend == "ct"))
        assert_matches_r(pr.phillips_perron_test(y, trend, **options), "moments of y[t]", *level)
    for form in ("tau", "rho"):
        assert_matches_r(pr.schmidt_phillips_test(y, form, **options), "by up to 4", *level)


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_without_urca_the_own_reference_checks_ers(r, hide, trend):
    hide("urca")
    check = assert_matches_r(pr.ers_test(series("linear"), trend))
    assert (check.verdict, check.evidence) == ("agree", "own R reference")


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_phillips_perron_and_kpss_match_arch(trend):
    y = np.cumsum(series("linear"))
    for ours, theirs in (
        (pr.phillips_perron_test(y, trend, bandwidth=5), unitroot.PhillipsPerron(y, 5, trend)),
        (
            pr.kpss_test(series("linear"), trend, bandwidth=5),
            unitroot.KPSS(series("linear"), 5, trend),
        ),
    ):
        assert ours.statistic == pytest.approx(theirs.stat, rel=1e-9)
        assert ours.pvalue == pytest.approx(theirs.pvalue, abs=0.005)


@pytest.mark.parametrize(
    ("test", "option", "published"),
    [
        ("adf", "ct", -3.4127),
        ("phillips_perron", "ct", -3.4127),
        ("schmidt_phillips", "tau", -3.02),
        ("schmidt_phillips", "rho", -18.1),
        ("kpss", "c", 0.463),
        ("kpss", "ct", 0.146),
        ("ers", "c", 3.26),
        ("ers", "ct", 5.62),
        ("dfgls", "c", -1.9393),
    ],
)
def test_critical_values_are_the_published_ones(test, option, published):
    found = getattr(pr, f"{test}_test")(series("linear"), option).critical_values[0.05]
    assert found == pytest.approx(published, rel=0.02)


@pytest.mark.parametrize("test", ["phillips_perron", "schmidt_phillips", "ers", "kpss"])
def test_size_and_power(test):
    run = getattr(pr, f"{test}_test")
    null, other = (noise(500, 0).cumsum(), autoregression(500, 0))[:: -1 if test == "kpss" else 1]
    draws = (
        noise(500, seed) if test == "kpss" else noise(500, seed).cumsum() for seed in range(500)
    )
    assert 0.025 <= np.mean([run(y).pvalue < 0.05 for y in draws]) <= 0.08
    assert run(other).pvalue < 0.01 < run(null).pvalue
