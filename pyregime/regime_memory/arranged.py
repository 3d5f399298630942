"""A series arranged by its previous value, as the papers' procedures need it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self, TypeAlias

import numpy as np

from pyregime.core.errors import InputError
from pyregime.core.frozen import FloatArray, IntArray
from pyregime.core.registry import Fields, Quantity
from pyregime.engines.parallel import thread_map
from pyregime.numerics import ties
from pyregime.regime_memory.splits import require_regime

Ordering: TypeAlias = Literal["time", "sorted"]


def _units(fit: Any) -> Any:
    units = fit.params * 0 + fit.sample.values.std()
    return units.mask(units.index.str.startswith("d_"), 1.0).mask(units.index == "gamma", 0.0)


# d may come from an optimiser, which limits all that follows from it.
ARRANGED_PARAMS = Quantity("params", rtol=1e-10, atol=1e-6, unit=_units)


class Estimated(NamedTuple):
    """The d of a sub-sample, with its standard error."""

    d: float
    se: float


class MemoryPath(NamedTuple):
    """The estimates on sub-samples of growing length."""

    lengths: IntArray
    d: FloatArray
    tvalues: FloatArray


def parameter_fields(params: Mapping[str, float], errors: Mapping[str, float]) -> Fields:
    """The estimates and covariance of a fit that has nothing but some standard errors."""
    covariance = np.full((len(params), len(params)), np.nan)
    np.fill_diagonal(covariance, np.square([errors.get(name, np.nan) for name in params]))
    return {"estimates": list(params.values()), "covariance": covariance}


def root_mean_square(residuals: FloatArray) -> float:
    """The sigma that gives some residuals their highest likelihood."""
    return float(np.sqrt(np.mean(residuals**2)))


@dataclass(frozen=True)
class Arranged:
    """The observations from the second on, ranked by the one before. Ties stay in time order.

    `levels` holds the previous values in rank order, with ties exactly equal.
    """

    y: FloatArray
    order: IntArray
    levels: FloatArray
    ordering: Ordering

    @classmethod
    def of(cls, y: FloatArray, ordering: Ordering, *, decreasing: bool) -> Self:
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
        self, estimate: Callable[[FloatArray], Estimated], start: int, step: int
    ) -> MemoryPath:
        """The estimates on every `step`-th prefix from `start`."""
        self.require_regime("The first sub-sample of the path", 0, start)
        lengths = range(start, len(self.order) + 1, step)

        def on_prefix(length: int) -> Estimated:
            with np.errstate(all="ignore"):
                return estimate(self.take(0, length))

        found = thread_map(on_prefix, lengths)
        d, se = np.array([each.d for each in found]), np.array([each.se for each in found])
        if not np.isfinite(d + se).all():
            raise InputError("d cannot be estimated on every sub-sample of the path. Raise start.")
        return MemoryPath(np.array(lengths), d, d / se)
