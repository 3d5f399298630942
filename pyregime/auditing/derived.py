"""Numbers that follow from a result, such as forecasts, set beside R's own derivation."""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyregime.core.errors import (
    InputError,
    RCrashError,
    RError,
    RTimeoutError,
    RUnavailableError,
    muted,
)
from pyregime.core.registry import Derived, get_method, in_line
from pyregime.core.results import Result
from pyregime.engines.comparison import Comparison, compare_values
from pyregime.engines.dispatch import call_in_turn

_LONGEST_LISTED = 3


class Answer(NamedTuple):
    """The rows for one kind of derived number, and what in R gave them, if anything did."""

    name: str
    rows: list[Comparison]
    routine: str | None = None


def check_derived(native: Result, seconds: float) -> Iterator[Answer]:
    """Check each kind of number that R should need no more than `seconds` for."""
    for derived in get_method(native.provenance.method).derived:
        if derived.applies(native):
            try:
                yield _answer(derived, native, seconds)
            except (RCrashError, RTimeoutError):
                raise
            except (InputError, RError, RUnavailableError) as error:
                yield Answer(derived.name, [Comparison.not_checked(derived.name, str(error))])


def _answer(derived: Derived, native: Result, seconds: float) -> Answer:
    routines, nobs = in_line(derived.r, native.options), len(native.sample)
    if not routines:
        raise InputError("R has no routine for these options.")
    if (needed := routines[0].seconds(nobs, native.options)) > seconds:
        raise InputError(f"R would take about {needed:.0f} s. --check all runs it.")
    with muted():
        question = derived.ask(native)
    routine, reply = call_in_turn(routines, question.arguments, nobs, native.options)
    quantities = {quantity.name: quantity for quantity in derived.quantities}
    rows = []
    for name, ours in question.native.items():
        if why := reply.value.get("unchecked", {}).get(name):
            rows.append(Comparison.not_checked(name, why))
            continue
        longest = min(quantities[name].longest_listed, _LONGEST_LISTED)
        quantity = dataclasses.replace(quantities[name], longest_listed=longest)
        rows += compare_values(quantity, native, ours, _labelled_like(ours, reply.value.get(name)))
    return Answer(derived.name, rows, routine.name)


def _labelled_like(ours: Any, theirs: Any) -> Any:
    """R's plain numbers under the native labels. Another size keeps none, and so differs."""
    if theirs is None or np.size(theirs) != np.size(ours):
        return theirs
    values = np.reshape(theirs, np.shape(ours), order="F")
    if isinstance(ours, pd.DataFrame):
        return pd.DataFrame(values, ours.index, ours.columns)
    return pd.Series(values, ours.index) if isinstance(ours, pd.Series) else values
