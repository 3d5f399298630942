"""SDAR's likelihood with sigma concentrated out: its maximum, and its profiles."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize

from pyregime.core.frozen import BoolArray, FloatArray
from pyregime.numerics.inference import gaussian_llf
from pyregime.numerics.optimize import Evaluation, Optimum, Problem, best_of
from pyregime.threshold.persistence import Persistence

A1_MARGIN = 1e-6
"""Assumption a1 is strict, so a constrained fit keeps its supremum this far below 1."""


@dataclass(frozen=True)
class Search:
    """A point holds alpha and then the persistence's parameters, some of them in logs."""

    y: FloatArray
    function: Persistence
    stationary: bool

    @cached_property
    def _logged(self) -> BoolArray:
        return np.isin(np.arange(-1, len(self.function.names)), self.function.logged)

    def to_point(self, params: FloatArray) -> FloatArray:
        """From alpha and gamma."""
        return np.log(params, out=np.array(params, dtype=np.float64), where=self._logged)

    def to_params(self, point: FloatArray) -> FloatArray:
        """To alpha and gamma."""
        return np.exp(point, out=point.copy(), where=self._logged)

    def residuals(self, params: FloatArray) -> FloatArray:
        """The one-step errors."""
        lagged = self.y[:-1]
        return self.y[1:] - params[0] - self.function(lagged, params[1:]) * lagged

    def slopes(self, params: FloatArray) -> FloatArray:
        """Their derivatives in alpha and gamma, one a row."""
        lagged = self.y[:-1]
        return -np.vstack([np.ones(len(lagged)), self.function.slopes(lagged, params[1:]) * lagged])

    @cached_property
    def problem(self) -> Problem:
        """The problem, under a1 if the fit is to be stationary."""

        def evaluate(point: FloatArray) -> Evaluation:
            params = self.to_params(point)
            errors = self.residuals(params)
            slopes = self.slopes(params) * np.where(self._logged, params, 1)[:, None]
            variance = np.mean(errors**2)
            llf = gaussian_llf(variance * len(errors), len(errors))
            return Evaluation(
                llf, -slopes @ errors / variance, lambda: slopes @ slopes.T / variance
            )

        def slack(point: FloatArray) -> FloatArray:
            supremum = self.function.supremum(self.to_params(point)[1:])
            return np.array([-np.log(supremum + 1e-300) - A1_MARGIN])

        limits = np.column_stack([(-np.inf, np.inf), self.function.limits])
        return Problem(
            evaluate, np.array(list(map(self.to_point, limits))), slack if self.stationary else None
        )

    def maximum(self) -> Optimum:
        """The best optimum over the function's starts."""
        return best_of(self.problem, self._starts)

    @cached_property
    def _starts(self) -> list[FloatArray]:
        starts = []
        for gamma in self.function.starts(self.y[:-1]):
            with np.errstate(all="ignore"):
                alpha = self.residuals(np.append(0, gamma)).mean()
            starts.append(self.to_point(np.append(alpha, gamma)))
        return starts

    def profile_end(self, best: FloatArray, position: int, sign: int, drop: float) -> float:
        """Where one coordinate's profile likelihood first falls by `drop`, or else its bound."""
        here = self.problem.evaluate(best)
        floor, limit = here.llf - drop, self.problem.limits[int(sign > 0), position]
        inside = best

        def excess(value: float) -> float:
            nonlocal inside
            if value == inside[position]:
                return max(self.problem.evaluate(inside).llf - floor, 0.0)
            # Sliding along the ridge keeps the other parameters near their best.
            held = self.problem.holding(position, value)
            optimum = best_of(held, [inside, best])
            if optimum.llf >= floor:
                inside = optimum.point
            return max(optimum.llf - floor, -10.0)

        step = min(max(here.information()[position, position], 1e-12) ** -0.5, 0.1)
        for _ in range(80):
            last = inside[position]
            trial = min(last + step, limit) if sign > 0 else max(last - step, limit)
            if trial == last:
                return limit
            if excess(trial) < 0:
                # A path on which gamma1 has vanished cannot leave it, so look afresh.
                fresh = best_of(self.problem.holding(position, trial), self._starts[1::3])
                if not fresh.llf > floor:
                    return optimize.brentq(excess, last, trial, xtol=step / 1e3)
                inside = fresh.point
            step *= 1.6
        return limit
