"""Estimators of d that regress the log periodogram on the log frequency."""

from typing import Any

import numpy as np

from pyregime.bridge.dispatch import run
from pyregime.core import options
from pyregime.core.frozen import FloatArray
from pyregime.core.registry import Evidence, Fields, Method, Quantity, RRoutine, register
from pyregime.core.results import result_class
from pyregime.core.sample import as_sample
from pyregime.memory.estimate import MemoryEstimate, count_frequencies
from pyregime.memory.spectrum import fourier_frequencies, periodogram, require_power


@result_class
class RegressionEstimate(MemoryEstimate):
    """An estimate of d from a log-periodogram regression.

    Attributes
    ----------
    se_estimated : float
        The least-squares standard error, from the regression's own residuals.
    """

    se_estimated: float

    def _facts(self) -> dict[str, Any]:
        return super()._facts() | {"Estimated standard error": self.se_estimated}


def gph(
    x: Any,
    bandwidth: float = 0.5,
    m: int | None = None,
    regressor: str = "sine",
    *,
    engine: str | None = None,
) -> RegressionEstimate:
    r"""Estimate d by the log-periodogram regression of Geweke and Porter-Hudak (1983).

    .. math:: \log I(\omega_j) = c - d \log(4 \sin^2(\omega_j / 2)) + u_j, \quad j = 1, \dots, m

    Parameters
    ----------
    x : array_like
        The series.
    bandwidth : float
        The regression uses ``floor(n ** bandwidth)`` frequencies.
    m : int, optional
        The number of frequencies, in place of `bandwidth`.
    regressor : {"sine", "log"}
        ``"log"`` regresses on :math:`\log \omega_j^2`, as Dufrénot et al. (2008) do.
    engine : {"native", "r"}, optional
        R runs ``fracdiff::fdGPH``, or the project's own reference for ``regressor="log"``.

    Returns
    -------
    RegressionEstimate
        With `d`, `m`, and `se` from the errors' theoretical variance, :math:`\pi^2 / 6`.

    Examples
    --------
    >>> import pyregime as pr
    >>> volatility = pr.log_returns(pr.load_example("sp500")).abs()
    >>> estimate = pr.gph(volatility, bandwidth=0.8)
    >>> round(estimate.d, 3), estimate.m
    (0.325, 914)
    """
    sample = as_sample(x)
    m = count_frequencies(sample, bandwidth, m)
    regressor = options.choice("regressor", regressor, ("sine", "log"))
    require_power(sample.values, periodogram(sample.values, m))
    return run(GPH, sample, engine, m=m, regressor=regressor)


def _gph(y: FloatArray, m: int, regressor: str) -> Fields:
    frequencies = fourier_frequencies(len(y), m)
    column = -2 * np.log(2 * np.sin(frequencies / 2) if regressor == "sine" else frequencies)
    column -= column.mean()
    response = np.log(periodogram(y, m))
    response -= response.mean()
    spread = column @ column
    d = column @ response / spread
    residuals = response - d * column
    return {
        "d": d,
        "se": np.pi / np.sqrt(6 * spread),
        "se_estimated": np.sqrt(residuals @ residuals / ((m - 2) * spread)),
    }


GPH = register(
    Method(
        name="gph",
        title="GPH log-periodogram regression",
        result=RegressionEstimate,
        native=_gph,
        r=(
            RRoutine(
                "fracdiff.R",
                "gph",
                wraps="fracdiff::fdGPH",
                handles=lambda options: options["regressor"] == "sine",
                seconds=lambda nobs, options: 1e-8 * nobs**2,
            ),
            RRoutine("reference/memory.R", "gph"),
        ),
        quantities=(Quantity("d", atol=1e-10), Quantity("se"), Quantity("se_estimated")),
        other_evidence=((Evidence.SIMULATION, "fractional noise"),),
    )
)
