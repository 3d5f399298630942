"""The limiting laws of the unit-root and stationarity statistics."""

import functools
from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from pyregime.core.frozen import FloatArray

ERS_ALTERNATIVE = {"c": 7.0, "ct": 13.5}
_STEPS = 1000


def trend_terms(nobs: int, trend: str) -> FloatArray:
    """No column, a constant, or a constant and a trend."""
    return np.vander(np.arange(1.0, nobs + 1), ("n", "c", "ct").index(trend), increasing=True)


def quasi_residuals(y: FloatArray, trend: str, root: float) -> FloatArray:
    """The residuals of quasi-differences on the trend's own; `y` may have several columns."""
    columns, terms = y.copy(), trend_terms(len(y), trend)
    columns[1:] -= root * y[:-1]
    terms[1:] -= root * terms[:-1].copy()
    basis = np.linalg.qr(terms)[0]
    return columns - basis @ (basis.T @ columns)


def mackinnon(trend: str, kind: str = "adf-t") -> Callable[[float], float]:
    """The p-value of a Dickey-Fuller statistic, from arch's response surfaces."""
    from arch.unitroot.unitroot import mackinnonp

    return lambda statistic: float(mackinnonp(statistic, regression=trend, dist_type=kind))


def schmidt_phillips(form: str) -> Callable[[float], float]:
    """Both statistics are functions of Watson's U squared, whose law is Kolmogorov's."""

    def pvalue(statistic: float) -> float:
        if statistic >= 0:
            return 1.0
        watson = 1 / (4 * statistic**2) if form == "tau" else -1 / (2 * statistic)
        return float(1 - special.kolmogorov(np.pi * np.sqrt(watson)))

    return pvalue


def kpss(trend: str) -> Callable[[float], float]:
    """The p-value, which is the upper tail."""
    return lambda statistic: 1 - _quadratic_form_cdf("kpss", trend, statistic)


def ers_point_optimal(trend: str) -> Callable[[float], float]:
    """The p-value, which is the lower tail."""
    return functools.partial(_quadratic_form_cdf, "ers", trend)


def critical_value(pvalue: Callable[[float], float], level: float) -> float:
    """The statistic that has a given p-value."""
    return optimize.brentq(lambda statistic: pvalue(statistic) - level, -100, 100, xtol=1e-6)


@functools.cache
def _spectrum(test: str, trend: str) -> tuple[FloatArray, FloatArray, FloatArray, float]:
    """Imhof's integrand, for a statistic that is a quadratic form in the errors."""
    walk = np.tril(np.ones((_STEPS, _STEPS)))
    if test == "kpss":
        sums = walk @ quasi_residuals(np.eye(_STEPS), trend, 0.0) / _STEPS
        form = sums.T @ sums
    else:
        root = 1 - ERS_ALTERNATIVE[trend] / _STEPS
        near, null = (quasi_residuals(walk, trend, value) for value in (root, 1.0))
        form = near.T @ near - root * null.T @ null
    weights = np.linalg.eigvalsh(form)
    # Beyond `reach` the tail is below 1e-10, and the midpoint rule is exact up to there.
    reach = weights.sum() + 50 * weights.max()
    u = (np.arange(6000) + 0.5) * np.pi / reach
    scaled = np.outer(u, weights)
    size = np.exp(-np.log1p(scaled**2).sum(axis=1) / 4) / (u * reach)
    return u, np.arctan(scaled).sum(axis=1) / 2, size, reach


def _quadratic_form_cdf(test: str, trend: str, statistic: float) -> float:
    u, phase, size, reach = _spectrum(test, trend)
    if not 0 < statistic < reach:
        return float(statistic > 0)
    return float(np.clip(0.5 - size @ np.sin(phase - statistic * u / 2), 0, 1))
