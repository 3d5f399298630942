"""A fitted SETAR model."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pyregime.core import options, plotting
from pyregime.core.errors import BoundaryWarning, InputError, PyregimeWarning
from pyregime.core.frozen import FloatArray
from pyregime.core.model import ModelResult
from pyregime.core.results import result_class
from pyregime.forecasting.forecast import Forecast, simulation_shape
from pyregime.threshold.setar_design import SETARDesign


@result_class
class SETARResult(ModelResult):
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

    def forecast(self, horizon: int, *, draws: int = 10_000, seed: int | None = None) -> Forecast:
        """Forecast by Monte Carlo, with normal errors.

        Parameters
        ----------
        horizon : int
            The number of steps ahead.
        draws : int
            The number of futures simulated.
        seed : int, optional
        """
        seed = options.seed(seed)
        normals = np.random.default_rng(seed).standard_normal(simulation_shape(draws, horizon))
        paths = self._continue(np.sqrt(self.sigma2) * normals)
        return Forecast.from_paths(self.sample, "Monte Carlo", paths, seed)

    def simulate(
        self, nobs: int | None = None, *, burn: int = 200, seed: int | None = None
    ) -> pd.Series:
        """Draw a series with normal errors, by default as long as the sample."""
        nobs = len(self.sample) if nobs is None else options.integer("nobs", nobs, 1)
        burn = options.integer("burn", burn, 0)
        normals = np.random.default_rng(options.seed(seed)).standard_normal((1, burn + nobs))
        values = self._continue(np.sqrt(self.sigma2) * normals)[0, burn:]
        if not np.isfinite(values).all():
            raise InputError("The simulation overflows: the model is explosive.")
        return pd.Series(values, name=self.sample.name)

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

    def _continue(self, shocks: FloatArray) -> FloatArray:
        """Run the model on from the end of the sample, once for each row of shocks."""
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
