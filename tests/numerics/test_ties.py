import numpy as np
import pytest

from pyregime.numerics import ties
from tests.support.series import noise

TICKS = 1500 + np.cumsum(np.round(2 * noise(3000, 0)))


def exact_order():
    """By the ratio of two whole numbers, which is correctly rounded, so that ties are exact."""
    pairs = np.array([TICKS[1:], TICKS[:-1]])
    return np.argsort(pairs.max(axis=0) / pairs.min(axis=0), kind="stable")


@pytest.mark.parametrize("unit", [1e-30, 100 / np.log(10), 1e30])
@pytest.mark.parametrize("tick", [1e-4, 25.0])
def test_returns_rank_as_exact_arithmetic_ranks_them(unit, tick):
    for returns in (np.diff(np.log(tick * TICKS)), np.log(TICKS[1:] / TICKS[:-1])):
        assert np.array_equal(ties.rank(unit * np.abs(returns)).order, exact_order())
    assert not np.array_equal(np.argsort(np.abs(returns), kind="stable"), exact_order())


def test_ties_take_their_largest_value():
    values = np.array([0.1 + 0.2, 2.0, 0.3, -1.0, 1e-17, 0.0, 5.0])
    assert ties.merged(values).tolist() == [0.1 + 0.2, 2.0, 0.1 + 0.2, -1.0, 1e-17, 1e-17, 5.0]
    assert ties.rank(values).order.tolist() == [3, 4, 5, 0, 2, 1, 6]
    assert (values > ties.boundary(values, 0.3)).tolist() == [0, 1, 0, 0, 0, 0, 1]


@pytest.mark.parametrize(
    "values",
    [noise(1000, 1), np.append(noise(15, 1), 1e30), 1e12 + noise(5000, 1), [1.0, 0.0], [1.0]],
    ids=["ordinary", "an outlier", "far from zero", "two", "one"],
)
def test_distinct_values_stay_distinct(values):
    assert np.array_equal(ties.merged(np.array(values)), values)
