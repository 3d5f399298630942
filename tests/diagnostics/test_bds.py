import tracemalloc

import numpy as np
import pytest

import pyregime as pr
from tests.support.checks import assert_matches_r
from tests.support.series import NAMES, noise, series


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "options",
    [{}, {"max_dim": 20, "eps": 1.5}, {"max_dim": 5, "eps": [0.3, 0.7], "scale": "pairs"}],
    ids=str,
)
def test_matches_tseries(r, name, options):
    assert_matches_r(pr.bds_test(series(name), **options), "exceeds 16")


def test_tseries_changes_its_answer_above_dimension_16(r):
    y = series("linear")
    assert pr.crosscheck(pr.bds_test(y, 16, 1.5)).verdict == "agree"
    with pytest.warns(pr.KnownDifferenceWarning, match="exceeds 16"):
        assert pr.crosscheck(pr.bds_test(y, 17, 1.5, engine="r")).verdict == "known difference"


def test_a_distance_equal_to_the_radius_is_close_in_both(r):
    assert_matches_r(pr.bds_test(series("ties"), eps=[2, 3], scale="absolute"))


def test_a_share_of_pairs_gives_that_quantile_of_the_distances():
    y = series("volatility")
    distances = np.abs(y[:, None] - y)[np.triu_indices(len(y), 1)]
    expected = np.quantile(distances, 0.7, method="inverted_cdf")
    assert pr.bds_test(y, scale="pairs").radii == (pytest.approx(expected, rel=1e-12),)


def test_long_runs_do_not_wrap_around(r):
    assert_matches_r(pr.bds_test(np.append(np.zeros(700), series("linear")), 4, 1.0))


def test_memory_is_linear():
    y = noise(10_000, 0)
    pr.bds_test(y[:100])
    tracemalloc.start()
    pr.bds_test(y, 20, 1.0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30 * y.nbytes


def test_a_radius_that_holds_every_pair_is_refused():
    with pytest.raises(pr.InputError, match="all pairs are close"):
        pr.bds_test(series("linear"), eps=100)
