"""Sorting a few thousand values, which is the largest step of a threshold search."""

import numpy as np

from pyregime.core.frozen import FloatArray, IntArray
from pyregime.numerics.kernels import kernel

_LONGEST = 50_000  # Beyond this the buckets leave the cache, and NumPy is as quick.
_MOVES_PER_VALUE = 8


def argsort(values: FloatArray) -> IntArray:
    """The positions of finite values in increasing order. Ties come in any order."""
    order = np.empty(len(values), dtype=np.int64)
    if 0 < len(values) <= _LONGEST and _sort_by_buckets(np.array(values, np.float64), order):
        return order
    return np.argsort(values)


@kernel
def _sort_by_buckets(values: FloatArray, order: IntArray) -> bool:
    """Deal the values into buckets of equal width, and finish by insertion.

    It gives up, with False, where an outlier leaves most of them in a few buckets.
    """
    count, lowest, highest = len(values), values[0], values[0]
    for value in values:
        lowest, highest = min(lowest, value), max(highest, value)
    scale = (2 * count - 1) / (highest - lowest)
    if not 0 < scale < np.inf:
        return False
    buckets, ends = np.empty(count, np.int64), np.zeros(2 * count + 1, np.int64)
    for position in range(count):
        place = (values[position] - lowest) * scale
        if not place >= 0:
            return False
        buckets[position] = int(place)
        ends[buckets[position] + 1] += 1
    for bucket in range(2 * count):
        ends[bucket + 1] += ends[bucket]
    for position in range(count):
        order[ends[buckets[position]]] = position
        ends[buckets[position]] += 1
    moves_left = _MOVES_PER_VALUE * count
    for rank in range(1, count):
        position, slot = order[rank], rank
        while slot > 0 and values[order[slot - 1]] > values[position]:
            order[slot] = order[slot - 1]
            slot -= 1
        order[slot] = position
        moves_left -= rank - slot
        if moves_left < 0:
            return False
    return True
