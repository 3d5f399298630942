"""Three likelihoods of an ARFIMA model, each with the variance concentrated out."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyregime.core.frozen import FloatArray
from pyregime.memory.arma import Arfima, FrequencyGrid, arma_limits
from pyregime.memory.spectrum import fourier_frequencies, periodogram
from pyregime.numerics.inference import gaussian_llf
from pyregime.numerics.kernels import vector_kernel
from pyregime.numerics.optimize import Evaluation, Optimum, Problem, best_of, jacobian, maximize


class Profile(NamedTuple):
    """A likelihood at given d and coefficients, with the mean and variance that go with them."""

    llf: float
    mean: float
    sigma2: float


@vector_kernel
def levinson(
    autocovariance: FloatArray, series: FloatArray, horizon: int
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Durbin and Levinson's one-step errors of each row of `series`, and their variances.

    The rows are continued by `horizon` forecasts, which are returned too, as is the matrix that
    turns the forecast errors into one-step errors.
    """
    rows, nobs = series.shape
    length = nobs + horizon
    known = np.zeros((rows, length))
    errors, variances = np.zeros((rows, nobs)), np.empty(length)
    variances[0] = autocovariance[0]
    for row in range(rows):
        errors[row, 0] = series[row, 0]
        for t in range(nobs):
            known[row, t] = series[row, t]
    # The coefficients are kept in both orders, so that every loop runs forwards in memory.
    nearest_first, oldest_first = np.zeros(length), np.zeros(length)
    unwind = np.eye(horizon)
    for t in range(1, length):
        old, covariances, explained = oldest_first[length - t + 1 :], autocovariance[1:], 0.0
        for j in range(t - 1):
            explained += old[j] * covariances[j]
        partial = (autocovariance[t] - explained) / variances[t - 1]
        for j in range(t - 1):
            near = nearest_first[j]
            nearest_first[j] = near - partial * old[j]
            old[j] -= partial * near
        nearest_first[t - 1] = oldest_first[length - t] = partial
        variances[t] = variances[t - 1] * (1 - partial * partial)
        weights = oldest_first[length - t :]
        for row in range(rows):
            past, prediction = known[row], 0.0
            for j in range(t):
                prediction += weights[j] * past[j]
            if t < nobs:
                errors[row, t] = past[t] - prediction
            else:
                past[t] = prediction
        for j in range(t - nobs):
            unwind[t - nobs, j] = -weights[nobs + j]
    return errors, variances, known[:, nobs:].copy(), unwind


def exact_terms(y: FloatArray, model: Arfima) -> tuple[FloatArray, FloatArray, float]:
    """Standardised one-step errors of the series and of a constant, and the log determinant."""
    series = np.stack([y - y.mean(), np.ones(len(y))])
    errors, variances, _, _ = levinson(model.autocovariance(len(y)), series, 0)
    centred, ones = errors / np.sqrt(variances)
    return centred, ones, float(np.log(variances).sum())


def exact_profile(y: FloatArray, model: Arfima) -> Profile:
    """The exact Gaussian likelihood, with the generalised least-squares mean."""
    centred, ones, log_determinant = exact_terms(y, model)
    shift = float(centred @ ones / (ones @ ones))
    ssr = np.sum((centred - shift * ones) ** 2)
    return Profile(gaussian_llf(ssr, len(y)) - log_determinant / 2, y.mean() + shift, ssr / len(y))


def css_profile(y: FloatArray, model: Arfima) -> Profile:
    """The likelihood given zeros before the sample, about the sample mean."""
    ssr = np.sum(model.whiten(y - y.mean()) ** 2)
    return Profile(gaussian_llf(ssr, len(y)), y.mean(), ssr / len(y))


def whittle_profile(y: FloatArray, model: Arfima) -> Profile:
    """Whittle's approximation, over the frequencies strictly between 0 and pi."""
    m = (len(y) - 1) // 2
    log_spectrum, _ = model.log_spectrum(
        FrequencyGrid.of(fourier_frequencies(len(y), m), model.degree)
    )
    sigma2 = 2 * np.pi * np.mean(periodogram(y, m) * np.exp(-log_spectrum))
    llf = gaussian_llf(sigma2 * len(y), len(y)) - len(y) / 2 * log_spectrum.mean()
    return Profile(llf, y.mean(), sigma2)


PROFILES = {"exact": exact_profile, "whittle": whittle_profile, "css": css_profile}


def estimate(
    y: FloatArray,
    order: Sequence[int],
    method: str,
    d: float | None = None,
    near: FloatArray | None = None,
) -> Optimum:
    """The best d and coefficients. `d` holds the first fixed; `near` replaces the usual starts."""
    p = order[0]
    centred = (y - y.mean()) / y.std()
    m = (len(y) - 1) // 2
    grid, ordinates = (
        FrequencyGrid.of(fourier_frequencies(len(y), m), max(order)),
        periodogram(centred, m),
    )

    def whittle(values: FloatArray) -> Evaluation:
        log_spectrum, slopes = Arfima.unpack(values, p).log_spectrum(grid)
        ratios = ordinates * np.exp(-log_spectrum)
        llf = -len(y) / 2 * (np.log(ratios.mean()) + log_spectrum.mean())
        gradient = len(y) / 2 * (slopes @ (ratios / ratios.sum() - 1 / m))
        return Evaluation(llf, gradient, lambda: m * np.atleast_2d(np.cov(slopes)))

    def css(values: FloatArray) -> Evaluation:
        model = Arfima.unpack(values, p)
        errors = model.whiten(centred)
        slopes, variance = model.slopes(errors), np.mean(errors**2)
        gradient = -slopes @ errors / variance
        return Evaluation(
            -len(y) / 2 * np.log(variance), gradient, lambda: slopes @ slopes.T / variance
        )

    def exact(values: FloatArray) -> Evaluation:
        def llf(at: FloatArray) -> FloatArray:
            return np.array(exact_profile(centred, Arfima.unpack(at, p)).llf)

        if Arfima.unpack(values, p).slack().min(initial=0) < -5e-4:
            return Evaluation(-np.inf, values, lambda: np.eye(len(values)))
        return Evaluation(
            float(llf(values)), jacobian(llf, values, 1e-5), whittle(values).information
        )

    slack = (lambda values: Arfima.unpack(values, p).slack()) if max(order) > 1 else None
    problems = {
        name: Problem(evaluate, arma_limits(order), slack)
        for name, evaluate in (("whittle", whittle), ("css", css), ("exact", exact))
    }
    if d is not None:
        problems = {name: problem.holding(0, d) for name, problem in problems.items()}
    peaks = [
        maximize(problems["whittle"], start)
        for start in (_starts(order) if near is None else [near])
    ]
    peaks.sort(key=lambda peak: -peak.llf)
    if method == "whittle":
        return peaks[0]
    starts: list[FloatArray] = []
    for peak in peaks:
        is_new = all(np.abs(peak.point - start).max() > 0.01 for start in starts)
        if is_new and peak.llf > peaks[0].llf - 5:
            starts.append(peak.point)
    return best_of(problems[method], starts)


def _starts(order: Sequence[int]) -> list[FloatArray]:
    """Persistence can come from d or from a root, and the two polynomials can nearly cancel."""
    p, q = order
    pairs = [(0.0, 0.0)] + [(0.7, 0.0)] * (p > 0) + [(0.9, -0.8), (-0.9, 0.8)] * (p * q > 0)
    return [
        np.concatenate([[d], ar * np.eye(1, p)[0], ma * np.eye(1, q)[0]])
        for d, (ar, ma) in itertools.product((0.2, -0.3)[: 1 + bool(p + q)], pairs)
    ]
