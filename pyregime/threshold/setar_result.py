"""A fitted SETAR model."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pyregime.core import plotting
from pyregime.core.errors import BoundaryWarning, PyregimeWarning
from pyregime.core.frozen import FloatArray
from pyregime.core.results import result_class
from pyregime.forecasting.simulated import SimulatedModel
from pyregime.threshold.setar_design import SETARDesign


@result_class
class SETARResult(SimulatedModel):
    """A fitted SETAR model. Standard errors take the threshold as known.

    Attributes
    ----------
    thresholds : tuple of float
    ssr : float
        The sum of squared residuals.
    """

    thresholds: tuple[float, ...]
    ssr: float

    @property
    def design(self) -> SETARDesign:
        """The regressions behind the fit."""
        return SETARDesign(self.sample.values, **self.options)

    @property
    def nobs(self) -> int:
        return len(self.sample) - self.design.presample

    @property
    def param_names(self) -> list[str]:
        return [
            f"{regime}.{term}"
            for regime, order in zip(self.design.regime_names, self.design.order, strict=True)
            for term in ("const", *(f"L{lag}" for lag in range(1, order + 1)))
        ]

    @property
    def df_model(self) -> int:
        """The coefficients and the thresholds. As in tsDyn, the variance is not counted."""
        return len(self.estimates) + len(self.thresholds)

    @property
    def sigma2(self) -> float:
        """The error variance: SSR over the residual degrees of freedom."""
        return self.ssr / (self.nobs - len(self.estimates))

    @property
    def regimes(self) -> pd.Series:
        """The regime of each observation, from 0 for the lowest."""
        return self.sample.series(self.design.regimes(self.thresholds), "regime")

    def plot(self, ax: Any = None) -> Any:
        """Draw the series, coloured by regime, and return the axes."""
        ax = plotting.axes(ax)
        plotting.draw_regimes(ax, self.sample.series(), self.regimes, self.design.regime_names)
        for threshold in self.thresholds:
            ax.axhline(threshold, color="0.2", linestyle="--", linewidth=0.8)
        return ax

    def flags(self) -> Iterator[PyregimeWarning]:
        design = self.design
        levels = np.sort(design.variable)
        lowest, highest = levels[design.splits(levels)[[0, -1]] - 1]
        if self.thresholds[0] <= lowest or self.thresholds[-1] >= highest:
            yield BoundaryWarning(
                "The threshold lies on the edge of the range searched, so the best one may lie "
                "outside it, or there may be none. Lower trim to see."
            )

    def _coefficients(self) -> list[FloatArray]:
        return np.split(self.estimates, np.cumsum(np.add(self.design.order, 1))[:-1])

    def _residuals(self) -> FloatArray:
        design = self.design
        fits = [x @ b for x, b in zip(design.regressors, self._coefficients(), strict=True)]
        return design.response - np.choose(design.regimes(self.thresholds), fits)

    def _standardized_residuals(self) -> FloatArray:
        return self._residuals() / np.sqrt(self.sigma2)

    def _continue(self, shocks: FloatArray) -> FloatArray:
        shocks = np.sqrt(self.sigma2) * shocks
        design = self.design
        depth = design.presample
        table = np.array([np.pad(b, (0, depth + 1 - len(b))) for b in self._coefficients()])
        paths = np.column_stack([np.tile(self.sample.values[-depth:], (len(shocks), 1)), shocks])
        with np.errstate(over="ignore", invalid="ignore"):
            for t in range(depth, paths.shape[1]):
                chosen = table[np.searchsorted(self.thresholds, paths[:, t - design.delay])]
                paths[:, t] += chosen[:, 0] + (chosen[:, :0:-1] * paths[:, t - depth : t]).sum(1)
        return paths[:, depth:]

    def _facts(self) -> dict[str, Any]:
        counts = np.bincount(self.design.regimes(self.thresholds))
        return {
            "Threshold variable": f"y[t-{self.design.delay}]",
            "Threshold": self.thresholds,
            "Regime sizes": tuple(counts.tolist()),
            "SSR": self.ssr,
            **super()._facts(),
        }
