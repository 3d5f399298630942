"""The known difference of every likelihood with several peaks, or with a flat ridge."""

from typing import Any

from pyregime.core.registry import Confirmation
from pyregime.engines.comparison import agree
from pyregime.engines.dispatch import rerun
from pyregime.engines.known_differences import Habit
from pyregime.modeling.result import ModelResult
from pyregime.modeling.selection import Fit
from pyregime.modeling.tolerances import LLF, OPTIMUM_PARAMS


def evaluated_at(fit: Fit, engine: str, **changes: Any) -> Fit:
    """The model at a fit's estimates, by an engine, with no search."""
    return rerun(fit, engine=engine, fixed=tuple(fit._values.vector.tolist()), **changes)


def is_no_lower(fit: ModelResult, other: ModelResult) -> bool:
    """Whether a likelihood is at least another, but for rounding."""
    return fit.llf >= other.llf or agree(fit, other, [LLF])


def _at_r_optimum(native: ModelResult, r: ModelResult) -> ModelResult:
    """R's own result if it is another point of the same likelihood, or else the native one."""
    same_point = agree(native, r, [LLF, OPTIMUM_PARAMS])
    return r if not same_point and agree(r, evaluated_at(r, "native"), [LLF]) else native


def _is_as_high_as_rs(native: ModelResult, r: ModelResult | None) -> bool:
    at_native = evaluated_at(native, "r")
    return r is not None and agree(native, at_native, [LLF]) and is_no_lower(at_native, r)


OTHER_OPTIMUM = Habit(
    "R's optimiser stopped at another point, whose likelihood is no higher.",
    applies=lambda r: r.options["fixed"] is None,
    imitate=_at_r_optimum,
    warn=False,
)
BY_LIKELIHOOD = Confirmation(
    "pyregime's own R reference gives the native likelihood at the native estimates, and it is "
    "at least as high as R's maximum.",
    _is_as_high_as_rs,
)
