"""The ways in which a threshold on the previous value can divide a series."""

import math

import numpy as np

from pyregime.core.errors import InputError
from pyregime.core.frozen import BoolArray, FloatArray, IntArray
from pyregime.threshold import search

SMALLEST_REGIME = 40
REGIMES = ("low", "high")


def allowed_splits(y: FloatArray, trim: float) -> tuple[IntArray, IntArray]:
    """The order that sorts ``y[:-1]``, and the sizes that the low regime may have."""
    order = np.argsort(y[:-1], kind="stable")
    smallest = max(math.ceil(trim * len(order) - 1e-9), SMALLEST_REGIME)
    return order, search.allowed_splits(y[order], smallest)


def require_regimes(y: FloatArray, threshold: float) -> None:
    """Refuse a threshold that leaves a regime from which d cannot be estimated."""
    high: BoolArray = y[:-1] > threshold
    for name, members in zip(REGIMES, (~high, high), strict=True):
        require_regime(y[1:][members], f"The {name} regime")


def require_extreme_regimes(y: FloatArray) -> None:
    """Refuse a series that is nearly constant after its lowest or its highest tenth."""
    ranked = y[1:][np.argsort(y[:-1], kind="stable")]
    size = max(len(ranked) // 10, SMALLEST_REGIME)
    require_regime(ranked[:size], "The low regime")
    require_regime(ranked[-size:], "The high regime")


def require_regime(values: FloatArray, what: str) -> None:
    """Refuse values that are too few, or nearly all the same."""
    if len(values) < SMALLEST_REGIME:
        raise InputError(
            f"{what} is too small to estimate d: it has {len(values)} observations, and needs "
            f"{SMALLEST_REGIME}."
        )
    usual = np.median(values)
    if (count := int((values == usual).sum())) > 0.9 * len(values):
        raise InputError(
            f"{what} is nearly constant, so it has no memory to estimate: {count} of its "
            f"{len(values)} values are {'zero' if usual == 0 else f'{usual:g}'}."
        )
