"""Least squares on every prefix of a sample at once, in linear time."""

import numpy as np

from pyregime.core.frozen import FloatArray
from pyregime.core.kernels import kernel
from pyregime.core.regression import COLLINEAR


@kernel
def running_ssr(design: FloatArray, response: FloatArray) -> FloatArray:
    """Entry ``k`` is the sum of squared residuals of the first ``k`` rows.

    Each row joins a running triangular factor by square-root-free Givens rotations
    (Gentleman 1973), so no sum of squares is ever subtracted from another. The columns should
    have unit scale, as `conditioned` leaves them. Collinear ones are passed over.
    """
    rows, count = design.shape
    pivots = np.zeros(count)
    factor = np.zeros((count, count + 1))
    row = np.empty(count + 1)
    ssr = np.zeros(rows + 1)
    for t in range(rows):
        for j in range(count):
            row[j] = design[t, j]
        row[count] = response[t]
        weight = 1.0
        for j in range(count):
            lead = row[j]
            grown = pivots[j] + weight * lead * lead
            if grown < COLLINEAR * COLLINEAR:
                continue
            reciprocal = 1.0 / grown
            kept, gained = pivots[j] * reciprocal, weight * lead * reciprocal
            pivots[j] = grown
            weight *= kept
            for k in range(j + 1, count + 1):
                incoming = row[k]
                row[k] = incoming - lead * factor[j, k]
                factor[j, k] = kept * factor[j, k] + gained * incoming
        ssr[t + 1] = ssr[t] + weight * row[count] * row[count]
    return ssr


def remaining_ssr(design: FloatArray, response: FloatArray) -> FloatArray:
    """Entry ``k`` is the sum of squared residuals of the rows from ``k`` on."""
    return running_ssr(design[::-1].copy(), response[::-1].copy())[::-1]
