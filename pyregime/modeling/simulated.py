"""Forecasts and simulations of a model that can be run forward from its shocks."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from pyregime.core import options
from pyregime.core.frozen import FloatArray
from pyregime.core.results import result_class
from pyregime.modeling.forecast import Forecast, simulation_shape
from pyregime.modeling.plausibility import check_paths, check_simulation
from pyregime.modeling.result import ModelResult

FORECAST_METHODS = ("monte-carlo", "bootstrap", "skeleton")


@result_class
class SimulatedModel(ModelResult):
    """A fitted nonlinear model, whose forecasts beyond one step have no closed form."""

    def _explosive_part(self) -> str:
        return ""

    def _continue(self, shocks: FloatArray) -> FloatArray:
        """Run on from the end of the sample, once for each row of unit-variance shocks."""
        raise NotImplementedError

    def forecast(
        self,
        horizon: int,
        method: str = "monte-carlo",
        *,
        draws: int = 10_000,
        seed: int | None = None,
    ) -> Forecast:
        """Forecast from the end of the sample.

        Parameters
        ----------
        horizon : int
            The number of steps ahead.
        method : {"monte-carlo", "bootstrap", "skeleton"}
            Shocks are normal, resampled from the residuals, or zero. The bootstrap suits skewed
            data such as absolute returns. The skeleton has no intervals, and beyond one step it
            is not the conditional mean.
        draws : int
            The number of futures simulated.
        seed : int, optional

        Warns
        -----
        ExplosionWarning
            If the forecast explodes, running far beyond the range of the data.
        """
        return self._forecast(self._continue, horizon, method, draws, seed)

    def _forecast(
        self,
        run: Callable[[FloatArray], FloatArray],
        horizon: int,
        method: str,
        draws: int,
        seed: int | None,
    ) -> Forecast:
        method = options.choice("method", method, FORECAST_METHODS)
        shape = simulation_shape(2 if method == "skeleton" else draws, horizon)
        if method == "skeleton":
            skeleton = self._checked(run(np.zeros((1, horizon))))[0]
            return Forecast(self.sample, method, skeleton).made_by(self)
        seed = options.seed(seed)
        paths = self._checked(run(self._shocks(method, shape, seed)))
        return Forecast.from_paths(self.sample, method, paths, seed).made_by(self)

    def _checked(self, paths: FloatArray) -> FloatArray:
        check_paths(paths, self.sample.values, "forecast", self._explosive_part())
        return paths

    def simulate(
        self, nobs: int | None = None, *, burn: int = 200, seed: int | None = None
    ) -> pd.Series:
        """Draw a series with normal errors, by default as long as the sample."""
        shocks = draw_shocks(len(self.sample) if nobs is None else nobs, burn, seed)
        return self._simulated(self._continue(shocks[None])[0], burn)

    def _simulated(self, path: FloatArray, burn: int) -> pd.Series:
        check_simulation(path, self.sample.values, self._explosive_part())
        return pd.Series(path[burn:], name=self.sample.name)

    def _draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> FloatArray:
        return rng.standard_normal(shape)

    def _shocks(self, method: str, shape: tuple[int, int], seed: int) -> FloatArray:
        rng = np.random.default_rng(seed)
        if method == "monte-carlo":
            return self._draw(rng, shape)
        residuals = self._standardized_residuals()
        return rng.choice(residuals - residuals.mean(), shape)


def draw_shocks(nobs: int, burn: int, seed: int | None) -> FloatArray:
    """Standard normal shocks for a simulation and its burn-in."""
    length = options.integer("nobs", nobs, 1) + options.integer("burn", burn, 0)
    simulation_shape(2, length)
    return np.random.default_rng(options.seed(seed)).standard_normal(length)


def simulated_series(values: FloatArray, name: str | None = None) -> pd.Series:
    """Hand over a simulation, unless it overflowed, and with a warning if it exploded."""
    check_simulation(values)
    return pd.Series(values, name=name)
