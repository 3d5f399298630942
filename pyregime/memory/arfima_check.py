"""The R sides of ARFIMA: how each differs, and what confirms the native fit."""

from typing import Any

import numpy as np

from pyregime.core.frozen import FloatArray
from pyregime.core.registry import Confirmation, Derived, Options, Question, RRoutine, Unchecked
from pyregime.engines.comparison import agree
from pyregime.engines.confirmation import matches
from pyregime.engines.dispatch import rerun
from pyregime.engines.known_differences import Habit
from pyregime.memory.arfima_result import ARFIMAResult
from pyregime.memory.arma import arma_limits, arma_names
from pyregime.modeling.forecast_check import (
    HORIZON,
    MODEL_QUANTITIES,
    SIMULATED_QUANTITIES,
    forecast_table,
    in_error_units,
    model_question,
    simulated_question,
)
from pyregime.modeling.inference_check import wald_inference
from pyregime.modeling.optimum_check import OTHER_OPTIMUM, evaluated_at, is_no_lower
from pyregime.modeling.tolerances import LLF, OPTIMUM_QUANTITIES

LONGEST_FOR_LTSA = 3000
"""ltsa inverts the series' covariance matrix."""


def _is_exact_fit(options: Options) -> bool:
    return options["method"] == "exact" and options["fixed"] is None


def _suits_fracdiff(options: Options) -> bool:
    return _is_exact_fit(options) and not options["has_exog"] and options["cov_type"] != "robust"


def _reference_seconds(nobs: int, options: Options) -> float:
    one_pass = 3e-8 * nobs**2
    if options["fixed"]:
        return one_pass
    if options["method"] == "exact":
        return (one_pass + 2e-5 * nobs) * (30 + 700 * sum(options["order"]))
    return 2e-3 * nobs + (one_pass if options["has_exog"] else 0.0)


def _within_limits(r: ARFIMAResult) -> tuple[float, ...]:
    """R's estimates, moved into the range that pyregime searches."""
    params, names = r.params, arma_names(r.options["order"])
    params[names] = params[names].clip(*arma_limits(r.options["order"]))
    return tuple(params.tolist())


def _leaves_range(r: ARFIMAResult) -> bool:
    return _within_limits(r) != tuple(r.estimates.tolist())


def _is_confirmed(native: ARFIMAResult, r: ARFIMAResult | None) -> bool:
    if r is None:
        return False
    at_native = evaluated_at(native, "r")
    if r.provenance.routine == "arfima::arfima":
        r = rerun(r, fixed=_within_limits(r))
    elif r.provenance.routine == "fracdiff::fracdiff":
        r = evaluated_at(r, "r")
    return matches(native, at_native, OPTIMUM_QUANTITIES) and is_no_lower(at_native, r)


def _future_exog(fit: ARFIMAResult) -> FloatArray | None:
    """Any values will do, so these are the sample's own, backwards."""
    exog = fit.model.exog
    return None if exog is None else exog[-np.arange(1, HORIZON + 1) % len(exog)]


def _future(fit: ARFIMAResult) -> dict[str, Any]:
    """What R needs for a forecast."""
    exog = _future_exog(fit)
    return {"horizon": HORIZON} | ({} if exog is None else {"future_exog": exog})


def _ask(fit: ARFIMAResult) -> Question:
    arguments, numbers = model_question(fit)
    forecast = forecast_table(fit.forecast(HORIZON, exog=_future_exog(fit)))
    return Question(
        {**arguments, **_future(fit), "llf": fit.llf}, {**numbers, "forecast": forecast}
    )


def _ask_simulated(fit: ARFIMAResult) -> Question:
    arguments, numbers = simulated_question(fit, exog=_future_exog(fit))
    forecasts = {name: value for name, value in numbers.items() if name.startswith("forecast")}
    return Question({**arguments, **_future(fit)}, forecasts)


def _ask_package(fit: ARFIMAResult) -> Question:
    arguments = {
        "y": fit.sample.values,
        **fit.sample.aligned,
        "order": fit.options["order"],
        "estimates": fit.estimates,
        **_future(fit),
    }
    forecast = forecast_table(fit.forecast(HORIZON, exog=_future_exog(fit)))
    return Question(arguments, {"forecast by arfima": forecast[["mean", "se"]]})


_WIDER_RANGE = Habit(
    "arfima lets d fall to -1 and come closer to 1/2, and roots closer to the unit circle, than "
    "pyregime does. Its estimates here are outside the range that pyregime searches.",
    _leaves_range,
    None,
    warn=False,
)
_CUT_SHORT = Habit(
    "arfima cuts the ARMA part's autocovariances off at about twice the series' length. With a "
    "root this close to the unit circle, its likelihood is not exact.",
    lambda r: r.filter.memory_length() > 4 * max(r.nobs, 128),
    None,
)
_ROUGH_OPTIMUM = Habit(
    "arfima's optimiser stops at another point of the same likelihood, which is no higher.",
    lambda r: True,
    lambda native, r: r if agree(r, evaluated_at(r, "native"), [LLF]) else native,
    warn=False,
)
_APPROXIMATION = Habit(
    "fracdiff maximises Haslett and Raftery's approximate likelihood, about the sample mean, and "
    "differentiates it numerically.",
    lambda r: True,
    None,
    warn=False,
)

ROUTINES = (
    RRoutine(
        "arfima.R",
        "arfima",
        wraps="arfima::arfima",
        handles=_is_exact_fit,
        seconds=lambda nobs, options: 1e-7 * nobs**2 * (1 + sum(options["order"])),
        known_differences=(_WIDER_RANGE, _CUT_SHORT, _ROUGH_OPTIMUM),
        optional=True,
    ),
    RRoutine(
        "fracdiff.R",
        "arfima",
        wraps="fracdiff::fracdiff",
        handles=_suits_fracdiff,
        seconds=lambda nobs, options: 4e-8 * nobs**2,
        known_differences=(_APPROXIMATION,),
    ),
    RRoutine(
        "reference/arfima.R",
        "arfima",
        seconds=_reference_seconds,
        known_differences=(OTHER_OPTIMUM,),
    ),
)
CONFIRMATION = Confirmation(
    "pyregime's own R reference gives the native likelihood and covariance at the native "
    "estimates, and a likelihood that is no higher at R's.",
    _is_confirmed,
    lambda nobs, options: 0.0 if options["fixed"] else 6e-8 * nobs**2,
)
DERIVED = (
    wald_inference(),
    Derived(
        "residuals, criteria and forecasts",
        (RRoutine("checks/arfima.R", "derived", seconds=lambda nobs, options: 3e-8 * nobs**2),),
        _ask,
        (*MODEL_QUANTITIES, in_error_units("forecast")),
    ),
    Derived(
        "simulated forecasts",
        (RRoutine("checks/arfima.R", "simulated", seconds=lambda nobs, options: 3e-8 * nobs**2),),
        _ask_simulated,
        SIMULATED_QUANTITIES,
    ),
    Derived(
        "forecast by arfima",
        (RRoutine("arfima.R", "forecast", wraps="arfima::tacvfARFIMA", needs=("ltsa",)),),
        _ask_package,
        (in_error_units("forecast by arfima"),),
        applies=lambda fit: fit.nobs <= LONGEST_FOR_LTSA and not fit.options["differences"],
    ),
)
UNCHECKED = (
    Unchecked(
        "forecast by arfima",
        f"Its memory is quadratic, so it runs on at most {LONGEST_FOR_LTSA} observations.",
        lambda fit: fit.nobs > LONGEST_FOR_LTSA and not fit.options["differences"],
    ),
    Unchecked(
        "forecast by arfima",
        "ltsa forecasts only a stationary series.",
        lambda fit: bool(fit.options["differences"]),
    ),
)
