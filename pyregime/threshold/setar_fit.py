"""SETAR's least squares, and the ways in which tsDyn's differs."""

import dataclasses
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from pyregime.core.frozen import FloatArray
from pyregime.core.registry import Evidence, Fields, Method, Quantity, RRoutine, exact, register
from pyregime.core.results import Result
from pyregime.core.sample import Sample
from pyregime.engines.confirmation import by_reference
from pyregime.engines.dispatch import arguments_of
from pyregime.engines.known_differences import DataFault, Habit
from pyregime.modeling.inference_check import wald_inference
from pyregime.modeling.tolerances import LLF, covariance_quantity
from pyregime.numerics.inference import gaussian_llf
from pyregime.numerics.regression import block_diagonal, least_squares, require_noise
from pyregime.threshold.dynamics import Dynamics
from pyregime.threshold.dynamics_check import DYNAMICS, THRESHOLD_INTERVALS
from pyregime.threshold.near_ties import near_ties, on_a_grid
from pyregime.threshold.setar_design import SETARDesign
from pyregime.threshold.setar_result import SETARResult

COV_TYPES = ("nonrobust", "robust")


def fit_at(
    design: SETARDesign, thresholds: tuple[float, ...], cov_type: str = "nonrobust"
) -> Fields:
    """Every field of a SETAR result at given thresholds."""
    regimes = design.regimes(thresholds)
    rows = [(regimes == number).nonzero()[0] for number in range(len(design.order))]
    fits = [
        least_squares(
            x.T.take(members, axis=1).T, design.response[members], f"The lags in the {name} regime"
        )
        for x, members, name in zip(design.regressors, rows, design.regime_names, strict=True)
    ]
    estimates = np.concatenate([fit.coefficients for fit in fits])
    ssr = sum(fit.ssr for fit in fits)
    require_noise(ssr, design.response, "this SETAR")
    variance = ssr / (len(regimes) - len(estimates))
    blocks = [fit.robust() if cov_type == "robust" else variance * fit.inverse_gram for fit in fits]
    one_step = np.nan
    if design.variable == "level":
        dynamics = Dynamics(design.table(estimates), design.boundaries(thresholds), design.delay)
        history = design.y[-design.presample :]
        one_step = dynamics.run(history, np.zeros((1, 1)), len(regimes) + 1).item()
    return {
        "thresholds": thresholds,
        "estimates": estimates,
        "covariance": block_diagonal(*blocks),
        "ssr": ssr,
        "llf": gaussian_llf(ssr, len(regimes)),
        "one_step": one_step,
    }


def best_thresholds(design: SETARDesign) -> tuple[float, ...]:
    """The least-squares thresholds."""
    return design.sorted_rows.best(design.smallest_regime)[1]


def tsdyn_threshold(design: SETARDesign) -> tuple[float, ...]:
    """The single threshold that tsDyn's grid gives."""
    count, rows = len(design.response), design.sorted_rows
    first, last = math.ceil(design.trim * count), math.floor(count * (1 - design.trim))
    source = design.y[-count - 1 : -1] if design.variable == "level" else design.states
    grid = np.sort(source)[np.append(np.arange(first, last - 1), last) - 1]
    return (grid[rows.profile()[np.searchsorted(rows.levels, grid, side="right")].argmin()],)


def search_seconds(nobs: int, regimes: int) -> float:
    """A rough running time of the search in checks/threshold_search.R."""
    return 1e-5 * nobs if regimes == 2 else 1e-7 * nobs**2


def _setar(threshold: Any, cov_type: str, **arguments: Any) -> Fields:
    design = SETARDesign.of(**arguments)
    return fit_at(design, threshold or best_thresholds(design), cov_type)


def _digits_lost(fit: SETARResult) -> float:
    """With no constant, the data cannot be centred, and any least squares loses their level."""
    level = abs(fit.sample.values.mean()) / math.sqrt(fit.sigma2)
    return 1.0 if "c" in fit.options["trend"] else max(1.0, 1e-4 * level)


def _is_ill_scaled(result: Result) -> bool:
    design = SETARDesign.of(**arguments_of(result))
    return bool(np.linalg.cond(max(design.regressors, key=np.size)) > 1e6)


def _moved_thresholds(result: Any, repair: Callable[[Sample], Sample]) -> dict[str, Any]:
    """Given thresholds, moved so that they split the repaired data as they did the data."""
    given = result.options.get("threshold")
    if given is None:
        return {}
    sample, regimes = repair(result.sample), result.design.regimes(given)
    states = SETARDesign.of(y=sample.values, **sample.aligned, **result.options).states
    return {"threshold": tuple(float(states[regimes <= j].max()) for j in range(len(given)))}


def _states_and_given_thresholds(result: Result) -> FloatArray:
    states = SETARDesign.of(**arguments_of(result)).states
    return np.append(states, result.options.get("threshold") or ())


def _misses_optimum(r: SETARResult, regimes: int) -> bool:
    searched = r.options["threshold"] is None and len(r.options["order"]) == regimes
    return searched and best_thresholds(r.design) != r.thresholds


def _at(native: SETARResult, thresholds: tuple[float, ...]) -> SETARResult:
    return dataclasses.replace(
        native, **fit_at(native.design, thresholds, native.options["cov_type"])
    )


def _as_two_regimes(native: SETARResult, r: SETARResult) -> SETARResult:
    """The forecast from reading the parameters as low, high and threshold, each with a constant."""
    low, *_, high = native.options["order"]
    vector = np.concatenate([native.estimates, native.thresholds, np.full(3, np.nan)])
    recent = np.append(1, native.sample.values[::-1][: max(low, high)])
    means = (
        vector[: low + 1] @ recent[: low + 1],
        vector[low + 1 : low + high + 2] @ recent[: high + 1],
    )
    threshold = vector[low + high + 2]
    above = np.heaviside(native.sample.values[-native.options["delay"]] - threshold, 0)
    return dataclasses.replace(native, one_step=means[0] * (1 - above) + means[1] * above)


ILL_SCALED = DataFault(
    "The series' level is large against its spread, or its scale is extreme. tsDyn inverts X'X "
    "on the data as given, so it can lose digits, drop regressors or fail.",
    _is_ill_scaled,
    repair_options=partial(_moved_thresholds, repair=Sample.standardized),
)
NEAR_TIES = near_ties(_states_and_given_thresholds, partial(_moved_thresholds, repair=on_a_grid))
GRID_REASON = (
    "tsDyn's grid of thresholds comes from y[t-1] whatever the delay, omits its last point but "
    "one, and lets ties break the trimming, so it misses the least-squares threshold here."
)
PAIR_REASON = (
    "tsDyn finds two thresholds one at a time, which is not exhaustive, so it misses the "
    "least-squares pair here."
)
_HABITS = (
    Habit(
        GRID_REASON,
        lambda r: _misses_optimum(r, 2),
        lambda native, r: _at(native, tsdyn_threshold(native.design)),
    ),
    Habit(
        PAIR_REASON, lambda r: _misses_optimum(r, 3), lambda native, r: _at(native, r.thresholds)
    ),
    Habit(
        "tsDyn's predict takes every model for two regimes with a constant, so its forecast "
        "(one_step) can come from the wrong regime or coefficients.",
        lambda r: (
            r.options["variable"] == "level"
            and (len(r.options["order"]) == 3 or r.options["trend"] != "c")
        ),
        _as_two_regimes,
    ),
)

SETAR_METHOD = register(
    Method(
        name="SETAR",
        title="SETAR model",
        result=SETARResult,
        native=_setar,
        r=(
            RRoutine(
                "tsDyn.R",
                "setar",
                wraps="tsDyn::setar",
                handles=lambda options: min(options["order"]) > 0,
                seconds=lambda nobs, o: (
                    2.2e-7 * nobs**2 * (len(o["order"]) - 1) ** 2 * (not o["threshold"])
                ),
                known_differences=(ILL_SCALED, NEAR_TIES, *_HABITS),
            ),
            RRoutine(
                "reference/threshold.R",
                "setar",
                seconds=lambda nobs, o: 1e-7 * nobs ** len(o["order"]) * (not o["threshold"]),
            ),
        ),
        quantities=(
            exact("thresholds"),
            Quantity("params", atol=1e-10, unit=lambda fit: fit.bse * _digits_lost(fit)),
            Quantity("bse"),
            covariance_quantity(2e-8),
            Quantity("ssr"),
            LLF,
            Quantity("one_step", rtol=1e-13, atol=1e-8, unit=lambda fit: math.sqrt(fit.sigma2)),
        ),
        confirmation=by_reference(
            "checks/threshold_search.R",
            "setar",
            seconds=lambda nobs, o: search_seconds(nobs, len(o["order"])) * (not o["threshold"]),
        ),
        derived=(wald_inference(), DYNAMICS, THRESHOLD_INTERVALS),
        other_evidence=((Evidence.SIMULATION, "recovery, and coverage of the threshold"),),
    )
)
