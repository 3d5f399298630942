"""Confirming a native result with the project's own R code."""

from collections.abc import Callable, Sequence

from pyregime.core.registry import Confirmation, Options, Quantity, RRoutine, get_method
from pyregime.core.results import Result
from pyregime.engines.comparison import compare
from pyregime.engines.dispatch import rerun


def matches(native: Result, reference: Result, quantities: Sequence[Quantity]) -> bool:
    """Whether nothing differs, and something was compared."""
    rows = compare(native, reference, quantities)
    return any(row.agrees for row in rows) and not any(row.differs for row in rows)


def by_reference(
    script: str,
    function: str,
    quantities: Sequence[Quantity] = (),
    seconds: Callable[[int, Options], float] = lambda nobs, options: 0.0,
) -> Confirmation:
    """The function takes what any R routine does, and must give the native fields.

    It has none of the R package's faults, so it runs on the data as they are. `quantities` are by
    default the method's.
    """
    routine = RRoutine(script, function, seconds=seconds)

    def holds(native: Result, r: Result | None) -> bool:
        method = get_method(native.provenance.method)
        reference = rerun(native, routine=routine, **method.check_options)
        return matches(native, reference, quantities or method.quantities)

    claim = "pyregime's own R reference gives the native numbers on the untouched data."
    return Confirmation(claim, holds, seconds)
