import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pyregime.numerics.sorting import argsort


def assert_sorts(values):
    order = argsort(values)
    assert sorted(order) == list(range(len(values)))
    np.testing.assert_array_equal(values[order], np.sort(values))


@settings(deadline=None)
@given(st.lists(st.floats(), max_size=60))
def test_it_sorts_any_numbers(values):
    assert_sorts(np.array(values))


def test_it_sorts_long_series_with_ties_heavy_tails_and_a_high_level():
    normal = np.random.default_rng(1).standard_normal(5000)
    for values in (normal, normal.round(1), 1 / normal, normal + 1e12, np.append(normal, 1e50)):
        assert_sorts(values)
