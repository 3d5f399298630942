"""The joint likelihood of an ARFIMA mean and a conditional variance, and its maximum."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from pyregime.core.frozen import FloatArray, IntArray
from pyregime.memory.arfima_estimators import estimate
from pyregime.numerics.optimize import Evaluation, Optimum, Problem, maximize
from pyregime.volatility import distributions
from pyregime.volatility.blocks import Blend
from pyregime.volatility.restriction import Restriction
from pyregime.volatility.specification import Specification
from pyregime.volatility.variance import Hyperbolic, backcast

_WORKING_ROWS = 24  # About how many arrays as long as the series an evaluation holds at once.
# d, and the first AR and MA coefficients. In the second list, the two polynomials nearly cancel.
_PERSISTENT_STARTS = [(0.2, 0.0, 0.0), (-0.3, 0.8, 0.0)]
_CANCELLING_STARTS = [(0.0, 0.9, -0.8), (0.0, -0.8, 0.7)]

Pass: TypeAlias = tuple[FloatArray, FloatArray, Callable[..., tuple[FloatArray, FloatArray]]]
"""Errors, variances, and the map from gradients in them to those in the two equations."""


@dataclass(frozen=True)
class Likelihood:
    """`before` is the square that precedes the sample; None takes the errors' mean square.

    `trend_df` is the degrees of freedom of a trend that was taken out of `z`: see `Restriction`.
    """

    z: FloatArray
    spec: Specification
    before: float | None
    trend_df: float = 0.0

    @classmethod
    def of(
        cls, z: FloatArray, spec: Specification, variance_start: str, trend_df: float
    ) -> "Likelihood":
        """With the named rule for starting the variance."""
        centred = z if "mean" in spec.held else z - z.mean()
        return cls(z, spec, backcast(centred) if variance_start == "backcast" else None, trend_df)

    def paths(self, vector: FloatArray) -> tuple[FloatArray, FloatArray, float]:
        """The errors, their variances, and the square before the sample."""
        return self._forward(vector)[:3]

    def llf(self, vector: FloatArray) -> float:
        """The log-likelihood alone."""
        errors, variances, _ = self._pass(vector)
        return self._density(vector, errors, variances)[0] + self._restricted(vector)[0]

    def evaluate(self, vector: FloatArray) -> Evaluation:
        """The log-likelihood and its analytic gradient, by one pass forwards and one back."""
        errors, variances, back = self._pass(vector)
        llf, in_errors, in_variances, in_shape = self._density(vector, errors, variances)
        in_mean_equation, own = back(in_errors, in_variances)
        gradient = np.zeros(len(vector))
        gradient[self._moving] = in_mean_equation
        gradient[2 + sum(self.spec.order) :] = [*own, *(row.sum() for row in in_shape)]
        restriction, in_filter = self._restricted(vector)
        gradient[1 : 1 + len(in_filter)] += in_filter

        def information() -> FloatArray:
            scores = self.scores(vector)
            return scores @ scores.T

        return Evaluation(llf + restriction, gradient, information)

    def scores(self, vector: FloatArray) -> FloatArray:
        """Each observation's analytic score, with a row for each entry."""
        mean, arfima, params, _ = self.spec.split(vector)
        errors, count = arfima.whiten(self.z - mean), len(self._moving)
        error_slopes = self._error_slopes(vector, errors)
        squares = np.vstack([errors**2, 2 * errors * error_slopes])
        before = squares.mean(axis=1) if self.before is None else self.before * np.eye(count + 1)[0]
        variances, slopes = self.spec.variance.filter(params, squares, before)
        _, in_errors, in_variances, in_shape = self._density(vector, errors, variances)
        first, own = 2 + sum(self.spec.order), slopes[count:]
        scores = np.zeros((len(vector), len(errors)))
        scores[self._moving] = slopes[:count] * in_variances + error_slopes * in_errors
        np.multiply(own, in_variances, out=scores[first : first + len(own)])
        for row, values in enumerate(in_shape, first + len(own)):
            scores[row] = values
        return scores

    def maximum(self, near: FloatArray | None = None) -> Optimum:
        """The best optimum from several starts. `near` is a start for the ARFIMA filter.

        For HYGARCH, the starts are the optima of the models that it nests.
        """
        _keep_freed_memory(_WORKING_ROWS * len(self.z))
        return max(self._peaks(near), key=lambda optimum: optimum.llf)

    def filter_peaks(self) -> list[Optimum]:
        """The peaks of a model with an AR part, under a constant variance. The best is first."""
        (p, q), plain = self.spec.order, self._with(volatility="constant", dist="normal")
        filters = [estimate(self.z, (p, q), "whittle", self.spec.held.get("d")).point]
        for d, ar, ma in _PERSISTENT_STARTS + (_CANCELLING_STARTS if q else []):
            filters.append(np.concatenate([[d], ar * np.eye(1, p)[0], ma * np.eye(1, q)[0]]))
        starts = (np.array([self.z.mean(), *values, self.z.var()]) for values in filters)
        peaks = (maximize(plain._problem, start) for start in starts)
        return sorted(peaks, key=lambda peak: -peak.llf)

    def _peaks(self, near: FloatArray | None = None) -> list[Optimum]:
        spec = self.spec
        if isinstance(spec.variance, Hyperbolic) and "alpha" not in spec.held:
            starts = self._nested_optima()
        else:
            starts = self._usual_starts(near)
        optima = (maximize(self._problem, start) for start in starts)
        return [optimum._replace(point=self.admissible(optimum.point)) for optimum in optima]

    def admissible(self, vector: FloatArray) -> FloatArray:
        """The vector with no negative weight. An optimiser can leave one at -1e-12."""
        if not isinstance(variance := self.spec.variance, Hyperbolic):
            return vector
        own = slice(first := 2 + sum(self.spec.order), first + 5)
        mended = vector.copy()
        mended[own] = variance.admissible(vector[own], self.spec.free[own])
        return mended

    @property
    def _problem(self) -> Problem:
        return Problem(self.evaluate, self.spec.limits, self.spec.slack, self.spec.slack_slopes)

    @cached_property
    def _restriction(self) -> Restriction:
        return Restriction.of(len(self.z), self.trend_df, self.spec.order)

    def _restricted(self, vector: FloatArray) -> tuple[float, FloatArray]:
        if not self.trend_df:
            return 0.0, np.empty(0)
        return self._restriction.evaluate(self.spec.split(vector)[1])

    @cached_property
    def _moving(self) -> IntArray:
        """The positions of the mean equation's free parameters."""
        return np.flatnonzero(self.spec.free[: 2 + sum(self.spec.order)])

    def _density(
        self, vector: FloatArray, errors: FloatArray, variances: FloatArray
    ) -> tuple[float, FloatArray, FloatArray, list[Any]]:
        shape = vector[len(vector) - len(distributions.SHAPES[self.spec.dist]) :]
        return distributions.log_likelihood(errors, variances, self.spec.dist, shape)

    def _pass(self, vector: FloatArray) -> Pass:
        filter_is_held = self.spec.order == (0, 0) and "d" in self.spec.held
        if filter_is_held and isinstance(variance := self.spec.variance, Hyperbolic):
            return self._held_filter_pass(vector, variance)
        errors, variances, _, through_variances = self._forward(vector)

        def back(in_errors: FloatArray, in_variances: FloatArray) -> tuple[FloatArray, FloatArray]:
            own, in_squares, in_before = through_variances(in_variances)
            if self.before is None:
                in_squares += in_before / len(errors)
            return self._error_slopes(vector, errors) @ (in_errors + 2 * errors * in_squares), own

        return errors, variances, back

    def _held_filter_pass(self, vector: FloatArray, variance: Hyperbolic) -> Pass:
        """Errors ``a - mean * b`` have squares that blend three series: half the transforms."""
        (a, b, blend), (mean, _, params, _) = self._held_filter, self.spec.split(vector)
        shares = np.array([1, -2 * mean, mean * mean])
        variances, through_variances = variance.forward_blend(params, blend, shares)

        def back(in_errors: FloatArray, in_variances: FloatArray) -> tuple[FloatArray, FloatArray]:
            own, in_shares = through_variances(in_variances)
            in_mean = 2 * (mean * in_shares[2] - in_shares[1]) - b @ in_errors
            return np.full(len(self._moving), in_mean), own

        return a - mean * b, variances, back

    @cached_property
    def _held_filter(self) -> tuple[FloatArray, FloatArray, Blend]:
        arfima = self.spec.split(self.spec.limits[0])[1]
        a, b = arfima.whiten(self.z), arfima.whitened_ones(len(self.z))
        terms = np.array([a * a, a * b, b * b])
        before = terms.mean(axis=1) if self.before is None else np.array([self.before, 0, 0])
        return a, b, Blend(terms, before, self.spec.truncation)

    def _forward(self, vector: FloatArray) -> tuple[FloatArray, FloatArray, float, Any]:
        mean, arfima, params, _ = self.spec.split(vector)
        errors = arfima.whiten(self.z - mean)
        squares = errors * errors
        before = float(squares.mean()) if self.before is None else self.before
        variances, back = self.spec.variance.forward(params, squares, before)
        return errors, variances, before, back

    def _error_slopes(self, vector: FloatArray, errors: FloatArray) -> FloatArray:
        arfima, free = self.spec.split(vector)[1], self.spec.free
        in_mean = (
            -arfima.whitened_ones(len(errors))[None] if free[0] else np.empty((0, len(errors)))
        )
        if not (free[1] or arfima.degree):
            return in_mean
        return np.vstack([in_mean, arfima.slopes(errors, in_d=bool(free[1]))[int(not free[1]) :]])

    def _usual_starts(self, near: FloatArray | None) -> list[FloatArray]:
        spec = self.spec
        head = np.zeros(2 + sum(spec.order))
        head[0] = self.z.mean()
        if self.trend_df and spec.order[0]:  # Whittle's plain estimate can be far from the peak.
            head[1:] = self.filter_peaks()[0].point[1:-1] if near is None else near
        elif spec.free[1 : len(head)].any():
            head[1:] = estimate(self.z, spec.order, "whittle", spec.held.get("d"), near).point
        shape = [distributions.SHAPE_STARTS[name] for name in distributions.SHAPES[spec.dist]]
        groups = [
            [self.admissible(np.clip([*head, *params, *shape], *spec.limits)) for params in group]
            for group in spec.variance.start_groups()
        ]
        return [max(group, key=self.llf) for group in groups]

    def _nested_optima(self) -> list[FloatArray]:
        """FIGARCH's peaks, and GARCH's with d and alpha at values that it ignores."""
        spec = self.spec
        # FIGARCH's lower peak often leads to HYGARCH's higher one.
        peaks = self._with(held=spec.held | {"alpha": 1.0})._peaks()
        figarch = list({round(peak.llf, 4): peak.point for peak in peaks}.values())
        if spec.held.keys() & {"phi", "beta"}:
            return figarch
        first = 2 + sum(spec.order)
        garch = self._with(volatility="garch").maximum(near=figarch[0][1:first]).point
        omega, arch, beta = garch[first : first + 3]
        embedded = [omega, arch + beta, 0.4, beta, 0.0]
        return [*figarch, np.concatenate([garch[:first], embedded, garch[first + 3 :]])]

    def _with(self, **changes: Any) -> "Likelihood":
        return dataclasses.replace(self, spec=dataclasses.replace(self.spec, **changes))


def _keep_freed_memory(doubles: int) -> None:
    """Spare each evaluation the page faults that otherwise take a quarter of its time.

    glibc gives freed memory back to the system, beyond twice the largest block under 32 MiB that
    it has seen freed (see mallopt(3)). This shows it one, which is never touched.
    """
    np.empty(min(doubles, 4_000_000))
