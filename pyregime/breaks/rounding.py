"""What counts as rounding error in a regression with breaks."""

import numpy as np

from pyregime.core.frozen import FloatArray
from pyregime.numerics.regression import COLLINEAR

TIED = 1e-12
"""Sums of squares that differ by less than this share are equal, and the earlier break wins."""
_COARSEST = 1e-6


def rounding_variance(y: FloatArray, regressors: FloatArray) -> float:
    """The mean squared residual up to which a fit is exact.

    It allows for the arithmetic, and for the last bits of the series and of each regressor.
    """
    shares = [_last_bits(x) / x.std() for x in regressors.T if np.ptp(x)]
    share = min(max([COLLINEAR, *shares]), _COARSEST)
    return float(max(_last_bits(y), share * y.std()) ** 2)


def first_least(ssr: FloatArray, slack: float) -> int:
    """The position of the first sum of squares that ties with the least."""
    least = ssr.min()
    return int(np.argmax(ssr <= least + TIED * abs(least) + slack))


def _last_bits(values: FloatArray) -> float:
    return float(4 * np.spacing(np.abs(values).max()))
