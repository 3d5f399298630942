"""A fitted kernel trend on any stretch of time, without a look at later observations."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import signal

from pyregime.core.frozen import FloatArray, IntArray
from pyregime.volatility.trend import Smoother


@dataclass(frozen=True)
class PlacedTrend:
    """The trend `fitted` to one sample, for data that begin `start` periods after that sample."""

    smoother: Smoother
    fitted: FloatArray
    start: int = 0

    @cached_property
    def weights(self) -> FloatArray:
        """Of the observations in a one-sided estimate, the latest first."""
        window = min(self.smoother.half_width + 1, len(self.fitted))
        return self.smoother.last_weights(window)[::-1]

    def over(self, values: FloatArray) -> FloatArray:
        """The trend in each period of some data, and in the period that follows them.

        Up to the end of the fitted sample it is the fitted trend. From then on it is the one-sided
        estimate from earlier observations. The fitted trend stands in for any that are missing.
        """
        return self._over(values, self.weights)

    def periods_after(self, count: int) -> int:
        """How many of the data's first `count` periods come after the fitted sample."""
        return min(max(self.start + count - len(self.fitted), 0), count)

    def response(self, noise: FloatArray, after: int) -> FloatArray:
        """What `over` gives for pure noise, of which all but the last `after` values are fitted."""
        fitted = self.smoother.trend(noise[: len(noise) - after])
        return dataclasses.replace(self, fitted=fitted, start=0)._over(noise, self.weights)

    def _over(self, values: FloatArray, weights: FloatArray) -> FloatArray:
        trend = self._fitted_at(np.arange(len(values) + 1))
        first_after = max(len(self.fitted) - self.start, 0)
        if first_after <= len(values):
            history = np.append(self._fitted_at(np.arange(-len(weights), 0)), values)
            trend[first_after:] = signal.convolve(history[first_after:], weights, "valid")
        return trend

    def _fitted_at(self, periods: IntArray) -> FloatArray:
        """Held at its ends. The periods count from the start of the data."""
        return self.fitted.take(self.start + periods, mode="clip")
