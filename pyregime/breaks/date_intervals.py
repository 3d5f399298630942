"""Bai's (1997) confidence intervals for break dates."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from pyregime.breaks.regression import BrokenRegression, shortest_solution
from pyregime.core.frozen import FloatArray
from pyregime.numerics.regression import COLLINEAR


class Contrast(NamedTuple):
    """Before and after a break: the mean square of the change in the fit, and the noise in it."""

    signals: FloatArray
    noises: FloatArray


def date_offsets(regression: BrokenRegression, breaks: Sequence[int], alpha: float) -> FloatArray:
    """For each break, the whole observations by which the true one may come before and after.

    The regressors' moments and the errors' variance may differ on the two sides. A side is NaN
    where the estimate errs to it with a chance below ``alpha / 2``, so that it needs no margin.
    Both are infinite for a break that changes nothing.
    """
    offsets = np.full((len(breaks), 2), np.inf)
    for i, contrast in enumerate(contrasts(regression, breaks)):
        if contrast is not None:
            signals, noises = contrast
            # An estimate that errs late puts the true date before it, so the sides swap.
            for own, other in ((0, 1), (1, 0)):
                reach = _quantile(noises[own] / noises[other], alpha / 2)
                offsets[i, other] = np.ceil(reach * noises[own] / signals[own])
    return offsets


def contrasts(regression: BrokenRegression, breaks: Sequence[int]) -> list[Contrast | None]:
    """What dates each break; None if on either side it changes the fit by rounding error alone."""
    if not breaks:
        return []
    y, X, _ = regression.centred
    design = regression.centred_design(breaks)
    basis, sizes, axes = np.linalg.svd(design, full_matrices=False)
    known = sizes > COLLINEAR * sizes[0]
    coefficients = ((y @ basis)[known] / sizes[known]) @ axes[known]
    errors = y - design @ coefficients
    # The first column is one solution. Any mix of the others can be added to it.
    solutions = np.column_stack([coefficients, axes[~known].T])
    by_segment = np.split(solutions[: (len(breaks) + 1) * X.shape[1]], len(breaks) + 1)
    found = []
    for i, (before, after) in enumerate(itertools.pairwise(regression.segments(breaks))):
        shifts = X[before.start : after.stop] @ (by_segment[i + 1] - by_segment[i])
        shift, free = shifts[:, 0], shifts[:, 1:]
        if free.size:  # Where the data leave the change open, the smallest is taken.
            shift = shift - free @ shortest_solution(free, shift)
        sides = np.split(shift, [before.stop - before.start])
        found.append(_contrast(regression, errors, (before, after), sides))
    return found


def tail(x: float, ratio: float) -> float:
    """The chance of erring by more than x to one side, whose noise is `ratio` times the other's."""
    root = math.sqrt(x)
    return (
        -root * math.exp(-x / 8) / math.sqrt(2 * math.pi)
        - crossing(x, ratio)
        + ((1 + 2 * ratio) ** 2 / (ratio * (1 + ratio)) - 2 + x / 2) * special.ndtr(-root / 2)
    )


def crossing(x: float, ratio: float) -> float:
    """The term of `tail` in exp(ratio (1 + ratio) x / 2), without overflow."""
    scaled = special.erfcx((0.5 + ratio) * math.sqrt(x / 2)) / 2 * math.exp(-x / 8)
    return (1 + 2 * ratio) / (ratio * (1 + ratio)) * scaled


def _contrast(
    regression: BrokenRegression,
    errors: FloatArray,
    segments: tuple[slice, slice],
    shifts: list[FloatArray],
) -> Contrast | None:
    signals = np.array([regression.variance(shift) for shift in shifts])
    if not signals.all():
        return None

    def noise(rows: slice, shift: FloatArray) -> float:
        if regression.cov_type in ("nonrobust", "unequal"):
            return regression.variance(errors[rows])
        direction = shift / np.linalg.norm(shift)
        if regression.cov_type == "robust":
            return float(direction**2 @ regression.row_variances(errors[rows]))
        root = regression.long_run_root(regression.segment_scores(rows), errors, direction)
        return float(root @ root)

    noises = [noise(*side) for side in zip(segments, shifts, strict=True)]
    return Contrast(signals, np.maximum(noises, COLLINEAR**2 * signals.max()))


def _quantile(ratio: float, chance: float) -> float:
    if ratio / (1 + ratio) <= chance:
        return math.nan
    return optimize.brentq(lambda x: tail(x, ratio) - chance, 0, 2000)
