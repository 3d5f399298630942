"""The variance equations, with their derivatives. Each is a level plus weights on past squares."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, TypeAlias

import numpy as np
from scipy import signal

from pyregime.core.frozen import BoolArray, FloatArray, IntArray
from pyregime.memory.fractional import causal_filter
from pyregime.numerics.kernels import kernel, vector_kernel
from pyregime.volatility.blocks import Blend, Blocks

LONGEST_TRUNCATION = 1_000_000
LIMITS = {
    "omega": (1e-10, 100.0),  # In units of the series' variance.
    "arch": (0.0, 1.0),
    "phi": (0.0, 0.9999),
    "d_vol": (0.0, 0.9999),
    "beta": (0.0, 0.9999),
    "alpha": (0.0, 10.0),
}
_INTERIOR = np.array([0.1, 0.5, 0.25, 0.8])  # phi, d, beta, alpha: all weights well above zero.


Gradients: TypeAlias = tuple[FloatArray, FloatArray, float]
Forward: TypeAlias = tuple[FloatArray, Callable[[FloatArray], Gradients]]


def backcast(residuals: FloatArray) -> float:
    """The square taken for every shock before the sample, as arch sets it."""
    weights = 0.94 ** np.arange(min(len(residuals), 75))
    return float(weights @ residuals[: len(weights)] ** 2 / weights.sum())


class Variance:
    """A constant variance, and the base of the others."""

    names: ClassVar[tuple[str, ...]] = ("omega",)

    def filter(
        self, params: FloatArray, squares: FloatArray, before: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The variances, and their derivatives, one a row: the mean equation's, then its own.

        `squares` has the squared errors in its first row and their derivatives in the others;
        `before` has the same for the square that precedes the sample.
        """
        slopes = np.zeros(squares.shape)
        slopes[-1] = 1
        return np.full(squares.shape[1], params[0]), slopes

    def forward(self, params: FloatArray, squares: FloatArray, before: float) -> Forward:
        """The variances, and the map that takes a gradient in them back to the arguments.

        This costs the same for any number of parameters, so searches use it in place of `filter`.
        """

        def back(gradient: FloatArray) -> Gradients:
            return np.array([gradient.sum()]), np.zeros(len(squares)), 0.0

        return np.full(len(squares), params[0]), back

    def expansion(self, params: FloatArray) -> tuple[float, FloatArray]:
        """The level, and the weights from lag 1."""
        return params[0], np.zeros(1)

    def persistence(self, params: FloatArray) -> float:
        """The sum of all weights. Below 1, the errors are covariance stationary."""
        return 0.0

    def slack(self, params: FloatArray) -> FloatArray:
        """Non-negative where the parameters are admissible, given their limits."""
        return np.empty(0)

    def slack_slopes(self, params: FloatArray) -> FloatArray:
        """Its derivatives, one column for each parameter."""
        return np.empty((0, len(params)))

    def resting_variance(self, params: FloatArray) -> float:
        """A level from which to simulate: the unconditional variance, where there is one."""
        level, weights = self.expansion(params)
        return level / max(1 - weights.sum(), 0.01)

    def start_groups(self) -> list[list[FloatArray]]:
        """For errors of unit variance. A search starts from the best point of each group."""
        return [[np.ones(1)]]

    def ahead(
        self, params: FloatArray, squares: FloatArray, before: float, horizon: int
    ) -> tuple[FloatArray, FloatArray]:
        """What the past contributes to each future variance, and the weights on future squares."""
        level, weights = self.expansion(params)
        history = np.concatenate([np.full(len(weights), before), squares])[-len(weights) :]
        known = causal_filter(weights, np.append(history, np.zeros(horizon - 1)))[-horizon:]
        return level + known, weights[:horizon]


class Garch(Variance):
    """``omega + arch e[t-1]^2 + beta s[t-1]^2``, with both terms equal before the sample."""

    names = ("omega", "arch", "beta")

    def filter(
        self, params: FloatArray, squares: FloatArray, before: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        omega, arch, beta = params
        lagged = np.column_stack([before, squares[:, :-1]])
        drive = arch * lagged
        drive[:, 0] += beta * before
        drive[0] += omega
        carried = signal.lfilter([1.0], [1.0, -beta], drive)
        own = [np.ones(squares.shape[1]), lagged[0], np.append(before[0], carried[0, :-1])]
        return carried[0], np.vstack([carried[1:], signal.lfilter([1.0], [1.0, -beta], own)])

    def persistence(self, params: FloatArray) -> float:
        return float(params[1] + params[2])

    def resting_variance(self, params: FloatArray) -> float:
        return params[0] / max(1 - self.persistence(params), 0.01)

    def slack(self, params: FloatArray) -> FloatArray:
        return np.array([1 - self.persistence(params)])

    def slack_slopes(self, params: FloatArray) -> FloatArray:
        return np.array([[0.0, -1.0, -1.0]])

    def forward(self, params: FloatArray, squares: FloatArray, before: float) -> Forward:
        omega, arch, beta = params
        lagged = np.append(before, squares[:-1])
        variances = signal.lfilter([1.0], [1.0, -beta], omega + arch * lagged, zi=[beta * before])[
            0
        ]

        def back(gradient: FloatArray) -> Gradients:
            carried = signal.lfilter([1.0], [1.0, -beta], gradient[::-1])[::-1].copy()
            own = [
                carried.sum(),
                carried @ lagged,
                carried[1:] @ variances[:-1] + carried[0] * before,
            ]
            return np.array(own), np.append(arch * carried[1:], 0), (arch + beta) * carried[0]

        return variances, back

    def start_groups(self) -> list[list[FloatArray]]:
        grid = itertools.product((0.03, 0.1, 0.2), (0.5, 0.9, 0.98))
        return [[np.array([1 - total, arch, total - arch]) for arch, total in grid]]

    def ahead(
        self, params: FloatArray, squares: FloatArray, before: float, horizon: int
    ) -> tuple[FloatArray, FloatArray]:
        omega, arch, beta = params
        following = self.forward(params, np.append(squares, 0), before)[0][-1]
        decay = beta ** np.arange(horizon)
        weights = arch * decay[decay > 1e-18]
        return following * decay + omega * (np.cumsum(decay) - decay), weights


@dataclass(frozen=True)
class Hyperbolic(Variance):
    """Davidson's HYGARCH(1, d, 1). Its parameters are omega, phi, d, beta and alpha."""

    truncation: int
    names = ("omega", "phi", "d_vol", "beta", "alpha")

    def expansion(self, params: FloatArray) -> tuple[float, FloatArray]:
        return params[0] / (1 - params[3]), self._weights_and_slopes(params)[0, 1:]

    def forward(self, params: FloatArray, squares: FloatArray, before: float) -> Forward:
        level, weights = params[0] / (1 - params[3]), self._weights_and_slopes(params)
        blocks, total = Blocks(len(squares), self.truncation), weights[0].sum()
        gain, spectra = blocks.gain(weights[0]), blocks.split(squares, before)

        def back(gradient: FloatArray) -> Gradients:
            echo, overall = blocks.echo(gradient), gradient.sum()
            in_weights = blocks.in_weights(echo, spectra) + before * overall
            in_squares = blocks.in_series(echo, gain)
            own = _in_parameters(params, weights, in_weights, overall)
            return own, in_squares, total * overall - in_squares.sum()

        return blocks.join(gain * spectra, level + before * total), back

    def forward_blend(
        self, params: FloatArray, blend: Blend, shares: FloatArray
    ) -> tuple[FloatArray, Callable[[FloatArray], tuple[FloatArray, FloatArray]]]:
        """`forward` for squares that are a blend. The map gives gradients in params and shares."""
        level, weights = params[0] / (1 - params[3]), self._weights_and_slopes(params)

        def back(gradient: FloatArray) -> tuple[FloatArray, FloatArray]:
            in_weights = blend.in_weights(gradient)
            own = _in_parameters(params, weights, shares @ in_weights, gradient.sum())
            return own, in_weights @ weights[0]

        return blend.filter(shares, weights[0], level), back

    def filter(
        self, params: FloatArray, squares: FloatArray, before: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        weights, count = self._weights_and_slopes(params), len(squares)
        blocks = Blocks(squares.shape[1], self.truncation)
        gains, totals = blocks.gain(weights), weights.sum(axis=1)
        spectra = [blocks.split(row, first) for row, first in zip(squares, before, strict=True)]

        def filtered(weight_row: int, square_row: int, plus: float, out: Any = None) -> FloatArray:
            plus += totals[weight_row] * before[square_row]
            return blocks.join(gains[weight_row] * spectra[square_row], plus, out)

        level, slopes = params[0] / (1 - params[3]), np.empty((count + 4, squares.shape[1]))
        for row in range(1, count):
            filtered(0, row, 0.0, slopes[row - 1])
        slopes[count - 1] = 1 / (1 - params[3])
        for row, in_level in enumerate((0.0, 0.0, level / (1 - params[3]), 0.0), 1):
            filtered(row, 0, in_level, slopes[count - 1 + row])
        return filtered(0, 0, level), slopes

    def persistence(self, params: FloatArray) -> float:
        _, phi, d, beta, alpha = params
        return float(1 - (1 - phi) / (1 - beta) * (1 - alpha * (d > 0)))

    def slack(self, params: FloatArray) -> FloatArray:
        return self.expansion(params)[1][self._watched - 1] * self._watched

    def slack_slopes(self, params: FloatArray) -> FloatArray:
        slopes = self._weights_and_slopes(params)[:, self._watched] * self._watched
        slopes[0] = 0.0  # omega's place.
        return slopes.T

    @cached_property
    def _watched(self) -> IntArray:
        # The weights change sign slowly, so the first few and a thinning set of the rest will do.
        return np.unique(np.geomspace(1, self.truncation, 24).round()).astype(np.int64)

    def admissible(self, params: FloatArray, free: BoolArray) -> FloatArray:
        """Move the `free` parameters towards a point well inside, until no weight is negative."""
        if self.expansion(params)[1].min() >= 0:
            return params
        direction = np.append(0, _INTERIOR - params[1:]) * free
        outside, inside = 0.0, 1.0
        for _ in range(55):
            middle = (outside + inside) / 2
            if self.expansion(params + middle * direction)[1].min() >= 0:
                inside = middle
            else:
                outside = middle
        return params + inside * direction

    def start_groups(self) -> list[list[FloatArray]]:
        # The likelihood often has a second peak, where phi and beta nearly cancel close to 1.
        usual = [(phi, d, share * (phi + d)) for phi, d, share in _USUAL_GRID]
        return [[self.start_at(*shape, 1.0) for shape in group] for group in (usual, _SECOND_PEAK)]

    def start_at(self, phi: float, d: float, beta: float, alpha: float) -> FloatArray:
        """Complete the parameters with the omega that gives unit variance."""
        weights = self.expansion(np.array([0, phi, d, beta, alpha]))[1]
        return np.array([(1 - beta) * max(1 - weights.sum(), 0.01), phi, d, beta, alpha])

    def _weights_and_slopes(self, params: FloatArray) -> FloatArray:
        """From lag 0: the weights, then their derivatives in phi, d, beta and alpha."""
        _, phi, d, beta, alpha = map(float, params)
        return _hyperbolic_weights(phi, d, beta, alpha, self.truncation)


def _in_parameters(
    params: FloatArray, weights: FloatArray, in_weights: FloatArray, in_level: float
) -> FloatArray:
    """HYGARCH's gradient, from those in its weights and its level. `weights` has their slopes."""
    own = weights @ in_weights
    own[0] = in_level / (1 - params[3])
    own[3] += own[0] * params[0] / (1 - params[3])
    return own


@kernel
def _hyperbolic_weights(phi: float, d: float, beta: float, alpha: float, lags: int) -> FloatArray:
    """Expand ``-(1 - phi L) (1 + alpha ((1 - L)^d - 1)) / (1 - beta L)``, and differentiate."""
    table = np.zeros((5, lags + 1))
    table[0, 0] = -1.0
    fractional, in_d = 1.0, 0.0
    last_amplitude, last_in_d, last_fractional = 1.0, 0.0, 0.0
    for k in range(1, lags + 1):
        ratio = (k - 1 - d) / k
        fractional, in_d = fractional * ratio, in_d * ratio - fractional / k
        drive = (
            phi * last_amplitude - alpha * fractional,
            last_amplitude,
            alpha * (phi * last_in_d - in_d),
            table[0, k - 1],
            phi * last_fractional - fractional,
        )
        for row in range(5):
            table[row, k] = beta * table[row, k - 1] + drive[row]
        last_amplitude, last_in_d, last_fractional = alpha * fractional, in_d, fractional
    table[0, 0] = 0.0
    return table


_USUAL_GRID = list(itertools.product((0.1, 0.3), (0.2, 0.45), (0.5, 0.85)))
_SECOND_PEAK = [(0.98, 0.15, 0.96)]


@vector_kernel
def run_variances(known: FloatArray, weights: FloatArray, squared_shocks: FloatArray) -> FloatArray:
    """Future variances for each row of squared unit shocks. Ones give the expected variances."""
    draws, horizon = squared_shocks.shape
    variances, squares = np.empty((draws, horizon)), np.empty(horizon)
    backwards = weights[::-1].copy()
    for draw in range(draws):
        for t in range(horizon):
            lags = min(t, len(weights))
            recent, near = squares[t - lags : t], backwards[len(weights) - lags :]
            total = known[t]
            for k in range(lags):
                total += near[k] * recent[k]
            variances[draw, t] = total
            squares[t] = total * squared_shocks[draw, t]
    return variances
