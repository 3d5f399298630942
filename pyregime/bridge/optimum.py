"""The known difference of every likelihood with several peaks, or with a flat ridge."""

import math

from pyregime.bridge.dispatch import rerun
from pyregime.core.known_differences import Habit
from pyregime.core.model import OPTIMUM_QUANTITIES, ModelResult

_PARAMS, _, _LLF = OPTIMUM_QUANTITIES


def _at_r_optimum(native: ModelResult, r: ModelResult) -> ModelResult:
    """R's own result if its optimiser alone explains the difference, or else the native one."""
    margin = _LLF.atol * native.nobs + _LLF.rtol * abs(native.llf)
    allowed = _PARAMS.atol * native.bse.fillna(0) + _PARAMS.rtol * native.params.abs()
    if ((native.params - r.params).abs() <= allowed).all() and native.llf <= r.llf + margin:
        return native
    if native.llf < r.llf - margin:
        return native
    for own, other in ((native, r), (r, native)):
        evaluated = rerun(other, fixed=tuple(own.estimates.tolist()))
        if not math.isclose(evaluated.llf, own.llf, rel_tol=0, abs_tol=margin):
            return native
    return r


OTHER_OPTIMUM = Habit(
    "R's optimiser stopped at another point, whose likelihood is no higher. Each engine confirms "
    "the other's likelihood at the other's estimates.",
    applies=lambda r: r.options["fixed"] is None,
    imitate=_at_r_optimum,
    warn=False,
)
