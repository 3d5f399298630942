"""The sum of squares at every threshold, from one sort and two running regressions."""

from dataclasses import dataclass

import numpy as np

from pyregime.core.frozen import FloatArray, IntArray
from pyregime.core.recursive import remaining_ssr, running_ssr
from pyregime.core.regression import conditioned


@dataclass(frozen=True)
class SplitProfile:
    """``ssr[k]`` is the SSR when the rows with the ``k`` smallest `levels` form the low regime."""

    levels: FloatArray
    ssr: FloatArray

    def best(self, splits: IntArray) -> int:
        """The split with the smallest SSR."""
        return int(splits[self.ssr[splits].argmin()])


def split_profile(
    low: FloatArray, high: FloatArray, response: FloatArray, variable: FloatArray
) -> SplitProfile:
    """Profile a regression whose regimes have the designs `low` and `high`."""
    order = np.argsort(variable, kind="stable")
    below = conditioned(low[order], response[order])
    above = below if high is low else conditioned(high[order], response[order])
    return SplitProfile(variable[order], running_ssr(*below) + remaining_ssr(*above))


def distinct_splits(levels: FloatArray, first: int, last: int) -> IntArray:
    """The splits from `first` to `last` that separate no equal values of the sorted `levels`."""
    splits = np.arange(first, last + 1)
    return splits[levels[splits - 1] < levels[splits]]
