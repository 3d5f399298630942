"""Two results set side by side, number by number."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyregime.core.registry import Quantity
from pyregime.core.results import Result

LONGEST_LISTED = 40
"""A longer quantity is represented by its worst entry."""


@dataclass(frozen=True)
class Comparison:
    """One number from each of two results. A number that one of them lacks is NaN."""

    quantity: str
    label: str
    first: float
    second: float
    tolerance: float
    agrees: bool

    @property
    def difference(self) -> float:
        """The first value less the second."""
        return 0.0 if self.first == self.second else self.first - self.second


def compare(first: Result, second: Result, quantities: Sequence[Quantity]) -> list[Comparison]:
    """Compare every entry of every quantity."""
    return [row for quantity in quantities for row in _compare(first, second, quantity)]


def agree(first: Result, second: Result, quantities: Sequence[Quantity]) -> bool:
    """Whether every entry agrees."""
    return all(row.agrees for row in compare(first, second, quantities))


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


def _compare(first: Result, second: Result, quantity: Quantity) -> list[Comparison]:
    name = quantity.name
    ours, theirs = (dict(entries(name, getattr(result, name))) for result in (first, second))
    unit = quantity.unit(first) if quantity.unit else 1.0
    units = dict(entries(name, unit))
    rows = []
    for label in ours | theirs:
        a, b = ours.get(label, np.nan), theirs.get(label, np.nan)
        if np.isfinite(a) and np.isfinite(b):
            floor = quantity.atol * np.nan_to_num(units.get(label, units.get(name, 0.0)), posinf=0)
            tolerance = float(floor + quantity.rtol * max(abs(a), abs(b)))
            agrees = abs(a - b) <= tolerance
        else:
            tolerance = 0.0
            agrees = label in ours and label in theirs and np.array_equal(a, b, equal_nan=True)
        rows.append(Comparison(name, label, a, b, tolerance, agrees))
    if len(rows) > LONGEST_LISTED:
        return [max(rows, key=lambda row: (not row.agrees, abs(row.difference) - row.tolerance))]
    return rows
