"""Running a threshold or smooth-transition autoregression forward."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pyregime.core.frozen import FloatArray
from pyregime.numerics.kernels import kernel


class Dynamics(NamedTuple):
    """A `SETARDesign.table` and its thresholds. A finite `gamma` blends two regimes."""

    table: FloatArray
    thresholds: Sequence[float]
    delay: int
    momentum: bool = False
    gamma: float = np.inf

    def run(
        self,
        histories: FloatArray,
        errors: FloatArray,
        times: Any = 1.0,
        states: FloatArray | None = None,
        effects: FloatArray | None = None,
    ) -> FloatArray:
        """Continue each history by a row of errors.

        `times` is the trend at the first step. `states` has any outside threshold variable at each
        step, and `effects` what regressors add at each step in each regime. Each of the three is
        given once, or once for each row.
        """
        (draws, horizon), depth = errors.shape, histories.shape[-1]
        paths = np.empty((draws, depth + horizon))
        paths[:, :depth], paths[:, depth:] = histories, errors
        _advance(
            paths,
            self.table,
            np.array(self.thresholds, float),
            self.delay,
            self.momentum,
            self.gamma,
            np.full(draws, times, float),
            np.empty((0, 0)) if states is None else np.array(states, ndmin=2, order="C"),
            np.empty((0, 0, 0)) if effects is None else np.array(effects, ndmin=3, order="C"),
        )
        return paths[:, depth:]

    def growth(self) -> FloatArray:
        """For each regime on its own, the factor by which a deviation grows in a step."""
        return np.array([np.abs(np.roots([1, *-row[2:]])).max(initial=0) for row in self.table])


@kernel
def _advance(
    paths: FloatArray,
    table: FloatArray,
    thresholds: FloatArray,
    delay: int,
    momentum: bool,
    gamma: float,
    times: FloatArray,
    states: FloatArray,
    effects: FloatArray,
) -> None:
    depth = table.shape[1] - 2
    for draw, path in enumerate(paths):
        for t in range(depth, len(path)):
            state = states[draw % len(states), t - depth] if len(states) else path[t - delay]
            if momentum:
                state -= path[t - delay - 1]
            chosen = 0
            for threshold in thresholds:
                chosen += state > threshold
            for regime in range(len(table)):
                weight = 1.0 * (regime == chosen)
                if np.isfinite(gamma):
                    weight = 1 / (1 + np.exp((1 - 2 * regime) * gamma * (state - thresholds[0])))
                if weight > 0:
                    mean = table[regime, 0] + table[regime, 1] * (times[draw] + t - depth)
                    for lag in range(1, depth + 1):
                        mean += table[regime, 1 + lag] * path[t - lag]
                    if len(effects):
                        mean += effects[draw % len(effects), t - depth, regime]
                    path[t] += weight * mean
