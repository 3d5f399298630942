"""The check of what every fitted model derives from its estimates and their covariance."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from pyregime.core.registry import Derived, Quantity, Question, RRoutine
from pyregime.engines.dispatch import arguments_of
from pyregime.modeling.result import ModelResult
from pyregime.modeling.tolerances import covariance_quantity, doubt_about_errors


def at_estimates(fit: ModelResult) -> dict[str, Any]:
    """What R needs to rebuild a fit: its data, options and estimates."""
    return arguments_of(fit) | {"estimates": fit.estimates}


def wald_inference(irregular: Callable[[Any], list[str]] = lambda fit: []) -> Derived:
    """P-values and intervals. `irregular` names the parameters whose interval is not Wald's."""

    def ask(fit: ModelResult) -> Question:
        regular = ~pd.Index(fit.param_names).isin(irregular(fit))
        arguments = {
            "estimates": fit.estimates,
            "covariance": fit.covariance,
            "regular": 1.0 * regular,
        }
        numbers = {"pvalues": fit.pvalues}
        if regular.any():
            numbers["conf_int"] = fit.conf_int()[regular]
        return Question(arguments, numbers)

    quantities = (
        Quantity("pvalues", atol=1e-14),
        Quantity("conf_int", atol=1e-12, unit=lambda fit: fit.params.abs().max()),
    )
    routine = RRoutine("checks/inference.R", "wald_inference")
    return Derived("p-values and intervals", (routine,), ask, quantities)


CRITERIA = (
    Quantity("aic", atol=1e-9, unit=lambda fit: fit.nobs),
    Quantity("bic", atol=1e-9, unit=lambda fit: fit.nobs),
)
# Where R's optimiser stops elsewhere, its covariance says nothing of the native one.
COVARIANCE_AT_ESTIMATES = covariance_quantity(
    2e-2, doubt_about_errors, "covariance at the estimates"
)
