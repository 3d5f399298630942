"""Checks on the input of a regression with breaks."""

import math
import numbers
from typing import Any

import numpy as np
import pandas as pd

from pyregime.breaks.regression import BreakCovType
from pyregime.breaks.rounding import rounding_variance
from pyregime.core import options
from pyregime.core.dates import same_labels
from pyregime.core.errors import InputError
from pyregime.core.frozen import FloatArray
from pyregime.core.sample import Sample, as_sample, is_labelled
from pyregime.numerics.regression import least_squares

LONGEST_SERIES = 500_000
MOST_BREAKS = 100


def regression_sample(y: Any, X: Any, Z: Any = None) -> Sample:
    """The series with its regressors, which must be neither collinear nor a perfect fit."""
    sample = as_sample(y)
    sample = sample.align("X", np.ones(len(sample)) if X is None else X)
    sample = sample if Z is None else sample.align("Z", Z)
    if not is_labelled(sample.index):
        _require_same_rows(X, Z)
    design = np.hstack(list(sample.aligned.values()))
    sample.require(2 * design.shape[1] + 3, "a regression with a break")
    what = "The columns of X" if Z is None else "The columns of X and Z"
    whole = least_squares(design, sample.values, what)
    refuse_exact_fit(whole.ssr, sample.values, design, "the regression")
    return sample


def refuse_exact_fit(ssr: float, y: FloatArray, regressors: FloatArray, model: str) -> None:
    """Refuse a fit that leaves only rounding error, of the series or of the regressors."""
    if ssr <= len(y) * rounding_variance(y, regressors):
        raise InputError(f"The series is deterministic: {model} fits it exactly.")


def check_search(
    sample: Sample, max_breaks: int, trim: float, cov_type: BreakCovType, prewhiten: bool
) -> dict[str, Any]:
    """The options of a search, with `trim` as a count and `max_breaks` within the room."""
    options.within_limit(
        "The search for breaks is quadratic. The length", len(sample), LONGEST_SERIES
    )
    shortest = _shortest_segment(trim, len(sample), sample.aligned["X"].shape[1])
    room = most_breaks(sample, shortest)
    return {
        "max_breaks": min(options.integer("max_breaks", max_breaks, 1, MOST_BREAKS), room),
        "trim": shortest,
        "cov_type": options.choice("cov_type", cov_type, options.of(BreakCovType)),
        "partial": "Z" in sample.aligned,
        "prewhiten": options.flag("prewhiten", prewhiten),
    }


def most_breaks(sample: Sample, shortest: int) -> int:
    """The most breaks whose dates the trimming does not dictate, and that leave a residual."""
    nobs, breaking = sample.aligned["X"].shape
    fixed = sample.aligned["Z"].shape[1] if "Z" in sample.aligned else 0
    return min(math.ceil(nobs / shortest) - 2, (nobs - fixed) // (breaking + 1) - 1)


def _require_same_rows(X: Any, Z: Any) -> None:
    """Beside a series without labels, rows are paired by position, so theirs must agree."""
    indexes = [part.index for part in (X, Z) if isinstance(part, pd.Series | pd.DataFrame)]
    if len(indexes) == 2 and all(map(is_labelled, indexes)) and not same_labels(*indexes):
        raise InputError("X and Z have different indexes. Align them first.")


def _shortest_segment(trim: float, nobs: int, regressors: int) -> int:
    if isinstance(trim, numbers.Real) and trim >= 1 and float(trim).is_integer():
        shortest = int(trim)
    else:
        shortest = math.floor(options.number("trim, as a fraction,", trim, 0, 0.5) * nobs)
    if shortest <= regressors:
        raise InputError(
            f"The series is too short for trim={trim}: segments of {shortest} observations "
            f"cannot fit {regressors} regressor{'s' * (regressors > 1)}. Raise trim."
        )
    if nobs <= 2 * shortest:
        raise InputError(
            f"The series is too short for trim={trim}: a break needs more than {2 * shortest} "
            f"observations, and it has {nobs}."
        )
    return shortest
