import numpy as np
import pyelw
import pytest

import pyregime as pr
from pyregime.memory.exact_objective import exact_whittle_objective
from tests.support.checks import assert_matches_r, flags_allowed
from tests.support.series import NAMES, exchange_rate_volatility, fractional, series


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "options",
    [{}, {"bandwidth": 0.8}, {"m": 20, "trend_order": 2}, {"bounds": (0.2, 1.2)}],
    ids=str,
)
def test_felw_matches_the_own_r_reference(r, name, options):
    with flags_allowed():
        assert_matches_r(pr.felw(series(name), **options))


@pytest.mark.parametrize("d", [-0.4, 0.0, 0.3, 0.55, 0.7, 1.0, 1.6])
@pytest.mark.parametrize("trend_order", [0, 1])
def test_felw_matches_pyelw(d, trend_order):
    x = 7 + fractional(1500, 11, d)
    peer = pyelw.TwoStepELW(trend_order=trend_order).fit(x)
    ours = pr.felw(x, trend_order=trend_order)
    assert ours.d == pytest.approx(peer.d_hat_, abs=1e-6)
    assert (ours.m, ours.se) == (peer.m_, pytest.approx(peer.se_))


@pytest.mark.parametrize(
    ("name", "published"),
    {"aud": 0.3016, "gbp": 0.3550, "cad": 0.3207, "jpy": 0.2922, "chf": 0.3202}.items(),
)
def test_felw_reproduces_boutahar_table_3(name, published):
    estimate = pr.felw(exchange_rate_volatility(f"usd_{name}"))
    assert estimate.d == pytest.approx(published, abs=0.0002)
    assert estimate.se == pytest.approx(0.0337, abs=0.0001)


def direct_objective(x, m, d):
    weight = (1 - np.cos(4 * np.pi * np.clip(d - 0.5, 0, 0.25))) / 2
    lags = np.arange(1, len(x))
    filtered = np.convolve(x - weight * x[0], np.r_[1, np.cumprod((lags - 1 - d) / lags)])[: len(x)]
    power = (np.abs(np.fft.rfft(filtered)[1 : m + 1]) ** 2).sum()
    return np.log(power) - 2 * d * np.log(2 * np.pi * np.arange(1, m + 1) / len(x)).mean()


@pytest.mark.parametrize("nobs", [16, 257, 3000])
@pytest.mark.parametrize("memory", [-0.4, 0.4, 1.5])
def test_the_fast_objective_equals_direct_filtering(nobs, memory):
    x, m = fractional(nobs, 0, memory), int(nobs**0.65)
    for d in (-1.0, -0.99, -0.5, 0.0, 0.3, 0.6, 1.0, 1.5, 2.2, 3.9):
        fast = exact_whittle_objective(x, m, [d], x[0])[0]
        assert fast == pytest.approx(direct_objective(x, m, d), abs=1e-9)


@pytest.mark.parametrize("seed", range(30))
def test_felw_finds_the_global_minimum_when_the_first_value_is_far_out(seed):
    x = fractional(200, seed, 0.65)
    x[0] += 3 + seed
    x -= x.mean()
    estimate = pr.felw(x)
    scanned = min(direct_objective(x, estimate.m, d) for d in np.linspace(-1, 2.2, 641))
    assert direct_objective(x, estimate.m, estimate.d) <= scanned + 1e-10


def test_an_estimate_on_a_bound_is_flagged():
    with pytest.warns(pr.BoundaryWarning, match="end of the bounds"):
        estimate = pr.felw(fractional(500, 0, 1.0), bounds=(-0.2, 0.4))
    assert estimate.d == 0.4
    assert "end of the bounds" in estimate.provenance.warnings[0]


def test_a_pure_trend_is_refused():
    with pytest.raises(pr.InputError, match="deterministic"):
        pr.felw(np.arange(100.0), trend_order=1)


@pytest.mark.parametrize("name", NAMES[:-1])
@pytest.mark.parametrize("mean", ["auto", "first", "zero"])
def test_exact_local_whittle_matches_the_own_r_reference(r, name, mean):
    assert_matches_r(pr.exact_local_whittle(series(name), mean=mean))


@pytest.mark.parametrize("d", [-0.4, 0.3, 0.9, 1.7])
@pytest.mark.parametrize(("mean", "theirs"), [("zero", "none"), ("sample", "mean")])
def test_exact_local_whittle_matches_pyelw(d, mean, theirs):
    x = fractional(1000, 5, d)
    peer = pyelw.ELW(mean_est=theirs).fit(x)
    assert pr.exact_local_whittle(x, mean=mean).d == pytest.approx(peer.d_hat_, abs=1e-6)


@pytest.mark.parametrize("d", [0.2, 1.4])
def test_the_automatic_mean_suits_any_d(d):
    estimate = pr.exact_local_whittle(100 + fractional(4000, 1, d))
    assert estimate.d == pytest.approx(d, abs=3 * estimate.se)
    assert estimate.se_estimated == pytest.approx(estimate.se, rel=0.25)
