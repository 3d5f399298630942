"""The checks of what follows from a fitted SETAR or LSTAR."""

from typing import Any

import numpy as np
import pandas as pd

from pyregime.core.registry import Derived, Question, RRoutine, exact
from pyregime.engines.dispatch import arguments_of
from pyregime.modeling.forecast_check import (
    DRAWS,
    HORIZON,
    SEED,
    SIMULATED_QUANTITIES,
    in_error_units,
    simulated_question,
)
from pyregime.threshold.dynamics import RegimeAutoregression
from pyregime.threshold.setar_result import SETARResult


def _equations(fit: Any) -> dict[str, Any]:
    """The parameters as they are reported, so that R owes nothing to the fit's own dynamics."""
    coefficients = fit.params.drop(["gamma", "threshold"], errors="ignore").to_numpy()
    gamma = float(fit.params.get("gamma", np.inf))
    return {"coefficients": coefficients, "thresholds": fit.thresholds, "gamma": gamma}


def _ask_dynamics(fit: RegimeAutoregression) -> Question:
    given = _equations(fit) | {"searched": fit.options.get("threshold") is None}
    if (outside := fit.design.z) is not None:
        given["future_z"] = future = outside[:HORIZON, 0]  # Any path will do.
        arguments, numbers = simulated_question(fit, threshold_variable=future)
        return Question({**arguments, **given}, numbers)
    arguments, numbers = simulated_question(fit)
    rng, starts, picks = np.random.default_rng(SEED), [], []
    for size in fit.regimes.value_counts().sort_index():
        starts.append(1 + rng.integers(size, size=DRAWS))
        picks.append(1 + rng.integers(fit.nobs, size=(DRAWS, HORIZON + 1)))
    given |= {"response_starts": starts, "response_picks": picks}
    response = fit.impulse_response(HORIZON, draws=DRAWS, seed=SEED)
    return Question({**arguments, **given}, {**numbers, "impulse_response": response})


def _ask_intervals(fit: SETARResult) -> Question:
    ends = [fit.threshold_interval(which=which) for which in range(len(fit.thresholds))]
    intervals = pd.DataFrame(ends, columns=["lower", "upper"])
    return Question(arguments_of(fit) | _equations(fit), {"threshold_interval": intervals})


DYNAMICS = Derived(
    "residuals, criteria, forecasts and impulse responses",
    (RRoutine("checks/threshold.R", "dynamics"),),
    _ask_dynamics,
    (*SIMULATED_QUANTITIES, in_error_units("impulse_response")),
)
THRESHOLD_INTERVALS = Derived(
    "threshold intervals",
    (RRoutine("checks/threshold.R", "threshold_intervals"),),
    _ask_intervals,
    (exact("threshold_interval"),),
    applies=lambda fit: fit.options["threshold"] is None,
)
