"""A series arranged by its previous value, as the papers' procedures need it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pyregime.core.errors import InputError
from pyregime.core.frozen import FloatArray, IntArray
from pyregime.core.registry import Quantity
from pyregime.engines.parallel import thread_map
from pyregime.numerics import ties
from pyregime.regime_memory.splits import require_regime

ORDERINGS = ("time", "sorted")


def _units(fit: Any) -> Any:
    units = fit.params * 0 + fit.sample.values.std()
    return units.mask(units.index.str.startswith("d_"), 1.0).mask(units.index == "gamma", 0.0)


# d may come from an optimiser, which limits all that follows from it.
ARRANGED_PARAMS = Quantity("params", rtol=1e-10, atol=1e-6, unit=_units)


@dataclass(frozen=True)
class Arranged:
    """The observations from the second on, ranked by the one before. Ties stay in time order.

    `levels` holds the previous values in rank order, with ties exactly equal.
    """

    y: FloatArray
    order: IntArray
    levels: FloatArray
    ordering: str

    @classmethod
    def of(cls, y: FloatArray, ordering: str, *, decreasing: bool) -> Self:
        """Rank a series."""
        lagged = ties.merged(y[:-1])
        order = np.argsort(-lagged if decreasing else lagged, kind="stable")
        return cls(y, order, lagged[order], ordering)

    def require_regime(self, what: str, start: int = 0, stop: int | None = None) -> None:
        """Refuse a range of ranks from which d cannot be estimated."""
        require_regime(ties.merged(self.y)[1:][self.order[start:stop]], what)

    def take(self, start: int = 0, stop: int | None = None) -> FloatArray:
        """A range of ranks, left in rank order or put back in time order."""
        chosen = self.order[start:stop]
        if self.ordering == "time":
            members = np.zeros(len(self.order), dtype=bool)
            members[chosen] = True
            return self.y[1:][members]
        return self.y[1:][chosen]

    def path(
        self, estimate: Callable[[FloatArray], tuple[float, float]], start: int, step: int
    ) -> FloatArray:
        """Rows of length, d and t-ratio, for every `step`-th prefix from `start`."""
        self.require_regime("The first sub-sample of the path", 0, start)
        lengths = range(start, len(self.order) + 1, step)

        def on_prefix(length: int) -> tuple[float, float]:
            with np.errstate(all="ignore"):
                return estimate(self.take(0, length))

        d, se = np.array(thread_map(on_prefix, lengths)).T
        if not np.isfinite(d + se).all():
            raise InputError("d cannot be estimated on every sub-sample of the path. Raise start.")
        return np.column_stack([lengths, d, d / se])
