"""The likelihood of ThresholdMemory, maximised at every threshold."""

from typing import Any

import numpy as np

from pyregime.core.frozen import FloatArray, IntArray
from pyregime.numerics.inference import gaussian_llf
from pyregime.numerics.kernels import kernel
from pyregime.regime_memory.filter_bank import ChebyshevGrid, filter_at_nodes


def threshold_profile(
    y: FloatArray, order: IntArray, splits: IntArray, bounds: tuple[float, float], memory: str
) -> FloatArray:
    """For each split: the mean, both d, both sigma and the log-likelihood at their best.

    A residual is ``a(d) - mean * b(d)``, so a regime's sum of squares needs only the sums of
    ``a a``, ``a b`` and ``b b``, as functions of d. Running sums give those for every split.
    """
    centre, scale = y.mean(), y.std()
    spanned = bounds if memory == "both" else (min(bounds[0], 0.0), max(bounds[1], 0.0))
    grid = ChebyshevGrid.covering(spanned, len(y), power=2)
    a, b = (part[1:][order] for part in filter_at_nodes((y - centre) / scale, grid))
    products = grid.coefficients(np.stack([a * a, a * b, b * b], axis=1))
    limits = np.array([bounds if memory in ("both", name) else (0, 0) for name in ("low", "high")])
    positions = (limits - grid.lower) / grid.half_width - 1
    found = np.full((len(splits), 5), np.nan)
    _maximize(products, products.sum(axis=0), splits, positions, found)
    mean, low, high, ssr_low, ssr_high = found.T
    sizes = np.array([splits, len(order) - splits])
    ssr = np.maximum([ssr_low, ssr_high], 1e-300) * scale**2
    d = np.clip((np.array([low, high]) + 1) * grid.half_width + grid.lower, *limits.T[:, :, None])
    llf = gaussian_llf(ssr, sizes).sum(axis=0)
    return np.column_stack([centre + scale * mean, *d, *np.sqrt(ssr / sizes), llf])


@kernel
def _polynomials(position: float, table: FloatArray) -> None:
    """Fill three rows with the Chebyshev polynomials and their first two derivatives."""
    table[0, 0], table[1, 0], table[2, 0] = 1.0, 0.0, 0.0
    table[0, 1], table[1, 1], table[2, 1] = position, 1.0, 0.0
    for k in range(2, table.shape[1]):
        table[0, k] = 2 * position * table[0, k - 1] - table[0, k - 2]
        table[1, k] = 2 * (table[0, k - 1] + position * table[1, k - 1]) - table[1, k - 2]
        table[2, k] = 2 * (2 * table[1, k - 1] + position * table[2, k - 1]) - table[2, k - 2]


@kernel
def _climb(point: FloatArray, sums: Any, weights: tuple[int, int], limits: FloatArray) -> None:
    """Alternate the best mean with a Newton step in each d, until nothing moves.

    `point` holds the mean, both d and both sums of squares. `weights` are the regimes' sizes.
    """
    size = sums.shape[2]
    table, moments = np.empty((3, size)), np.empty((2, 3, 3))
    for _ in range(500):
        mean, pull, weight = point[0], 0.0, 0.0
        for regime in range(2):
            _polynomials(point[1 + regime], table)
            for degree in range(3):
                aa = ab = bb = 0.0
                for k in range(size):
                    aa += table[degree, k] * sums[regime, 0, k]
                    ab += table[degree, k] * sums[regime, 1, k]
                    bb += table[degree, k] * sums[regime, 2, k]
                moments[regime, degree, 0], moments[regime, degree, 1] = aa, ab
                moments[regime, degree, 2] = bb
            aa, ab, bb = moments[regime, 0, 0], moments[regime, 0, 1], moments[regime, 0, 2]
            point[3 + regime] = max(aa - 2 * mean * ab + mean * mean * bb, 1e-300)
            precision = weights[regime] / point[3 + regime]
            pull, weight = pull + precision * ab, weight + precision * bb
        shift = pull / weight - mean if weight > 1e-12 else 0.0
        point[0] = mean = mean + shift
        moved = abs(shift) * np.sqrt(abs(weight) / (weights[0] + weights[1]))
        for regime in range(2):
            m, position = moments[regime], point[1 + regime]
            slope = m[1, 0] - 2 * mean * m[1, 1] + mean * mean * m[1, 2]
            curvature = m[2, 0] - 2 * mean * m[2, 1] + mean * mean * m[2, 2]
            step = min(max(-slope / curvature if curvature > 0 else -np.sign(slope), -0.2), 0.2)
            point[1 + regime] = min(max(position + step, limits[regime, 0]), limits[regime, 1])
            moved += abs(point[1 + regime] - position)
        if moved < 1e-9:
            return


@kernel
def _maximize(
    products: Any, totals: FloatArray, splits: IntArray, limits: FloatArray, found: FloatArray
) -> None:
    """Fill a row of `found` with the best point of `_climb` at each split.

    The likelihood can have a peak near each regime's own best mean, so both are climbed.
    """
    rows, _, size = products.shape
    sums, alone, point = np.empty((2, 3, size)), np.empty((2, 5)), np.empty(5)
    for term in range(3):
        for k in range(size):
            sums[0, term, k], sums[1, term, k] = 0.0, totals[term, k]
    for regime in range(2):
        alone[regime, 0] = 0.0
        for side in range(2):
            alone[regime, 1 + side] = (limits[side, 0] + limits[side, 1]) / 2
    for i, split in enumerate(splits):
        for t in range(splits[i - 1] if i else 0, split):
            for term in range(3):
                for k in range(size):
                    sums[0, term, k] += products[t, term, k]
                    sums[1, term, k] -= products[t, term, k]
        above, least = rows - split, np.inf
        for regime in range(2):
            _climb(alone[regime], sums, (split * (1 - regime), above * regime), limits)
            for k in range(5):
                point[k] = alone[regime, k]
            _climb(point, sums, (split, above), limits)
            deviance = split * np.log(point[3]) + above * np.log(point[4])
            if deviance < least:
                least = deviance
                for k in range(5):
                    found[i, k] = point[k]
