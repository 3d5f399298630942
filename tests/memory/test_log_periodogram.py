import numpy as np
import pytest

import pyregime as pr
from tests.support.checks import assert_matches_r
from tests.support.series import NAMES, fractional, series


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
