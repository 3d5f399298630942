"""The R sides of the tests for breaks, what confirms the native result, and what R derives."""

from typing import Any

from pyregime.breaks import reference_check as reference
from pyregime.breaks.degenerate_data import EXACT_STRETCH, SINGULAR_STRETCH, TIES
from pyregime.breaks.mbreaks_habits import TEST_HABITS, mbreaks_seconds
from pyregime.breaks.strucchange_faults import FAULTS, LEVEL_FAULT, strucchange_seconds
from pyregime.core.registry import (
    Confirmation,
    Derived,
    Options,
    Quantity,
    Question,
    RRoutine,
    Unchecked,
)
from pyregime.engines.confirmation import by_reference


def _is_plain(options: Options) -> bool:
    return not options["partial"] and options["cov_type"] == "nonrobust"


def _ask(tests: Any) -> Question:
    arguments, numbers = reference.shared_null_law(tests, len(tests.sup_f))
    table = tests.table
    numbers |= {
        "statistics": table["statistic"],
        "p-values": table["pvalue"],
        "critical values": table.drop(columns=["statistic", "pvalue"]),
        "statistic": tests.statistic,
        "pvalue": tests.pvalue,
    }
    given = {"sup_f": tests.sup_f, "sequential": tests.sequential}
    levels = [float(name.rstrip("%")) / 100 for name in numbers["critical values"]]
    return Question({**arguments, **given, "levels": tuple(levels)}, numbers)


ROUTINES: tuple[RRoutine, ...] = (
    RRoutine(
        "strucchange.R",
        "break_tests",
        wraps="strucchange::breakpoints",
        handles=_is_plain,
        seconds=strucchange_seconds,
        known_differences=(TIES, *FAULTS),
    ),
    RRoutine(
        "mbreaks.R",
        "break_tests",
        wraps="mbreaks::pftest",
        handles=lambda options: options["cov_type"] != "robust",
        seconds=mbreaks_seconds,
        known_differences=(EXACT_STRETCH, SINGULAR_STRETCH, TIES, *TEST_HABITS),
        optional=True,
    ),
    reference.own_reference("break_tests"),
)
CONFIRMATION: Confirmation = reference.confirmed_by_reference("break_tests")
DERIVED: tuple[Derived, ...] = (
    Derived(
        "p-values and critical values",
        (RRoutine(reference.SCRIPT, "test_table"),),
        _ask,
        (
            reference.NULL_DRAWS,
            *map(Quantity, ("statistics", "p-values", "critical values", "statistic", "pvalue")),
        ),
    ),
)
UNCHECKED: tuple[Unchecked, ...] = (reference.OTHER_DRAWS,)

CHOW_ROUTINES: tuple[RRoutine, ...] = (
    RRoutine(
        "strucchange.R",
        "chow_test",
        wraps="strucchange::sctest",
        handles=lambda options: options["cov_type"] == "nonrobust",
        known_differences=(LEVEL_FAULT,),
    ),
    RRoutine(
        "strucchange.R",
        "robust_chow_test",
        wraps="strucchange::Fstats",
        known_differences=(LEVEL_FAULT,),
    ),
)
CHOW_CONFIRMATION: Confirmation = by_reference(reference.SCRIPT, "chow_test")
