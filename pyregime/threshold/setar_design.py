"""The regressions of a threshold autoregression."""

import itertools
import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np

from pyregime.core import options
from pyregime.core.frozen import FloatArray, IntArray
from pyregime.core.sample import Sample
from pyregime.numerics import ties
from pyregime.numerics.regression import least_squares, require_noise
from pyregime.threshold.search import SortedRows

TRENDS = {"c": ("const",), "n": (), "t": ("trend",), "ct": ("const", "trend")}
HIGHEST_ORDER = 200


@dataclass(frozen=True)
class SETARDesign:
    """A series arranged for a model with an order for each regime.

    `variable` says what sets the regime: the series' ``"level"``, its ``"momentum"``, or the
    ``"outside"`` series `z`, each `delay` steps back.
    """

    y: FloatArray
    order: tuple[int, ...]
    delay: int
    trim: float
    trend: str = "c"
    variable: str = "level"
    z: FloatArray | None = None

    @classmethod
    def of(cls, **arguments: Any) -> Self:
        """From an engine's arguments, some of which do not concern the design."""
        return cls(**{f.name: arguments[f.name] for f in fields(cls) if f.name in arguments})

    @property
    def regime_names(self) -> tuple[str, ...]:
        """The regimes, from the lowest."""
        return ("low", "high") if len(self.order) == 2 else ("low", "middle", "high")

    @property
    def coefficient_names(self) -> list[str]:
        """The name of every coefficient."""
        return [
            f"{regime}.{term}"
            for regime, order in zip(self.regime_names, self.order, strict=True)
            for term in (*TRENDS[self.trend], *(f"L{lag}" for lag in range(1, order + 1)))
        ]

    @cached_property
    def presample(self) -> int:
        """The number of observations that serve only as lags."""
        return max(*self.order, self.delay + (self.variable == "momentum"))

    @property
    def response(self) -> FloatArray:
        """The observations that are explained."""
        return self.y[self.presample :]

    @cached_property
    def states(self) -> FloatArray:
        """The threshold variable of each row."""
        source = self.y if self.z is None else self.z[:, 0]
        if self.variable == "momentum":
            source = np.diff(source, prepend=np.nan)
        return source[self.presample - self.delay : len(source) - self.delay]

    @cached_property
    def levels(self) -> FloatArray:
        """The states in increasing order, with ties made exactly equal."""
        return ties.levels_of(self.states)

    @cached_property
    def _ranking(self) -> ties.Ranking:
        return ties.rank(self.states)

    def boundaries(self, thresholds: tuple[float, ...]) -> tuple[float, ...]:
        """What a state must exceed to lie above each threshold, and not just to tie with it."""
        return tuple(threshold + self._ranking.tolerance for threshold in thresholds)

    @cached_property
    def regressors(self) -> list[FloatArray]:
        """The design of each regime, over all rows. The trend counts the rows from 1."""
        count = len(self.response)
        fixed = [
            np.ones(count) if name == "const" else np.arange(1.0, count + 1)
            for name in TRENDS[self.trend]
        ]
        lags = [self.y[self.presample - lag : -lag] for lag in range(1, max(self.order) + 1)]
        designs = {p: np.array([*fixed, *lags[:p]]).T for p in set(self.order)}
        return [designs[p] for p in self.order]

    @property
    def smallest_regime(self) -> int:
        """The fewest rows that a regime may have."""
        # The margin keeps 0.1 * 30 from rounding up to 4.
        by_share = math.ceil(self.trim * len(self.response) - 1e-9)
        return max(by_share, max(self.order) + len(TRENDS[self.trend]) + 1)

    @cached_property
    def sorted_rows(self) -> SortedRows:
        """The rows, ready for a search."""
        return SortedRows.of(self.regressors, self.response, self._ranking)

    def regimes(self, thresholds: tuple[float, ...]) -> IntArray:
        """The regime of each row. A value equal to a threshold belongs below it."""
        regimes = np.zeros(len(self.states), dtype=np.int64)
        for boundary in self.boundaries(thresholds):
            regimes += self.states > boundary
        return regimes

    def split(self, coefficients: FloatArray) -> list[FloatArray]:
        """Each regime's coefficients, from a vector that starts with all of them."""
        ends = itertools.accumulate((len(TRENDS[self.trend]) + p for p in self.order), initial=0)
        return [coefficients[start:stop] for start, stop in itertools.pairwise(ends)]

    def table(self, coefficients: FloatArray) -> FloatArray:
        """A row for each regime: constant, trend, and then every lag up to the presample."""
        table = np.zeros((len(self.order), 2 + self.presample))
        fixed = [("const", "trend").index(name) for name in TRENDS[self.trend]]
        for row, own, order in zip(table, self.split(coefficients), self.order, strict=True):
            row[[*fixed, *range(2, 2 + order)]] = own
        return table

    def validate(self, sample: Sample, model: str) -> None:
        """Refuse a series that is too short or deterministic."""
        sample.require(self.presample + len(self.order) * (max(self.order) + 4), model)
        options.within_design_limit(len(sample), max(self.order))
        widest = self.regressors[self.order.index(max(self.order))]
        linear = least_squares(widest, self.response, "The lags of the series")
        require_noise(linear.ssr, self.response, "a linear autoregression")


def check_orders(order: Any, regimes: int, trend: str) -> tuple[int, ...]:
    """An order for each regime. It may be 0 if the regime has another term."""
    lowest = int(options.choice("trend", trend, list(TRENDS)) == "n")
    orders = options.sequence("order", order, regimes) if np.ndim(order) else [order] * regimes
    return tuple(options.integer("order", p, lowest, HIGHEST_ORDER) for p in orders)
