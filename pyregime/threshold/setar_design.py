"""The regressions of a SETAR model, and the thresholds that it may take."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyregime.core.errors import InputError
from pyregime.core.frozen import FloatArray, IntArray
from pyregime.core.regression import lag_matrix, with_constant
from pyregime.threshold.search import SplitProfile, distinct_splits, split_profile


@dataclass(frozen=True)
class SETARDesign:
    """A series arranged for a SETAR model with an order for each regime."""

    y: FloatArray
    order: tuple[int, ...]
    delay: int
    trim: float

    @property
    def regime_names(self) -> tuple[str, ...]:
        """The regimes, from the lowest."""
        return "low", "high"

    @property
    def presample(self) -> int:
        """The number of observations that serve only as lags."""
        return max(*self.order, self.delay)

    @cached_property
    def _rows(self) -> FloatArray:
        return lag_matrix(self.y, self.presample)

    @property
    def response(self) -> FloatArray:
        """The observations that are explained."""
        return self._rows[:, 0]

    @property
    def variable(self) -> FloatArray:
        """The threshold variable of each row."""
        return self._rows[:, self.delay]

    @cached_property
    def regressors(self) -> list[FloatArray]:
        """The design of each regime, over all rows."""
        designs = {p: with_constant(self._rows[:, 1 : p + 1]) for p in set(self.order)}
        return [designs[p] for p in self.order]

    @property
    def smallest_regime(self) -> int:
        """The fewest rows that a regime may have."""
        # The margin keeps 0.1 * 30 from rounding up to 4.
        return max(math.ceil(self.trim * len(self.response) - 1e-9), max(self.order) + 2)

    def regimes(self, thresholds: tuple[float, ...]) -> IntArray:
        """The regime of each row. A value equal to a threshold belongs below it."""
        return np.searchsorted(thresholds, self.variable)

    def splits(self, levels: FloatArray) -> IntArray:
        """The sizes that the low regime may have, given the sorted threshold variable."""
        splits = distinct_splits(levels, self.smallest_regime, len(levels) - self.smallest_regime)
        if not len(splits):
            raise InputError(
                f"No threshold leaves {self.smallest_regime} observations in each regime, "
                "because the series has too many ties. Lower trim."
            )
        return splits

    def profile(self) -> SplitProfile:
        """The SSR of every split."""
        low, high = self.regressors
        return split_profile(low, high, self.response, self.variable)
