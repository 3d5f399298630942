"""A fitted SDAR model."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pyregime.core import options
from pyregime.core.errors import BoundaryWarning, IdentificationWarning, PyregimeWarning
from pyregime.core.frozen import FloatArray
from pyregime.core.results import result_class
from pyregime.display import plotting
from pyregime.modeling.simulated import SimulatedModel
from pyregime.numerics.inference import normal_critical_value
from pyregime.numerics.optimize import on_limits
from pyregime.threshold.persistence import Persistence, parameter_names, resolve
from pyregime.threshold.sdar_search import A1_MARGIN, Search


def run_forward(
    function: Persistence, params: FloatArray, start: float, shocks: FloatArray
) -> FloatArray:
    """Iterate the model from one value, once for each row of unit shocks."""
    paths, current = params[0] + params[-1] * shocks, np.full(len(shocks), start)
    with np.errstate(over="ignore", invalid="ignore"):
        for t in range(paths.shape[1]):
            paths[:, t] = current = paths[:, t] + function(current, params[1:-1]) * current
    return paths


@result_class
class SDARResult(SimulatedModel):
    """A fitted SDAR model, with sandwich standard errors."""

    @cached_property
    def _search(self) -> Search:
        function = resolve(self.options["persistence"])
        return Search(self.sample.values, function, self.options["stationary"])

    @property
    def param_names(self) -> list[str]:
        return list(parameter_names(self._search.function))

    @property
    def nobs(self) -> int:
        return len(self.sample) - 1

    @property
    def persistence(self) -> pd.Series:
        """The autoregressive coefficient at each observation."""
        psi = self._search.function(self.sample.values[:-1], self.estimates[1:-1])
        return self.sample.series(psi, "persistence")

    @property
    def a1_supremum(self) -> float:
        """The largest ``|psi(y)| + |y psi'(y)|``."""
        return self._search.function.supremum(self.estimates[1:-1])

    @property
    def a1(self) -> bool:
        """Whether `a1_supremum` is below 1, which makes the process strictly stationary."""
        return self.a1_supremum < 1

    @property
    def a2(self) -> bool:
        """Whether ``y psi(y)`` is bounded, which makes the process uniformly ergodic."""
        return self._search.function.is_bounded(self.estimates[1:-1])

    @property
    def at_boundary(self) -> bool:
        """Whether assumption a1 binds, or a parameter lies on its bound."""
        return bool(self._edges())

    @property
    def weakly_identified(self) -> bool:
        """Whether the likelihood is far from quadratic: a Wald interval passes a bound."""
        margins = normal_critical_value(0.05) * self.bse.to_numpy()[1:-1]
        lower, upper = self._search.function.limits
        gamma = self.estimates[1:-1]
        return not ((gamma - margins > lower) & (gamma + margins < upper)).all()

    def conf_int(self, alpha: float = 0.05, method: str | None = None) -> pd.DataFrame:
        """Confidence intervals.

        Parameters
        ----------
        alpha : float
        method : {"wald", "profile"}, optional
            By default, the profile likelihood if the fit is on a boundary or weakly identified.
            It assumes a constant variance. An end on a parameter's bound means that the data
            sets no limit on that side. sigma's interval is always Wald's.
        """
        table = super().conf_int(alpha)
        if method is None:
            method = "profile" if self._needs_profile else "wald"
        if options.choice("method", method, ("wald", "profile")) == "profile":
            if alpha not in self._profiles:
                self._profiles[alpha] = self._profile_intervals(alpha)
            table.iloc[:-1] = self._profiles[alpha]
        return table

    def plot(self, ax: Any = None) -> Any:
        """Draw the series as a line and its persistence as points, and return the axes."""
        ax, colour = plotting.axes(ax), plotting.REGIME_COLOURS[1]
        times = plotting.time_axis(self.sample.index)
        ax.plot(times, self.sample.values, color="0.4", linewidth=0.6)
        ax.set_ylabel(plotting.literal(self.sample.name) or "Series")
        twin = ax.twinx()
        twin.scatter(times[1:], self.persistence, 4, colour, alpha=0.6, linewidths=0)
        twin.set_ylabel("Persistence", color=colour)
        twin.spines["top"].set_visible(False)
        return ax

    def flags(self) -> Iterator[PyregimeWarning]:
        yield from super().flags()
        if self.options["fixed"] is not None:
            return
        instead = (
            "Standard errors and p-values do not hold; intervals are from the profile likelihood."
        )
        if edges := self._edges():
            yield BoundaryWarning(f"The optimum lies on a boundary ({', '.join(edges)}). {instead}")
        if self.weakly_identified:
            yield IdentificationWarning(f"The persistence is weakly identified. {instead}")

    @property
    def _needs_profile(self) -> bool:
        return self.options["fixed"] is None and (self.at_boundary or self.weakly_identified)

    @cached_property
    def _profiles(self) -> dict[float, FloatArray]:
        return {}

    def _profile_intervals(self, alpha: float) -> FloatArray:
        search, drop = self._search, normal_critical_value(alpha) ** 2 / 2
        best = search.to_point(self.estimates[:-1])
        ends = [
            [search.profile_end(best, i, sign, drop) for i in range(len(best))] for sign in (-1, 1)
        ]
        return np.array([search.to_params(np.array(end)) for end in ends]).T

    def _edges(self) -> list[str]:
        search = self._search
        pinned = on_limits(search.to_point(self.estimates[:-1]), search.problem.limits)
        edges = [name for name, edge in zip(self.param_names, pinned, strict=False) if edge]
        return ["assumption a1"] * (
            search.stationary and self.a1_supremum > 1 - 20 * A1_MARGIN
        ) + edges

    def _residuals(self) -> FloatArray:
        return self._search.residuals(self.estimates[:-1])

    def _standardized_residuals(self) -> FloatArray:
        return self._residuals() / self.estimates[-1]

    def _continue(self, shocks: FloatArray) -> FloatArray:
        return run_forward(self._search.function, self.estimates, self.sample.values[-1], shocks)

    def _facts(self) -> dict[str, Any]:
        holds = {True: "holds", False: "fails"}
        return {
            "Persistence": str(self.options["persistence"]),
            "Assumption a1": f"{holds[self.a1]} (supremum {self.a1_supremum:.6f})",
            "Assumption a2": holds[self.a2],
            **super()._facts(),
        }
