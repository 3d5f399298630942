"""Whether regressors can be told from a trend and from each other."""

from collections.abc import Iterator, Sequence

import numpy as np

from pyregime.core.errors import IdentificationWarning, InputError, PyregimeWarning
from pyregime.core.frozen import FloatArray
from pyregime.memory.exact_whittle import detrend
from pyregime.numerics.regression import COLLINEAR

_ROUNDING_UNITS, _ROUNDING_SHARE = 8, 1e-13
_SUPPLE_DEGREE = 9
_LEAST_ROUGH_SHARE = 1e-3  # A random walk has about 0.15 of its variance beyond that degree.


def without_polynomial(columns: FloatArray, degree: int | None) -> FloatArray:
    """What a polynomial in time leaves of each column. With no degree, that is all of it.

    Of a column that is such a polynomial it leaves zeros, and not rounding error.
    """
    if degree is None:
        return columns
    if columns.ndim == 2:
        rests = [without_polynomial(column, degree) for column in columns.T]
        return np.reshape(rests, (-1, len(columns))).T
    rest = detrend(columns, degree)
    return rest if rest.std() > _ROUNDING_SHARE * columns.std() else np.zeros(len(rest))


def rough_slopes(columns: FloatArray, response: FloatArray) -> FloatArray:
    """Least squares in any units, for a first guess. It accepts collinear columns."""
    sizes = np.linalg.norm(columns, axis=0)
    sizes[sizes == 0] = 1.0
    slopes, *_ = np.linalg.lstsq(columns / sizes, response, rcond=COLLINEAR)
    return slopes / sizes


def require_identified(
    exog: FloatArray, names: Sequence[str], differences: int, degree: int | None
) -> None:
    """Refuse regressors that add nothing to each other and to a trend of a given degree."""
    columns = np.diff(exog, differences, axis=0)
    rest = without_polynomial(columns, degree)
    sizes = np.sqrt(np.mean(rest**2, axis=0))
    rounding = _ROUNDING_UNITS * np.spacing(np.abs(exog).max(axis=0))
    negligible = rounding + COLLINEAR * columns.std(axis=0)
    if (swallowed := sizes <= negligible).any():
        position = int(swallowed.argmax())
        is_flat = columns[:, position].std() <= rounding[position]
        shape = "zero" if degree is None else "constant" if is_flat else "linear in time"
        raise InputError(
            f"The regressor {names[position]!r} is {shape}{' once differenced' * differences}, so "
            f"{'it has no effect' if degree is None else 'the trend absorbs it'}. Leave it out."
        )
    # Each pivot is the share of a column that those before it leave.
    _, triangle = np.linalg.qr(rest / sizes)
    pivots = np.abs(triangle.diagonal()) / np.sqrt(len(rest))
    if (redundant := pivots <= np.maximum.accumulate(negligible / sizes)).any():
        raise InputError(
            f"The regressor {names[int(redundant.argmax())]!r} is collinear with the others"
            f"{' and the trend' * (degree is not None)}{', once differenced' * differences}, so "
            "their coefficients cannot be estimated. Leave one out."
        )


def smoothness_flags(
    columns: FloatArray, names: Sequence[str], degree: int
) -> Iterator[PyregimeWarning]:
    """Beside a kernel trend, a smooth regressor is identified by the smoother's bias alone."""
    rough, whole = (without_polynomial(columns, each) for each in (_SUPPLE_DEGREE, degree))
    is_smooth = rough.var(axis=0) < _LEAST_ROUGH_SHARE * whole.var(axis=0)
    if smooth := [name for name, flagged in zip(names, is_smooth, strict=True) if flagged]:
        yield IdentificationWarning(
            f"A kernel trend cannot be told from a regressor as smooth as {', '.join(smooth)}: "
            'do not rely on its coefficient. Leave it out, or use trend="constant".'
        )
