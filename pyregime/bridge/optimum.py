"""The known difference of every likelihood with several peaks, or with a flat ridge."""

from pyregime.bridge.dispatch import rerun
from pyregime.core.comparison import agree
from pyregime.core.known_differences import Habit
from pyregime.core.model import OPTIMUM_QUANTITIES, ModelResult

_PARAMS, _, _LLF = OPTIMUM_QUANTITIES


def _at_r_optimum(native: ModelResult, r: ModelResult) -> ModelResult:
    """R's own result if its optimiser alone explains the difference, or else the native one."""
    same_height = agree(native, r, [_LLF])
    if agree(native, r, [_PARAMS]) if same_height else native.llf < r.llf:
        return native
    for own, other in ((native, r), (r, native)):
        if not agree(own, rerun(other, fixed=tuple(own.estimates.tolist())), [_LLF]):
            return native
    return r


def confirmed_maximum(native: ModelResult, r: ModelResult) -> ModelResult:
    """R's own result, if R's reference confirms the native one and ranks R's no higher."""
    at_native, at_r = (rerun(r, fixed=tuple(fit.estimates.tolist())) for fit in (native, r))
    confirmed = agree(native, at_native, OPTIMUM_QUANTITIES)
    no_higher = at_r.llf <= at_native.llf or agree(at_r, at_native, [_LLF])
    return r if confirmed and no_higher else native


OTHER_OPTIMUM = Habit(
    "R's optimiser stopped at another point, whose likelihood is no higher. Each engine confirms "
    "the other's likelihood at the other's estimates.",
    applies=lambda r: r.options["fixed"] is None,
    imitate=_at_r_optimum,
    warn=False,
)
