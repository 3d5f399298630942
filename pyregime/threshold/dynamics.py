"""Running a threshold or smooth-transition autoregression forward."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from pyregime.core import options
from pyregime.core.errors import InputError
from pyregime.core.frozen import FloatArray
from pyregime.core.results import result_class
from pyregime.display import plotting
from pyregime.modeling.forecast import simulation_shape
from pyregime.modeling.plausibility import check_paths
from pyregime.modeling.simulated import SimulatedModel
from pyregime.numerics.kernels import kernel
from pyregime.threshold.setar_design import SETARDesign

_NONE = np.empty(0)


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
        states: FloatArray = _NONE,
    ) -> FloatArray:
        """Continue each history by a row of errors.

        `times` is the trend at the first step, and `states` any outside threshold variable.
        """
        depth = histories.shape[-1]
        paths = np.empty((len(errors), depth + errors.shape[1]))
        paths[:, :depth], paths[:, depth:] = histories, errors
        thresholds, times = np.array(self.thresholds, float), np.full(len(errors), times, float)
        _advance(paths, self.table, thresholds, *self[2:], times, np.array(states))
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
) -> None:
    depth = table.shape[1] - 2
    for draw, path in enumerate(paths):
        for t in range(depth, len(path)):
            state = states[t - depth] if len(states) else path[t - delay]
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
                    path[t] += weight * mean


@result_class
class RegimeAutoregression(SimulatedModel):
    """What fitted SETAR and LSTAR models share."""

    @property
    def dynamics(self) -> Dynamics:
        """The fitted equations."""
        raise NotImplementedError

    @property
    def design(self) -> SETARDesign:
        """The regressions behind the fit."""
        return SETARDesign.of(y=self.sample.values, **self.sample.aligned, **self.options)

    @property
    def nobs(self) -> int:
        return len(self.sample) - self.design.presample

    @property
    def sigma2(self) -> float:
        """The error variance: the sum of squares over the residual degrees of freedom."""
        return float(np.sum(self._residuals() ** 2)) / (self.nobs - len(self.estimates))

    @property
    def regimes(self) -> pd.Series:
        """The regime of each observation, from 0 for the lowest."""
        regimes = np.searchsorted(self.dynamics.thresholds, self.design.states)
        return self.sample.series(regimes, "regime")

    def impulse_response(
        self, horizon: int, shock: float = 1.0, *, draws: int = 5000, seed: int | None = None
    ) -> pd.DataFrame:
        r"""The generalised impulse response of Koop, Pesaran and Potter (1996).

        .. math::
            E[y_{t+h} \mid \varepsilon_t = \delta, \Omega_{t-1}] - E[y_{t+h} \mid \Omega_{t-1}]

        Histories are drawn from the sample, and the other errors from the residuals.

        Parameters
        ----------
        horizon : int
        shock : float
            :math:`\delta`, in standard deviations of the error. Its sign and size both matter.
        draws : int
            The number of histories drawn for each regime.
        seed : int, optional

        Returns
        -------
        pandas.DataFrame
            From horizon 0: a column for each starting regime, and ``all``, their weighted mean.
        """
        design, regimes = self.design, self.regimes.to_numpy()
        if design.z is not None:
            raise InputError("An impulse response needs the regime to follow from the series.")
        shape = simulation_shape(draws, options.integer("horizon", horizon, 0) + 1)
        size = options.number("shock", shock) * np.sqrt(self.sigma2)
        rng, residuals = np.random.default_rng(options.seed(seed)), self._residuals()
        histories, responses, futures = sliding_window_view(design.y, design.presample), {}, []
        for number, name in enumerate(design.regime_names):
            if len(members := np.flatnonzero(regimes == number)):
                rows, errors = (
                    rng.choice(members, draws),
                    rng.choice(residuals - residuals.mean(), shape),
                )
                errors[:, 0] -= errors[:, 0].mean()
                usual = self.dynamics.run(histories[rows], errors, rows + 1)
                errors[:, 0] = size
                shocked = self.dynamics.run(histories[rows], errors, rows + 1)
                futures += [usual, shocked]
                with np.errstate(over="ignore", invalid="ignore"):
                    responses[name] = (shocked - usual).mean(0)
        cause = self._explosive_part()
        check_paths(np.vstack(futures), design.y, "impulse response", cause, abs(size))
        table = pd.DataFrame(responses).rename_axis("horizon")
        return table.assign(all=table @ np.unique(regimes, return_counts=True)[1] / len(regimes))

    def plot(self, ax: Any = None) -> Any:
        """Draw the series, coloured by regime, and return the axes."""
        ax = plotting.axes(ax)
        plotting.draw_regimes(ax, self.sample.series(), self.regimes, self.design.regime_names)
        for threshold in self.dynamics.thresholds if self.design.variable == "level" else ():
            ax.axhline(threshold, color="0.2", linestyle="--", linewidth=0.8)
        return ax

    @property
    def _fitted_lags(self) -> int:
        return max(self.design.order)

    def _explosive_part(self) -> str:
        growth = self.dynamics.growth()
        if growth.max() <= 1:
            return ""
        named = zip(self.design.regime_names, growth, strict=True)
        parts = [f"{factor:.4g} in the {name} regime" for name, factor in named if factor > 1]
        return f"Each step multiplies a deviation by {' and by '.join(parts)}"

    def _standardized_residuals(self) -> FloatArray:
        return self._residuals() / np.sqrt(self.sigma2)

    def _continue(self, shocks: FloatArray, states: FloatArray = _NONE) -> FloatArray:
        history = self.sample.values[len(self.sample) - self.design.presample :]
        return self.dynamics.run(history, np.sqrt(self.sigma2) * shocks, self.nobs + 1, states)
