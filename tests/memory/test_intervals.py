"""The errors behind the intervals of d, against published figures and known simulated values."""

import functools

import numpy as np
import pytest

import pyregime as pr
from pyregime.memory.fractional import difference
from pyregime.memory.standard_errors import power_after_detrending
from tests.support.checks import flags_allowed
from tests.support.series import noise


@pytest.mark.parametrize(
    ("nobs", "m", "published"), [(1632, 130, 0.060), (8432, 1383, 0.018), (492, 40, 0.123)]
)
def test_hurvich_and_chen_table_3(nobs, m, published):
    # As pyelw lists it. Their equation (11) gives 0.060, 0.017 and 0.121, there as here.
    estimate = pr.local_whittle(noise(nobs, 0), m=m, taper="hurvich-chen")
    assert estimate.se == estimate.se_adjusted == pytest.approx(published, abs=0.002)


@functools.cache
def draws():
    return [pr.ARFIMA.simulate({"d": 0.3}, 500, seed=seed).to_numpy() for seed in range(600)]


@pytest.mark.parametrize(
    ("estimator", "options"),
    [
        *[("local_whittle", {"taper": taper}) for taper in (None, "hurvich-chen", "bartlett")],
        *[("local_whittle", {"taper": taper}) for taper in ("cosine", "kolmogorov")],
        ("felw", {}),
        ("exact_local_whittle", {}),
        ("smoothed_gph", {"window": "rectangular"}),
    ],
    ids=str,
)
def test_intervals_cover_on_few_frequencies(estimator, options):
    with flags_allowed():
        fits = [getattr(pr, estimator)(x, m=20, **options) for x in draws()]
    lower, upper = np.array([fit.conf_int() for fit in fits]).T
    assert np.mean((lower < 0.3) & (upper > 0.3)) == pytest.approx(0.95, abs=0.027)  # 3 errors.
    assert all((fit.pvalue < 0.05) == (fit.conf_int()[0] * fit.conf_int()[1] > 0) for fit in fits)


def test_the_power_after_detrending_is_that_of_the_matrices():
    nobs, d = 60, 0.35
    terms = np.linalg.qr(np.vander(np.arange(nobs), 3, increasing=True))[0][:, 1:]
    series = difference(np.eye(nobs), -d)
    filtered = difference(series - series @ terms @ terms.T, d)
    expected = np.mean(np.abs(np.fft.rfft(filtered)[:, 1:11]) ** 2, axis=0)
    assert power_after_detrending(nobs, 10, 2, d) == pytest.approx(expected)


def test_the_adjusted_error_counts_the_bias_of_a_removed_trend():
    fits = [pr.felw(x, m=22, trend_order=2) for x in draws()[:300]]
    error = np.sqrt(np.mean([(fit.d - 0.3) ** 2 for fit in fits]))
    assert np.mean([fit.se_adjusted for fit in fits]) == pytest.approx(error, rel=0.2)
    assert fits[0].se < 0.6 * error
