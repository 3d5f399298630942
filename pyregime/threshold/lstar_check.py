"""The R sides of LSTAR: how each differs, and what confirms the native fit."""

import dataclasses

from pyregime.bridge.session import SESSION
from pyregime.core.registry import Confirmation, Options, RRoutine
from pyregime.engines.confirmation import matches
from pyregime.engines.dispatch import arguments_of
from pyregime.engines.known_differences import Habit
from pyregime.modeling.optimum_check import OTHER_OPTIMUM, evaluated_at, is_no_lower
from pyregime.modeling.tolerances import OPTIMUM_QUANTITIES
from pyregime.threshold.lstar_fit import GAMMA_RANGE
from pyregime.threshold.lstar_result import LSTARResult
from pyregime.threshold.setar_check import ILL_SCALED


def _is_confirmed(native: LSTARResult, r: LSTARResult | None) -> bool:
    at_native = evaluated_at(native, "r")
    if not matches(native, at_native, OPTIMUM_QUANTITIES):
        return False
    if r is not None and r._edge() >= 0 and not is_no_lower(at_native, evaluated_at(r, "r")):
        return False
    arguments = arguments_of(native) | {"gamma_range": GAMMA_RANGE}
    found = SESSION.call("checks/threshold_search.R", "lstar_maximum", arguments).value["llf"]
    return is_no_lower(at_native, dataclasses.replace(at_native, llf=found))


_HABITS = (
    Habit(
        "tsDyn does not bound gamma or the threshold, and here leaves the range that pyregime "
        "searches.",
        lambda r: r._edge() < 0,
        None,
        warn=False,
    ),
    Habit(
        "tsDyn's optimiser stops early, and its errors come from a numerical Hessian.",
        lambda r: r._edge() >= 0,
        None,
        warn=False,
    ),
)
CONFIRMATION = Confirmation(
    "pyregime's own R reference gives the native likelihood and covariance at the native "
    "estimates, and neither its own search nor tsDyn's finds a higher likelihood in the range.",
    _is_confirmed,
)


def _suits_tsdyn(settings: Options) -> bool:
    return settings["fixed"] is None and settings["switching_exog"] is None


ROUTINES = (
    RRoutine(
        "tsDyn.R",
        "lstar",
        wraps="tsDyn::lstar",
        handles=_suits_tsdyn,
        seconds=lambda nobs, options: 3e-3 * nobs,
        known_differences=(ILL_SCALED, *_HABITS),
    ),
    RRoutine(
        "reference/threshold.R",
        "lstar",
        seconds=lambda nobs, options: 3e-4 * nobs * (options["fixed"] is None),
        known_differences=(OTHER_OPTIMUM,),
    ),
)
