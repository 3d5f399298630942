"""The process behind both models. An infinite gamma makes the transition a threshold."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from pyregime.core import options
from pyregime.core.frozen import FloatArray
from pyregime.memory.fractional import causal_filter, difference_weights
from pyregime.modeling.simulated import draw_shocks, simulated_series
from pyregime.numerics import ties
from pyregime.numerics.kernels import vector_kernel
from pyregime.regime_memory.filter_bank import ChebyshevGrid

LOWEST_D, HIGHEST_D = -1.0, 1.5
_MOST_TERMS = 2e10


def check_parameters(
    params: Any, names: Sequence[str], defaults: Mapping[str, float]
) -> tuple[float, ...]:
    """Put a model's parameters in order, and check their ranges."""
    values = options.parameters(params, names, defaults)
    for name, value in zip(names, values, strict=True):
        if name.startswith("d_"):
            options.number(name, value, LOWEST_D - 1e-9, HIGHEST_D + 1e-9)
        elif name.startswith(("sigma", "gamma")):
            options.number(name, value, 0)
    return values


class Process(NamedTuple):
    """``(1 - L)^d_t (x_t - mean) = sigma_t e_t``, with d and sigma set by ``x[t-1]``."""

    mean: float
    d_low: float
    d_high: float
    gamma: float
    location: float
    sigma_low: float
    sigma_high: float

    def on(self, y: FloatArray) -> "Process":
        """The process for a series, whose values that tie with a threshold are at or below it."""
        if np.isfinite(self.gamma):
            return self
        return self._replace(location=ties.boundary(y[:-1], self.location))

    def transition(self, lagged: FloatArray) -> FloatArray:
        """The weight of the high regime."""
        if np.isinf(self.gamma):
            return (lagged > self.location).astype(np.float64)
        return special.expit(self.gamma * (lagged - self.location))

    def memory(self, lagged: FloatArray) -> FloatArray:
        """The value of d after each of the lagged values."""
        return self.d_low + (self.d_high - self.d_low) * self.transition(lagged)

    def sigma(self, lagged: FloatArray) -> FloatArray:
        """The shocks' standard deviation after each of the lagged values."""
        return self.sigma_low + (self.sigma_high - self.sigma_low) * self.transition(lagged)

    def simulate(
        self, nobs: int, form: str, burn: int, lags: int | None, seed: int | None
    ) -> pd.Series:
        """Draw a series that starts from the mean."""
        moving_average = options.choice("form", form, ("ar", "ma")) == "ma"
        shocks = draw_shocks(nobs, burn, seed)
        lags = len(shocks) if lags is None else options.integer("lags", lags, 1)
        options.within_limit("The length times the lags", len(shocks) * lags, _MOST_TERMS)
        no_past = np.zeros((len(shocks), 1))
        path = _run(self, shocks[None], self.mean, no_past, 0.0, 1.0, lags, moving_average)
        return simulated_series(path[0, burn:])

    def continue_from(self, values: FloatArray, shocks: FloatArray) -> FloatArray:
        """Run the AR form on from a sample, once for each row of shocks."""
        draws, horizon = shocks.shape
        options.within_limit("draws times the horizon squared", draws * horizon**2, _MOST_TERMS)
        # The sample's share in each future step is a function of d alone, so it is found once.
        bounds = (min(self.d_low, self.d_high) - 0.05, max(self.d_low, self.d_high) + 0.05)
        grid = ChebyshevGrid.covering(bounds, len(values) + horizon)
        padded = np.append(values - self.mean, np.zeros(horizon))
        shares = causal_filter(difference_weights(grid.nodes, len(padded)), padded)[:, -horizon:]
        past = grid.coefficients(shares.T)
        return _run(self, shocks, values[-1], past, grid.lower, grid.half_width, horizon, False)


@vector_kernel
def _run(
    process: Any,
    shocks: FloatArray,
    latest: float,
    past: FloatArray,
    lower: float,
    half_width: float,
    lags: int,
    moving_average: bool,
) -> FloatArray:
    mean, d_low, d_high, gamma, location, sigma_low, sigma_high = process
    draws, length = shocks.shape
    reciprocals = 1 / np.arange(1, length + 1)
    paths = np.empty((draws, length))
    lagged = np.empty(length)  # Past innovations in the MA form, past deviations in the AR form.
    for draw in range(draws):
        previous = latest
        for t in range(length):
            if np.isinf(gamma):
                high = 1.0 if previous > location else 0.0
            else:
                high = 1 / (1 + np.exp(-gamma * (previous - location)))
            d = d_low + (d_high - d_low) * high
            innovation = (sigma_low + (sigma_high - sigma_low) * high) * shocks[draw, t]
            exponent = -d if moving_average else d
            weight, carried = 1.0, 0.0
            for k in range(min(t, lags)):
                weight *= (k - exponent) * reciprocals[k]
                carried += weight * lagged[t - 1 - k]
            position = (d - lower) / half_width - 1
            newer, older = 0.0, 0.0
            for q in range(past.shape[1] - 1, 0, -1):
                newer, older = past[t, q] + 2 * position * newer - older, newer
            carried += past[t, 0] + position * newer - older
            deviation = innovation + carried if moving_average else innovation - carried
            lagged[t] = innovation if moving_average else deviation
            previous = paths[draw, t] = mean + deviation
    return paths
