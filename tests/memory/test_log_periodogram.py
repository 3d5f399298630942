import numpy as np
import pytest

import pyregime as pr
from tests.support.checks import assert_matches_r, flags_allowed
from tests.support.series import NAMES, autoregression, fractional, prices, series


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "options", [{}, {"bandwidth": 0.8}, {"m": 27}, {"bandwidth": 0.8, "regressor": "log"}], ids=str
)
def test_gph_matches_r(r, name, options):
    assert_matches_r(pr.gph(series(name), **options))


def test_the_log_regressor_is_not_credited_to_fracdiff(r):
    check = pr.crosscheck(pr.gph(series("lynx"), bandwidth=0.8, regressor="log"))
    assert check.evidence == "own R reference"
    assert "fracdiff" not in str(check)


def test_gph_recovers_d_with_the_stated_error():
    estimates = [pr.gph(fractional(2000, seed, 0.3), bandwidth=0.65) for seed in range(200)]
    d, se = np.array([estimate.d for estimate in estimates]), estimates[0].se
    assert d.mean() == pytest.approx(0.3, abs=3 * se / np.sqrt(200))
    assert d.std() == pytest.approx(se, rel=0.15)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bandwidth": 1.2}, "below 1"),
        ({"bandwidth": 0.99}, "from 3 to 57"),
        ({"m": 2}, "from 3 to 57"),
        ({"m": 10.5}, "whole number"),
        ({"regressor": "cosine"}, "'sine', 'log'"),
        ({"engine": "R"}, "'native', 'r'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(pr.InputError, match=message):
        pr.gph(series("lynx"), **options)


def test_a_periodic_series_is_refused():
    with pytest.raises(pr.InputError, match="periodogram is zero"):
        pr.gph(np.tile([0.0, 1.0], 100))


WINDOWS = ["parzen", "rectangular", "bartlett", "daniell", "tukey", "bartlett-priestley"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("options", [{}, {"bandwidth": 0.8}, {"m": 20, "lags": 31}], ids=str)
def test_smoothed_gph_matches_fracdiff(r, name, options):
    assert "fdSperio" in assert_matches_r(pr.smoothed_gph(series(name), **options)).against


@pytest.mark.parametrize("name", ["lynx", "volatility", "ties", "level"])
@pytest.mark.parametrize("window", WINDOWS[1:])
def test_other_windows_match_the_own_r_reference(r, name, window):
    with flags_allowed():
        assert_matches_r(pr.smoothed_gph(series(name), 0.8, window=window))


def test_negative_ordinates_are_reported():
    with pytest.warns(pr.DataWarning, match="negative at"):
        assert pr.smoothed_gph(series("lynx"), 0.8, window="rectangular").dropped > 0


@pytest.mark.parametrize("window", ["parzen", "bartlett", "daniell"])
def test_the_adjusted_error_is_the_true_one_and_the_published_one_is_not(window):
    estimates = [pr.smoothed_gph(fractional(2000, s, 0.2), 0.65, window=window) for s in range(300)]
    spread = np.std([estimate.d for estimate in estimates])
    assert estimates[0].se_adjusted == pytest.approx(spread, rel=0.15)
    assert estimates[0].se < 0.8 * spread


@pytest.mark.parametrize(
    ("window", "d", "tvalue"),
    [
        ("rectangular", 0.0293, 2.6160),
        ("bartlett", 0.0271, 4.1915),
        ("daniell", 0.0271, 3.4235),
        ("tukey", 0.0277, 3.9173),
        ("parzen", 0.0274, 4.7018),
        ("bartlett-priestley", 0.0285, 3.2790),
    ],
)
def test_chikhi_table_5_on_a_close_copy(window, d, tvalue):
    returns = pr.log_returns(prices("djia"))
    estimate = pr.smoothed_gph(returns, 0.8, window=window, lags=len(returns))
    # The paper's truncation point is not given. It cancels in the ratio of two windows' errors.
    bartlett = pr.smoothed_gph(returns, 0.8, window="bartlett", lags=len(returns))
    assert estimate.se / bartlett.se == pytest.approx(d / tvalue / (0.0271 / 4.1915), rel=0.004)
    assert estimate.d == pytest.approx(d, abs=estimate.se)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("degree", [1, 2])
def test_andrews_guggenberger_matches_the_own_r_reference(r, name, degree):
    assert_matches_r(pr.andrews_guggenberger(series(name), degree=degree))


def test_andrews_guggenberger_removes_most_of_the_bias():
    draws = [autoregression(2000, seed, 0.4) for seed in range(200)]
    plain = np.mean([pr.gph(y, 0.75).d for y in draws])
    assert plain > 0.06
    assert abs(np.mean([pr.andrews_guggenberger(y, 0.75).d for y in draws])) < plain / 3
