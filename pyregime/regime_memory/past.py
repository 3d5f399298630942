"""Filtering a sample once, so that no value spoils what concerns the periods before it."""

import bisect
from typing import Any

import numpy as np

from pyregime.core.frozen import FloatArray
from pyregime.memory.fractional import causal_filter, difference_weights

_LARGEST_JUMP = 1000


def stage_ends(deviations: FloatArray, noise: float) -> list[int]:
    """Where a series must be cut for filtering. Ordinary data have one stage.

    A Fourier transform spreads the rounding error of its largest value over every period, earlier
    ones too. So a stage ends before a value that dwarfs both the `noise` and all up to the stage's
    start, and it is filtered without what follows.
    """
    largest = np.maximum.accumulate(np.maximum(np.abs(deviations), noise))
    ends, start = [], 0
    while start < len(largest):
        start = int(np.searchsorted(largest, _LARGEST_JUMP * largest[start], side="right"))
        ends.append(start)
    return ends


class FilteredPast:
    """What the deviations before any origin add to ``(1 - L)^d`` in the `horizon` periods from it.

    `d` is a number, or an array for a row each.
    """

    def __init__(self, deviations: FloatArray, d: Any, horizon: int, noise: float) -> None:
        self._deviations, self._d, self._horizon = deviations, d, horizon
        self._ends = stage_ends(deviations, noise)
        self._filtered: dict[int, FloatArray] = {}

    def carried(self, origin: int) -> FloatArray:
        """The filtered series, less the part that is due to values from the origin on."""
        end = self._ends[bisect.bisect_left(self._ends, origin)]
        whole = self._filtered_up_to(end)[..., origin : origin + self._horizon]
        if origin == end:
            return whole
        later = np.zeros(self._horizon)
        known = self._deviations[origin : min(origin + self._horizon, end)]
        later[: len(known)] = known
        return whole - causal_filter(difference_weights(self._d, self._horizon), later)

    def _filtered_up_to(self, end: int) -> FloatArray:
        if end not in self._filtered:
            padded = np.append(self._deviations[:end], np.zeros(self._horizon))
            self._filtered[end] = causal_filter(difference_weights(self._d, len(padded)), padded)
        return self._filtered[end]
