"""What the checks of the break methods share: the own R reference, and the simulated null law."""

import dataclasses
from typing import Any

from pyregime.breaks.degenerate_data import EXACT_STRETCH
from pyregime.breaks.null_law import null_draws, null_steps
from pyregime.breaks.strucchange_faults import FAULTS
from pyregime.core.registry import Confirmation, Options, Quantity, RRoutine, Unchecked
from pyregime.core.results import Result
from pyregime.engines.confirmation import by_reference

SCRIPT = "checks/breaks.R"
_SHARED_WALKS = 3

# The walks are summed in single precision.
NULL_DRAWS = Quantity("null draws", rtol=1e-5, atol=1e-4)
OTHER_DRAWS = Unchecked(
    "the other null draws",
    f"R repeats the first {_SHARED_WALKS}, and takes the rest from the native engine.",
)


def reference_seconds(nobs: int, options: Options) -> float:
    """A rough running time. Partial change repeats the search many times."""
    searches = 4 * options["max_breaks"] if options["partial"] else 1
    return (2e-4 * nobs + 1e-7 * nobs**2) * searches


def own_reference(function: str) -> RRoutine:
    """The R engine where no package can do the work."""
    # Users' recordings from release 0.1.0 hold answers that rest on strucchange's search.
    faults = tuple(dataclasses.replace(fault, warn=False) for fault in (EXACT_STRETCH, *FAULTS))
    return RRoutine(
        "reference/breaks.R",
        function,
        needs=("strucchange",),
        seconds=reference_seconds,
        known_differences=faults,
    )


def confirmed_by_reference(function: str) -> Confirmation:
    """The own reference, which takes no sum of squares from a package."""
    return by_reference(SCRIPT, function, seconds=reference_seconds)


def shared_null_law(result: Result, max_breaks: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """For R, all the native draws and the steps behind the first few; and those few draws."""
    nobs, regressors = result.sample.aligned["X"].shape
    trim = result.options["trim"]
    draws = null_draws(nobs, trim, regressors, max_breaks)
    steps = null_steps(nobs, regressors, _SHARED_WALKS)
    walks = [steps[:, :, number] for number in range(_SHARED_WALKS)]
    arguments = {"nobs": nobs, "trim": trim, "draws": draws, "walks": walks}
    return arguments, {NULL_DRAWS.name: draws[:, :_SHARED_WALKS]}
