"""A fitted ARFIMA model."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import fft, linalg, signal

from pyregime.core import options
from pyregime.core.errors import (
    BoundaryWarning,
    IdentificationWarning,
    KnownDifferenceWarning,
    PyregimeWarning,
)
from pyregime.core.frozen import FloatArray
from pyregime.core.results import result_class
from pyregime.core.sample import MOST_OBSERVATIONS
from pyregime.display import plotting
from pyregime.memory.arfima_estimators import levinson
from pyregime.memory.arma import D_LIMIT, Arfima, FrequencyGrid, arma_names
from pyregime.memory.fractional import fractional_autocovariance
from pyregime.memory.spectrum import fourier_frequencies, periodogram
from pyregime.modeling.forecast import Forecast
from pyregime.modeling.result import ModelResult
from pyregime.modeling.simulated import draw_shocks
from pyregime.numerics import inference

LONGEST_HORIZON = 5000
_NORMAL_95 = 1.96
# Dickey and Fuller's 5% points of n (1 - root). An estimated mean raises that of a root at 1.
_ROOT_AT_ONE, _OTHER_ROOT = 14.1, 8.1
_NEAR = 0.1
"""An estimate further than this from an edge is merely imprecise, which its interval shows."""


def parameter_names(order: tuple[int, int]) -> list[str]:
    """The parameters of an ARFIMA model, in order."""
    return ["mean", *arma_names(order), "sigma2"]


@result_class
class ARFIMAResult(ModelResult):
    """A fitted ARFIMA model. Standard errors come from Fisher's information."""

    @property
    def param_names(self) -> list[str]:
        return parameter_names(self.options["order"])

    @property
    def filter(self) -> Arfima:
        """D and the two polynomials."""
        return Arfima.unpack(self.estimates[1:-1], self.options["order"][0])

    def forecast(self, horizon: int) -> Forecast:
        """The best linear forecast from the finite sample, with exact normal intervals."""
        horizon = options.integer("horizon", horizon, 1, LONGEST_HORIZON)
        mean, sigma2 = self.estimates[[0, -1]]
        autocovariance = self.filter.autocovariance(self.nobs + horizon)
        _, variances, ahead, unwind = levinson(
            autocovariance, self.sample.values[None] - mean, horizon
        )
        responses = linalg.solve_triangular(unwind, np.eye(horizon), lower=True)
        spread = np.sqrt(sigma2 * responses**2 @ variances[self.nobs :])
        return Forecast(self.sample, "exact", mean + ahead[0], spread).made_by(self)

    def simulate(self, nobs: int | None = None, *, seed: int | None = None) -> pd.Series:
        """Draw a stationary Gaussian series, by default as long as the sample."""
        nobs = self.nobs if nobs is None else nobs
        return simulate_arfima(self.estimates, self.filter, nobs, seed).rename(self.sample.name)

    def plot(self, ax: Any = None) -> Any:
        """Draw the fitted spectrum over the periodogram, and return the axes."""
        ax, m = plotting.axes(ax), (self.nobs - 1) // 2
        frequencies = fourier_frequencies(self.nobs, m)
        shape, _ = self.filter.log_spectrum(FrequencyGrid.of(frequencies, self.filter.degree))
        fitted = self.estimates[-1] / (2 * np.pi) * np.exp(shape)
        ax.scatter(frequencies, periodogram(self.sample.values, m), 4, "0.7", label="periodogram")
        ax.loglog(frequencies, fitted, color=plotting.REGIME_COLOURS[0], label="fitted spectrum")
        ax.set_xlabel("Frequency")
        plotting.legend(ax)
        return ax

    def flags(self) -> Iterator[PyregimeWarning]:
        yield from super().flags()
        if self.options["fixed"] is None:
            yield from filter_flags(self.filter, self.nobs)
            fisher = np.sqrt(np.diag(inference.invert(self.nobs * self.filter.information())))
            if np.isnan(fisher).any():
                yield IdentificationWarning("AR and MA roots cancel. Lower the order.")
            elif not np.allclose(self.bse.iloc[1:-1], fisher, rtol=0.25):
                yield KnownDifferenceWarning(
                    "fracdiff's standard errors come from a numerical Hessian, and here are far "
                    f"from those of Fisher's information: for d, {self.bse['d']:.3g} against "
                    f"{fisher[0]:.3g}. The native engine is not affected."
                )

    def _residuals(self) -> FloatArray:
        centred = self.sample.values - self.estimates[0]
        if self.options["method"] == "exact":
            return levinson(self.filter.autocovariance(self.nobs), centred[None], 0)[0][0]
        return self.filter.whiten(centred)

    def _facts(self) -> dict[str, Any]:
        return {"Likelihood": self.options["method"], **super()._facts()}


def filter_flags(model: Arfima, nobs: int | None = None) -> Iterator[PyregimeWarning]:
    """Warn of an estimate on the edge of stationarity or invertibility.

    Given `nobs`, also of one near an edge that so many observations cannot exclude.
    """
    advice = "The series may need differencing" if model.d > 0 else "It may be overdifferenced"
    if abs(model.d) > D_LIMIT - 1e-3:
        yield BoundaryWarning(f"d = {model.d:.4f} lies on the edge of (-0.5, 0.5). {advice}.")
    elif nobs and _cannot_exclude_edge(model, nobs):
        yield BoundaryWarning(
            f"d = {model.d:.4f} is near the edge of (-0.5, 0.5), and the data cannot exclude a "
            f"value beyond it, so its interval may not hold. {advice}: compare with felw."
        )
    if model.slack().min(initial=1) < 1e-6:
        yield BoundaryWarning(
            "An AR or MA root lies at the unit circle, so the errors do not hold."
        )
    elif nobs and _cannot_exclude_unit_root(model, nobs):
        yield BoundaryWarning(
            "An AR root is near the unit circle, and the data cannot exclude a unit root, so the "
            "errors may not hold. The series may need differencing."
        )


def _cannot_exclude_edge(model: Arfima, nobs: int) -> bool:
    """Whether d is near an edge that its 95% interval reaches.

    The exact likelihood holds half the log of the gap to 1/2, so it stops short of 1/2 whatever
    the data. Allowing for that push, this is a one-sided test of d >= 1/2 at about 5%.
    """
    gap = 0.5 - abs(model.d)
    variance = inference.invert(nobs * model.information())[0, 0]
    return bool(gap < _NEAR and gap < _NORMAL_95 * np.sqrt(variance))


def _cannot_exclude_unit_root(model: Arfima, nobs: int) -> bool:
    roots = np.roots(model.ar)
    critical = np.where(np.abs(np.angle(roots)) < _NEAR, _ROOT_AT_ONE, _OTHER_ROOT)
    return bool((1 - np.abs(roots) < np.minimum(critical / nobs, _NEAR)).any())


def simulate_arfima(estimates: FloatArray, model: Arfima, nobs: int, seed: int | None) -> pd.Series:
    """Exact fractional noise by circulant embedding, then the ARMA filter after a burn-in."""
    burn = model.memory_length()
    half = fft.next_fast_len(options.integer("nobs", nobs, 1, MOST_OBSERVATIONS) + burn, real=True)
    eigenvalues = fft.dct(fractional_autocovariance(model.d, half + 1), type=1)
    white = fft.rfft(draw_shocks(2 * half, 0, seed))
    noise = fft.irfft(np.sqrt(np.maximum(eigenvalues, 0)) * white)[: burn + nobs]
    values = signal.lfilter(model.ma, model.ar, noise)[burn:]
    return pd.Series(estimates[0] + np.sqrt(estimates[-1]) * values)
