"""What a likelihood must add to allow for a trend that was estimated and taken out."""

import math
from typing import NamedTuple, Self

import numpy as np

from pyregime.core.frozen import FloatArray
from pyregime.memory.arma import Arfima, FrequencyGrid


class Restriction(NamedTuple):
    r"""The term that turns the likelihood of a detrended series into a restricted one.

    A trend with :math:`k` degrees of freedom also takes the noise out of about the :math:`k`
    slowest cosines. The plain likelihood reads that gap as a spectrum :math:`f` that falls towards
    zero, and explains it by a negative d and a large AR root. This term cancels those cosines'
    share of the log determinant, as restricted maximum likelihood does for regressors:

    .. math:: \frac{1}{2} \sum_{j < k} \log \frac{2 \pi f(\pi (j + 1/2) / n)}{\sigma^2}
    """

    grid: FrequencyGrid
    shares: FloatArray

    @classmethod
    def of(cls, nobs: int, trend_df: float, order: tuple[int, int]) -> Self:
        """The last cosine counts in part, as `trend_df` need not be whole."""
        cosines = np.arange(math.ceil(trend_df))
        grid = FrequencyGrid.of(np.pi * (cosines + 0.5) / nobs, max(order))
        return cls(grid, np.minimum(trend_df - cosines, 1))

    def evaluate(self, arfima: Arfima) -> tuple[float, FloatArray]:
        """The term, and its derivatives in d and in each coefficient."""
        log_spectrum, slopes = arfima.log_spectrum(self.grid)
        return float(log_spectrum @ self.shares / 2), slopes @ self.shares / 2
