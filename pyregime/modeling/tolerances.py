"""How closely two engines must agree on a fit."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pyregime.core.errors import BoundaryWarning, ConvergenceWarning, IdentificationWarning
from pyregime.core.registry import Quantity
from pyregime.modeling.result import ModelResult

_DOUBTS = (BoundaryWarning, ConvergenceWarning, IdentificationWarning)


def errors_from_elsewhere(fit: ModelResult) -> str:
    """Why no engine computed a fit's standard errors, or nothing."""
    return "They are those of the fit that was applied to these data." * bool(fit.source)


def doubt_about_errors(fit: ModelResult) -> str:
    """Why a fit does not stand by its own standard errors, or nothing."""
    if any(isinstance(flag, _DOUBTS) for flag in fit.flags()):
        return "The fit itself warns that its standard errors may not hold."
    return errors_from_elsewhere(fit)


def covariance_quantity(
    tolerance: float, disowned: Callable[[Any], str] | None = None, name: str = "covariance"
) -> Quantity:
    """The whole covariance matrix. Off the diagonal, `tolerance` is that of a correlation."""
    return Quantity(
        name,
        rtol=0.0,
        atol=tolerance,
        unit=lambda fit: pd.DataFrame(np.outer(fit.bse, fit.bse), fit.param_names, fit.param_names),
        read=lambda fit: fit.cov_params(),
        disowned=disowned,
        longest_listed=0,
    )


# Two optimisers stop at different points of a flat top: the likelihoods agree far more closely
# than the parameters. Own references differentiate numerically, which limits the errors.
OPTIMUM_PARAMS = Quantity(
    "params", rtol=1e-10, atol=1e-2, unit=lambda fit: fit.bse, statistical=True
)
LLF = Quantity("llf", atol=1e-10, unit=lambda fit: fit.nobs)
OPTIMUM_QUANTITIES = (
    OPTIMUM_PARAMS,
    Quantity("bse", rtol=1e-2, disowned=doubt_about_errors),
    covariance_quantity(2e-2, doubt_about_errors),
    LLF,
)
