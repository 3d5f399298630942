"""SETAR's least squares."""

from typing import NamedTuple

import numpy as np

from pyregime.core.errors import InputError
from pyregime.core.frozen import FloatArray, IntArray
from pyregime.numerics.regression import (
    COLLINEAR,
    LeastSquares,
    block_diagonal,
    least_squares,
    require_noise,
)
from pyregime.threshold.setar_design import SETARDesign


class RegimeFit(NamedTuple):
    """Least squares at given thresholds."""

    coefficients: FloatArray
    covariance: FloatArray
    ssr: float


def best_thresholds(design: SETARDesign) -> tuple[float, ...]:
    """The least-squares thresholds."""
    return design.sorted_rows.best(design.smallest_regime)[1]


def fit_at(
    design: SETARDesign, thresholds: tuple[float, ...], *, robust: bool = False
) -> RegimeFit:
    """Regress within the regimes. `robust` asks for White's covariance."""
    regimes = design.regimes(thresholds)
    members = [(regimes == number).nonzero()[0] for number in range(len(design.order))]
    fits = [_fit_regime(design, number, rows) for number, rows in enumerate(members)]
    if design.common.size:
        return _with_common(design, members, fits, robust)
    coefficients = np.concatenate([fit.coefficients for fit in fits])
    ssr = sum(fit.ssr for fit in fits)
    require_noise(ssr, design.response, "this SETAR")
    variance = ssr / (len(regimes) - len(coefficients))
    blocks = [fit.robust() if robust else variance * fit.inverse_gram for fit in fits]
    return RegimeFit(coefficients, block_diagonal(*blocks), ssr)


def _fit_regime(design: SETARDesign, number: int, rows: IntArray) -> LeastSquares:
    x, name = design.regressors[number].T.take(rows, axis=1).T, design.regime_names[number]
    try:
        return least_squares(x, design.response[rows], f"The lags in the {name} regime")
    except InputError:
        if not any(design.switching_exog or ()):
            raise
    raise InputError(
        f"The terms of the {name} regime are collinear. If a regressor, such as the dummy of an "
        "event, does not vary there, leave it out of switching_exog."
    )


def _with_common(
    design: SETARDesign, members: list[IntArray], fits: list[LeastSquares], robust: bool
) -> RegimeFit:
    """Regress what the regimes leave of the series on what they leave of the common regressors."""
    common, left = design.common, np.empty(len(design.response))
    centred = common - common.mean(axis=0) * ("c" in design.trend)
    common_left, own_influence = np.empty_like(common), []
    for rows, fit in zip(members, fits, strict=True):
        basis, influence = fit.orthonormal(), np.zeros((len(fit.coefficients), len(left)))
        left[rows], influence[:, rows] = fit.residuals, fit.influence()
        common_left[rows] = centred[rows] - basis @ (basis.T @ centred[rows])
        own_influence.append(influence)
    what = "The common regressors and the regimes' own terms"
    if (common_left.std(axis=0) < 100 * COLLINEAR * np.abs(centred).max(axis=0)).any():
        raise InputError(f"{what} are collinear, so their coefficients cannot be estimated.")
    shared = least_squares(common_left, left, what)
    require_noise(shared.ssr, design.response, "this SETAR")

    # Each regime's coefficients give up what the common regressors now explain.
    own = np.vstack(own_influence)
    overlap = own @ centred
    if "c" in design.trend:
        overlap[np.cumsum([0, *design.widths[:-1]])] += common.mean(axis=0)
    first_round = np.concatenate([fit.coefficients for fit in fits])
    coefficients = np.append(first_round - overlap @ shared.coefficients, shared.coefficients)
    influence = np.vstack([own - overlap @ shared.influence(), shared.influence()])
    variances = shared.residuals**2 if robust else shared.ssr / (len(left) - len(coefficients))
    return RegimeFit(coefficients, (influence * variances) @ influence.T, shared.ssr)
