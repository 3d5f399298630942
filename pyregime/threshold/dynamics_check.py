"""The checks of what follows from a fitted SETAR or LSTAR."""

from typing import Any

import numpy as np
import pandas as pd

from pyregime.core.registry import Derived, Options, Question, RRoutine, exact
from pyregime.engines.dispatch import arguments_of
from pyregime.modeling.forecast_check import (
    DRAWS,
    HORIZON,
    SEED,
    SIMULATED_QUANTITIES,
    in_error_units,
    simulated_question,
)
from pyregime.modeling.pieces import INPUTS
from pyregime.threshold.impulse import starting_regimes
from pyregime.threshold.regime_result import RegimeAutoregression
from pyregime.threshold.setar_result import SETARResult


def _equations(fit: Any) -> dict[str, Any]:
    """The parameters as they are reported, so that R owes nothing to the fit's own dynamics."""
    coefficients = fit.params.drop(["gamma", "threshold"], errors="ignore").to_numpy()
    gamma = float(fit.params.get("gamma", np.inf))
    return {"coefficients": coefficients, "thresholds": fit.thresholds, "gamma": gamma}


def _ask_dynamics(fit: RegimeAutoregression) -> Question:
    given, future = _equations(fit) | {"searched": fit.options.get("threshold") is None}, {}
    for key, matrix in fit.sample.aligned.items():  # Any path will do.
        path = np.resize(matrix[::-1], (HORIZON, matrix.shape[1]))
        given[f"future_{key}"] = future[INPUTS[key].argument] = path
    arguments, numbers = simulated_question(fit, **future)
    if fit.nobs < 2 * HORIZON:
        return Question({**arguments, **given}, numbers)
    rng, starts, picks = np.random.default_rng(SEED), [], []
    regimes = starting_regimes(fit.model, fit.regimes.to_numpy(), HORIZON)
    for size in np.unique_counts(regimes).counts:
        starts.append(1 + rng.integers(size, size=DRAWS))
        picks.append(1 + rng.integers(fit.nobs, size=(DRAWS, HORIZON + 1)))
    given |= {"response_starts": starts, "response_picks": picks}
    response = fit.impulse_response(HORIZON, draws=DRAWS, seed=SEED)
    return Question({**arguments, **given}, {**numbers, "impulse_response": response})


def _interval_seconds(nobs: int, settings: Options) -> float:
    """With common coefficients, R regresses afresh at every threshold."""
    return 2e-7 * nobs**2 * (False in (settings["switching_exog"] or ()))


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
    (RRoutine("checks/threshold.R", "threshold_intervals", seconds=_interval_seconds),),
    _ask_intervals,
    (exact("threshold_interval"),),
    applies=lambda fit: fit.searched,
)
