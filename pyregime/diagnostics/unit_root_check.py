"""The checks of the unit-root tests' p-values and critical values."""

from typing import Any

from pyregime.core.registry import Derived, Quantity, Question, RRoutine, Unchecked

SCRIPT = "checks/unit_root.R"

_EXACT = (Quantity("pvalue", rtol=1e-4, atol=1e-7), Quantity("critical_values", rtol=1e-4))
# arch has MacKinnon's response surfaces of 1994, and urca those of 1996, which end at 0.0001.
_SURFACES = (Quantity("pvalue", rtol=2e-2, atol=2e-4), Quantity("critical_values", rtol=1e-3))
# The native law is that of a long sample, and R's is the limit. They are 1 to 2% apart.
_LIMIT = (Quantity("pvalue", rtol=6e-2, atol=5e-4), Quantity("critical_values", rtol=2e-2))


def _ask(test: Any) -> Question:
    numbers = {"pvalue": test.pvalue, "critical_values": test.critical_values}
    return Question({"statistic": test.statistic, **test.options}, numbers)


def _law(quantities: tuple[Quantity, ...], *routines: RRoutine) -> tuple[Derived]:
    return (Derived("the p-value and critical values", routines, _ask, quantities),)


_DICKEY_FULLER = _law(_SURFACES, RRoutine(SCRIPT, "dickey_fuller_law", "urca::punitroot"))
LAWS = {
    "adf_test": _DICKEY_FULLER,
    "phillips_perron_test": _DICKEY_FULLER,
    "schmidt_phillips_test": _law(_EXACT, RRoutine(SCRIPT, "schmidt_phillips_law")),
    "kpss_test": _law(_EXACT, RRoutine(SCRIPT, "kpss_law")),
    "ers_test": _law(_LIMIT, RRoutine(SCRIPT, "ers_law")),
    "dfgls_test": _law(
        _LIMIT,
        RRoutine(
            SCRIPT, "dfgls_demeaned_law", "urca::punitroot", handles=lambda o: o["trend"] == "c"
        ),
        RRoutine(SCRIPT, "dfgls_detrended_law"),
    ),
}


def _choice_of(option: str) -> Unchecked:
    why = "Both engines are given the same value, whether you or pyregime chose it."
    return Unchecked(f"the choice of {option}", why, lambda test: option in test.options)


CHOICES = (_choice_of("lags"), _choice_of("bandwidth"))
