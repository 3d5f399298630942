"""Bai's (1997) confidence intervals for break dates."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy import optimize, special

from pyregime.breaks.regression import BrokenRegression
from pyregime.core.frozen import FloatArray


def date_offsets(regression: BrokenRegression, breaks: Sequence[int], alpha: float) -> FloatArray:
    """For each break, the whole observations by which the true one may come before and after.

    The regressors' moments and the errors' variance may differ on the two sides. A side is NaN
    where the estimate errs to it with a chance below ``alpha / 2``, so that it needs no margin.
    """
    segments, errors = regression.segments(breaks), regression.residuals(breaks)
    fitted = regression.y - errors
    if regression.Z is not None:
        fixed = regression.fit(breaks)[0].coefficients[-regression.Z.shape[1] :]
        fitted = fitted - regression.Z @ fixed
    coefficients = [np.linalg.lstsq(regression.X[s], fitted[s], rcond=1e-15)[0] for s in segments]
    offsets = np.empty((len(breaks), 2))
    for i, sides in enumerate(itertools.pairwise(segments)):
        change = coefficients[i + 1] - coefficients[i]
        signals = np.array([np.mean((regression.X[rows] @ change) ** 2) for rows in sides])
        if regression.cov_type == "hac":
            noises = (
                np.array([change @ regression.long_run(s, errors) @ change for s in sides])
                / signals
            )
        else:
            noises = np.array([np.mean(errors[rows] ** 2) for rows in sides])
        noises = np.maximum(noises, 1e-20 * signals.max() + 1e-300)
        # An estimate that errs late puts the true date before it, so the sides swap.
        for own, other in ((0, 1), (1, 0)):
            reach = _quantile(noises[own] / noises[other], alpha / 2)
            offsets[i, other] = np.ceil(reach * noises[own] / max(signals[own], 1e-300))
    return offsets


def _tail(x: float, ratio: float) -> float:
    """The chance of erring by more than x to one side, whose noise is `ratio` times the other's."""
    root, spread = math.sqrt(x), ratio * (1 + ratio)
    # exp(spread x / 2) Phi(-(1/2 + ratio) root), without overflow.
    crossing = special.erfcx((0.5 + ratio) * root / math.sqrt(2)) / 2 * math.exp(-x / 8)
    return (
        -root * math.exp(-x / 8) / math.sqrt(2 * math.pi)
        - (1 + 2 * ratio) / spread * crossing
        + ((1 + 2 * ratio) ** 2 / spread - 2 + x / 2) * special.ndtr(-root / 2)
    )


def _quantile(ratio: float, chance: float) -> float:
    if ratio / (1 + ratio) <= chance:
        return math.nan
    return optimize.brentq(lambda x: _tail(x, ratio) - chance, 0, 2000)
