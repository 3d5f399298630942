r"""The exact local Whittle objective, at a cost for each d that does not grow with n.

Let :math:`\pi_k` be the weights of :math:`(1-L)^d`, and :math:`z = e^{-i\omega}` at a Fourier
frequency. The transform of the differenced sample is that of the untruncated filter, less what
spills past the sample's end:

.. math:: W(z) = (1-z)^d X(z) - \sum_{a \ge 1} x_{n-a} \sum_{h \ge 0} \pi_{a+h} z^h

The weights are a mixture of exponentials,

.. math:: \pi_k = -\frac{\sin \pi d}{\pi} \int_0^\infty e^{-sk} (e^s - 1)^d \, ds,

and for one exponential the double sum has a closed form. The trapezoid rule in
:math:`\log s` needs under a hundred rates, which do not depend on d, so the series is read
once. The first few weights are put in exactly. The objective matches direct filtering to 1e-9.
"""

import functools
import math
from typing import Any

import numpy as np
from scipy import fft

from pyregime.core.frozen import FloatArray
from pyregime.numerics.kernels import kernel
from pyregime.numerics.scalar_search import minimize_on_grid

LOWEST_D, HIGHEST_D = -1.0, 4.0  # The integral holds above -1; _EXACT_LAGS sets the top.
_EXACT_LAGS = 16
_FASTEST_RATE = 3.0
_SLOWEST_RATE = 1e-5  # In units of 1 / n.
_STEP = 0.3


@functools.lru_cache
def search_grid(bounds: tuple[float, float]) -> FloatArray:
    """Values of d to scan, closest where the changing mean can make several minima."""
    points = np.concatenate([np.arange(-10, 5) / 10, np.arange(20, 32) / 40, np.arange(8, 41) / 10])
    inside = points[(points > bounds[0] + 1e-3) & (points < bounds[1] - 1e-3)]
    return np.concatenate([bounds[:1], inside, bounds[1:]])


def minimize_exact_whittle(values: FloatArray, m: int, grid: FloatArray, shift: float) -> float:
    """The global minimiser, with ``(1 - w(d)) * shift`` taken from the values."""
    return _minimize(*_arguments(values, m, shift), grid)


def exact_whittle_objective(values: FloatArray, m: int, d: Any, shift: float) -> FloatArray:
    """The objective at each of several d, up to a constant."""
    prepared = _prepare(*_arguments(values, m, shift))
    return np.array([_objective(each, prepared) for each in d])


def _arguments(values: FloatArray, m: int, shift: float) -> tuple[FloatArray, Any, float]:
    # A read-only array, or an integer shift, would have the kernels compiled a second time.
    return np.require(values, requirements=["C", "W"]), fft.rfft(values)[1 : m + 1], float(shift)


@kernel
def _minimize(values: FloatArray, transform: Any, shift: float, grid: FloatArray) -> float:
    return minimize_on_grid(_objective, _prepare(values, transform, shift), grid)[0]


@kernel
def _prepare(values: FloatArray, transform: Any, shift: float) -> Any:
    nobs, m = len(values), len(transform)
    count = int(np.log(_FASTEST_RATE * nobs / _SLOWEST_RATE) / _STEP) + 2
    # The last rate is zero. `discounted` holds sums of x[n - a] * exp(-rate * a).
    rates, decays, gaps = np.empty(count), np.empty(count), np.empty(count)
    discounted, discounted_ones, log_growth = np.empty(count), np.empty(count), np.empty(count - 1)
    for q in range(count - 1):
        rate = rates[q] = _FASTEST_RATE * math.exp(-_STEP * q)
        decays[q], gaps[q], discounted[q] = math.exp(-rate), -math.expm1(-rate), 0.0
        discounted_ones[q] = -math.expm1(-rate * nobs) / math.expm1(rate)
        log_growth[q] = math.log(math.expm1(rate))
    rates[-1], decays[-1], gaps[-1], discounted[-1], discounted_ones[-1] = 0.0, 1.0, 0.0, 0.0, nobs
    for value in values:
        for q in range(count):
            discounted[q] = decays[q] * (discounted[q] + value)

    sines, versines, log_gains, mean_log_frequency = np.empty(m), np.empty(m), np.empty(m), 0.0
    for j in range(m):
        frequency = 2 * np.pi / nobs * (j + 1)
        chord = 2 * math.sin(frequency / 2)
        sines[j], versines[j], log_gains[j] = math.sin(frequency), chord**2 / 2, math.log(chord)
        mean_log_frequency += math.log(frequency) / m

    # One row for each 1 / (1 - decay * z), then one for each power of z.
    basis = np.empty((count + _EXACT_LAGS - 1, 2 * m))
    for q in range(count):
        for j in range(m):
            real, imaginary = gaps[q] + decays[q] * versines[j], decays[q] * sines[j]
            scale = 1 / (real * real + imaginary * imaginary)
            basis[q, j], basis[q, m + j] = real * scale, -imaginary * scale
    for j in range(m):
        basis[count, j], basis[count, m + j] = 1.0, 0.0
    for q in range(count + 1, len(basis)):
        for j in range(m):
            real, imaginary = basis[q - 1, j], basis[q - 1, m + j]
            basis[q, j] = real * (1 - versines[j]) + imaginary * sines[j]
            basis[q, m + j] = imaginary * (1 - versines[j]) - real * sines[j]

    mixture, history = (rates, decays, log_growth), (discounted, discounted_ones, values, shift)
    return transform, basis, log_gains, mean_log_frequency, np.pi / nobs, mixture, history


@kernel
def _mixture_weights(d: float, rates: FloatArray, log_growth: FloatArray) -> FloatArray:
    above = max(1 + d, 1e-14)
    scale = _STEP * np.sin(np.pi * above) / np.pi
    weights = np.empty(len(rates))
    for q in range(len(log_growth)):
        weights[q] = scale * rates[q] * np.exp(d * log_growth[q])
    # The slower rates are two geometric series, shared between the slowest rate and zero.
    slowest = rates[-2]
    total = scale * slowest**above / np.expm1(_STEP * above)
    moment = scale * slowest**above / np.expm1(_STEP * (above + 1))
    weights[-2] += moment
    weights[-1] = total + (d * slowest / 2 - 1) * moment
    return weights


@kernel
def _objective(d: float, prepared: Any) -> float:
    transform, basis, log_gains, mean_log_frequency, half_spacing, mixture, history = prepared
    rates, decays, log_growth = mixture
    discounted, discounted_ones, values, shift = history
    count, m = len(rates), len(transform)
    level = shift * (1 - np.cos(4 * np.pi * min(max(d - 0.5, 0.0), 0.25))) / 2

    weights = _mixture_weights(d, rates, log_growth)
    loadings = np.zeros(len(basis))
    for q in range(count):
        loadings[q] = weights[q] * (discounted[q] - level * discounted_ones[q])
    exact = 1.0
    for lag in range(1, _EXACT_LAGS):
        exact *= (lag - 1 - d) / lag
        shortfall = exact
        for q in range(count):
            weights[q] *= decays[q]
            shortfall -= weights[q]
        for age in range(1, min(lag, len(values)) + 1):
            loadings[count + lag - age] += shortfall * (values[-age] - level)

    spill = np.zeros(2 * m)
    for q in range(len(basis)):
        loading, row = loadings[q], basis[q]
        for j in range(2 * m):
            spill[j] += loading * row[j]
    power = 0.0
    phase, turn = np.exp(0.5j * np.pi * d), np.exp(-1j * half_spacing * d)
    for j in range(m):
        phase *= turn
        whole = np.exp(d * log_gains[j]) * phase * transform[j]
        power += (whole.real - spill[j]) ** 2 + (whole.imag - spill[m + j]) ** 2
    return np.log(power) - 2 * d * mean_log_frequency
