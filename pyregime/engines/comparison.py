"""Two results set side by side, number by number."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from pyregime.core.registry import Quantity, storable
from pyregime.core.results import Result

WIDEST_SHARE = 0.01
"""Agreement within a statistical tolerance counts only up to this share of the value itself."""


@storable
@dataclass(frozen=True)
class Comparison:
    """One number from each of two results. A number that one of them lacks is NaN.

    A row agrees, differs, or has in `unchecked` the reason why it can do neither.
    """

    quantity: str
    label: str
    first: float
    second: float
    tolerance: float
    agrees: bool
    unchecked: str = ""

    @classmethod
    def not_checked(cls, what: str, why: str) -> Self:
        """A row for something that was not compared at all."""
        return cls(what, what, math.nan, math.nan, math.nan, False, why)

    @property
    def differs(self) -> bool:
        """Whether the numbers contradict each other."""
        return not (self.agrees or self.unchecked)

    @property
    def difference(self) -> float:
        """The first value less the second."""
        return 0.0 if self.first == self.second else self.first - self.second


def compare(first: Result, second: Result, quantities: Sequence[Quantity]) -> list[Comparison]:
    """Compare every entry of every quantity. `first` sets the units, and may disown a number."""
    return [
        row
        for quantity in quantities
        for row in compare_values(quantity, first, quantity.of(first), quantity.of(second))
    ]


def agree(first: Result, second: Result, quantities: Sequence[Quantity]) -> bool:
    """Whether no entry differs."""
    return not any(row.differs for row in compare(first, second, quantities))


def entries(label: str, value: Any) -> Iterator[tuple[str, float]]:
    """Flatten a scalar, a table or nested sequences into labelled numbers."""
    if isinstance(value, pd.Series | pd.DataFrame):
        for key, item in value.items():
            yield from entries(f"{label}[{key}]", item)
    elif isinstance(value, tuple) or np.ndim(value):
        for position, item in enumerate(value):
            yield from entries(f"{label}[{position}]", item)
    elif value is not None:
        yield label, float(value)


def compare_values(quantity: Quantity, result: Result, first: Any, second: Any) -> list[Comparison]:
    """Compare two values of one quantity of a result."""
    name = quantity.name
    ours, theirs = dict(entries(name, first)), dict(entries(name, second))
    units = dict(entries(name, quantity.unit(result) if quantity.unit else 1.0))
    disowned = quantity.disowned(result) if quantity.disowned else ""
    rows = []
    for label in ours | theirs:
        a, b = ours.get(label, math.nan), theirs.get(label, math.nan)
        if label in ours and label in theirs:
            unit = units.get(label, units.get(name, 0.0))
            rows.append(_judged(quantity, label, a, b, unit, disowned))
        else:
            rows.append(Comparison(name, label, a, b, 0.0, False))
    return rows if len(rows) <= quantity.longest_listed else _representatives(rows)


def _judged(
    quantity: Quantity, label: str, a: float, b: float, unit: float, disowned: str
) -> Comparison:
    def row(tolerance: float, agrees: bool, unchecked: str = "") -> Comparison:
        return Comparison(quantity.name, label, a, b, tolerance, agrees, unchecked)

    if math.isnan(a) and math.isnan(b):
        return row(0.0, False, "Neither side gives a number.")
    if math.isnan(a) and quantity.disowned:
        return row(0.0, False, "The fit gives no number.")
    if disowned:
        return row(math.nan, False, disowned)
    if not (math.isfinite(a) and math.isfinite(b)):
        return row(0.0, a == b)
    size, gap = max(abs(a), abs(b)), abs(a - b)
    tolerance = quantity.atol * (unit if math.isfinite(unit) else 0.0) + quantity.rtol * size
    if gap > tolerance:
        return row(tolerance, False)
    if not quantity.statistical or tolerance <= WIDEST_SHARE * size:
        return row(tolerance, True)
    if gap <= WIDEST_SHARE * size:
        return row(WIDEST_SHARE * size, True)
    return row(
        tolerance, False, "The tolerance, a share of the standard error, is too wide to tell."
    )


def _representatives(rows: list[Comparison]) -> list[Comparison]:
    """The worst of the entries that were compared, and one row for those that were not."""

    def badness(row: Comparison) -> tuple[bool, float]:
        gap = abs(row.difference)
        return row.differs, gap / row.tolerance if row.tolerance and math.isfinite(gap) else gap

    checked = [row for row in rows if not row.unchecked]
    unchecked = [row for row in rows if row.unchecked]
    kept = [max(checked, key=badness)] if checked else []
    if unchecked:
        label = f"{rows[0].quantity} ({len(unchecked)} of {len(rows)} entries)"
        kept.append(dataclasses.replace(unchecked[0], label=label))
    return kept
