"""A kernel trend in rescaled time t / n, and the choice of its bandwidth."""

import math
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy import signal, special

from pyregime.core.frozen import FloatArray
from pyregime.volatility.persistence import STATIONARY_ORDERS, best_noise_model
from pyregime.volatility.regressors import rough_slopes

Kernel: TypeAlias = Literal["uniform", "epanechnikov", "bisquare", "triweight"]
KERNELS = {"uniform": 0, "epanechnikov": 1, "bisquare": 2, "triweight": 3}
"""Each kernel is proportional to ``(1 - u^2)`` to this power."""
DEGREES = {"nadaraya-watson": 0, "local-linear": 1}
NARROWEST = 5
"""The fewest observations on each side of a point."""
_MARGIN = 0.05  # The share of each end that the plug-in leaves out of the curvature.


class Bandwidth(NamedTuple):
    """A share of the sample, and whether the search for it converged."""

    share: float
    converged: bool = True


class LocalFit(NamedTuple):
    """A kernel's estimates, and each observation's weight in its own."""

    values: FloatArray
    own_weights: FloatArray


class Detrended(NamedTuple):
    """A series and a column for each regressor, each less its own trend."""

    series: FloatArray
    columns: FloatArray
    degrees_of_freedom: float


def local_polynomial(
    y: FloatArray, reach: float, kernel: str, degree: int, derivative: int = 0
) -> LocalFit:
    """A derivative of the trend in t / n. `reach` is the bandwidth times n."""
    nobs, half = len(y), min(math.floor(reach + 1e-9), len(y) - 1)
    u = np.arange(-half, half + 1) / reach
    powers = np.vander(u, 2 * degree + 1, increasing=True).T.copy()  # Quicker than ``**``.
    terms = np.maximum(1 - u**2, 0) ** KERNELS[kernel] * powers
    sums = np.column_stack([np.zeros(len(terms)), terms.cumsum(axis=1)])
    t = np.arange(nobs)
    moments = sums[:, np.minimum(nobs - t, half + 1) + half] - sums[:, half - np.minimum(t, half)]
    level = y.mean()
    weighted = signal.fftconvolve((y - level)[None], terms[: degree + 1, ::-1])[
        :, half : half + nobs
    ]
    if degree == 0:
        rows = 1 / moments
    elif degree == 1:
        rows = np.array([moments[2], -moments[1]]) / (moments[0] * moments[2] - moments[1] ** 2)
    else:
        gram = moments.T[:, np.add.outer(range(degree + 1), range(degree + 1))]
        rows = np.linalg.solve(gram, np.eye(degree + 1)[:, [derivative]])[..., 0].T
    factor = math.factorial(derivative) * (nobs / reach) ** derivative
    return LocalFit(factor * (rows * weighted).sum(axis=0) + level * (derivative == 0), rows[0])


class Smoother(NamedTuple):
    """A kernel trend as a linear map. `reach` is the bandwidth times n."""

    reach: float
    kernel: str
    degree: int

    @property
    def half_width(self) -> int:
        """The number of observations that it takes from each side."""
        return math.floor(self.reach + 1e-9)

    def trend(self, y: FloatArray) -> FloatArray:
        """The trend of a series."""
        return local_polynomial(y, *self).values

    def detrend(self, y: FloatArray, columns: FloatArray) -> Detrended:
        """The trend is linear, so what it leaves of ``y - columns @ b`` follows for every b."""
        trend, own_weights = local_polynomial(y, *self)
        rest = np.reshape([column - self.trend(column) for column in columns.T], (-1, len(y)))
        return Detrended(y - trend, rest.T, float(own_weights.sum()))

    def net_of(self, y: FloatArray, columns: FloatArray | None) -> FloatArray:
        """A series less its regressors' part, by least squares on what this trend leaves."""
        if columns is None or not columns.size:
            return y
        detrended = self.detrend(y, columns)
        return y - columns @ rough_slopes(detrended.columns, detrended.series)

    def last_weights(self, nobs: int) -> FloatArray:
        """Each observation's weight in the trend's last value."""
        u = np.arange(1 - nobs, 1) / self.reach
        heights = np.maximum(1 - u**2, 0) ** KERNELS[self.kernel] * (-u < 1 + 1e-9 / self.reach)
        powers = u ** np.arange(self.degree + 1)[:, None]
        return np.linalg.solve(heights * powers @ powers.T, heights * powers)[0]


def cross_validation(y: FloatArray, reach: float, kernel: str, degree: int) -> float:
    """The mean squared error of predicting each observation from the others."""
    trend, own = local_polynomial(y, reach, kernel, degree)
    return float(np.mean(((y - trend) / (1 - own)) ** 2))


def cross_validated_reach(
    y: FloatArray, kernel: str, degree: int, columns: FloatArray | None = None
) -> int:
    """The best of 40 reaches, evenly spaced in logs. Each has its own slopes on any regressors."""

    def error(reach: int) -> float:
        smoother = Smoother(reach, kernel, degree)
        return cross_validation(smoother.net_of(y, columns), *smoother)

    reaches = np.unique(np.geomspace(NARROWEST, len(y) // 2, 40).round().astype(int))
    return int(min(reaches, key=error))


def optimal_bandwidth(nobs: int, d: float, spectrum: float, curvature: float, kernel: str) -> float:
    r"""The bandwidth with the least asymptotic integrated squared error (Beran and Feng 2002).

    The errors' spectrum is ``spectrum * w ** (-2 d)`` near zero, and `curvature` is the integral
    of the trend's squared second derivative, margins aside.

    .. math:: h^{5-2d} = \frac{(1-2d)(1-2\Delta) V}{I(g'') \, \mu_2(K)^2} \, n^{2d-1}, \qquad
        V = c_f \int |\hat{K}(\omega)|^2 |\omega|^{-2d} d\omega
    """
    # The kernel's transform is a Bessel function, so the integral has a closed form.
    order = KERNELS[kernel] + 0.5
    gamma = special.gamma
    integral = 2 * gamma(order + 1) ** 2 * gamma(2 * order + 2 * d) * gamma(0.5 - d) / 4**d
    integral /= gamma(0.5 + order + d) ** 2 * gamma(0.5 + 2 * order + d)
    second_moment = 1 / (2 * order + 2)
    constant = (
        (1 - 2 * d) * (1 - 2 * _MARGIN) * spectrum * integral / (curvature * second_moment**2)
    )
    return (constant * nobs ** (2 * d - 1)) ** (1 / (5 - 2 * d))


def plug_in_reach(
    y: FloatArray, kernel: str, degree: int, d: float | None, columns: FloatArray | None = None
) -> tuple[int, bool]:
    """Iterate the optimal bandwidth until it repeats, and say whether it did.

    Each round fits the errors by `best_noise_model`, whatever the orders of the model in hand, and
    the second derivative by a local cubic at the inflated bandwidth ``h ** ((5 - 2d) / (7 - 2d))``.
    It first takes out any regressors, by their slopes at its own bandwidth.
    """
    nobs, margin = len(y), int(_MARGIN * len(y))
    orders = STATIONARY_ORDERS if d is None else np.array([d])

    def allowed(bandwidth: float) -> int:
        return round(min(max(bandwidth * nobs, NARROWEST), nobs // 2))

    reach = allowed(nobs ** (-1 / 3))
    seen: set[int] = set()
    while reach not in seen and len(seen) < 50:
        seen.add(reach)
        net = Smoother(reach, kernel, degree).net_of(y, columns)
        trend, own = local_polynomial(net, reach, kernel, degree)
        # The smoother damps about twice as many cosines as it has degrees of freedom. Fitted, they
        # would lower d, which would narrow the bandwidth and so lower d again.
        noise = best_noise_model(net - trend, math.ceil(2 * own.sum()), orders)
        pilot = allowed((reach / nobs) ** ((5 - 2 * noise.d) / (7 - 2 * noise.d)))
        second = local_polynomial(net, pilot, kernel, 3, derivative=2).values[
            margin : nobs - margin
        ]
        curvature = float(second @ second) / nobs
        reach = allowed(optimal_bandwidth(nobs, noise.d, noise.level, curvature, kernel))
    return reach, reach in seen
