"""Exact local Whittle estimators of d."""

from typing import Any

import numpy as np

from pyregime.bridge.dispatch import run
from pyregime.core import options
from pyregime.core.frozen import FloatArray
from pyregime.core.registry import Evidence, Fields, Method, Quantity, RRoutine, register
from pyregime.core.regression import least_squares, require_noise
from pyregime.core.sample import as_sample
from pyregime.memory.estimate import MemoryEstimate, count_frequencies
from pyregime.memory.exact_objective import (
    HIGHEST_D,
    LOWEST_D,
    minimize_exact_whittle,
    search_grid,
)
from pyregime.memory.spectrum import periodogram, require_power

DEFAULT_BOUNDS = (-1.0, 2.2)


def felw(
    x: Any,
    bandwidth: float = 0.65,
    m: int | None = None,
    trend_order: int = 0,
    bounds: tuple[float, float] = DEFAULT_BOUNDS,
    *,
    engine: str | None = None,
) -> MemoryEstimate:
    r"""Estimate d by the feasible exact local Whittle estimator of Shimotsu (2010).

    It suits stationary and nonstationary series (-1/2 < d < 2) with an unknown mean, and is the
    global minimiser within `bounds` of

    .. math::
        R(d) = \log \frac{1}{m} \sum_{j=1}^m I_{\Delta^d (x - \mu(d))}(\omega_j)
            - \frac{2d}{m} \sum_{j=1}^m \log \omega_j, \qquad
        \mu(d) = w(d) \bar{x} + (1 - w(d)) x_1,

    where :math:`w` is 1 up to d = 0.5, 0 from 0.75, and a half cosine between.

    Parameters
    ----------
    x : array_like
        The series.
    bandwidth : float
        The objective uses ``floor(n ** bandwidth)`` frequencies.
    m : int, optional
        The number of frequencies, in place of `bandwidth`.
    trend_order : int
        The degree of a polynomial trend that is removed first.
    bounds : (float, float)
        The range searched, within [-1, 4]. An estimate on either end is flagged.
    engine : {"native", "r"}, optional
        R runs the project's own reference code.

    Returns
    -------
    MemoryEstimate
        With `d`, `m`, and `se` equal to :math:`1 / (2 \sqrt{m})`.

    Examples
    --------
    >>> import numpy as np
    >>> import pyregime as pr
    >>> round(pr.felw(np.log(pr.load_example("sp500"))).d, 2)
    0.99
    """
    sample = as_sample(x)
    m = count_frequencies(sample, bandwidth, m)
    trend_order = options.integer("trend_order", trend_order, 0, 5)
    bounds = options.interval("bounds", bounds, LOWEST_D, HIGHEST_D)
    residuals = detrend(sample.values, trend_order)
    require_noise(float(residuals @ residuals), sample.values, "a polynomial trend")
    require_power(residuals, periodogram(residuals, m).max())
    return run(FELW, sample, engine, m=m, trend_order=trend_order, bounds=bounds)


def detrend(values: FloatArray, order: int) -> FloatArray:
    """Residuals from a polynomial in time."""
    if order == 0:
        return values - values.mean()
    powers = np.vander(np.linspace(-1, 1, len(values)), order + 1)
    return least_squares(powers, values, "The trend terms").residuals


def _felw(y: FloatArray, m: int, trend_order: int, bounds: tuple[float, float]) -> Fields:
    residuals = detrend(y, trend_order)
    residuals /= residuals.std()
    d = minimize_exact_whittle(residuals, m, search_grid(bounds), shift=residuals[0])
    return {"d": d, "se": 0.5 / np.sqrt(m)}


# A minimiser is known only to about the square root of its objective's precision.
OPTIMISED_D = Quantity("d", rtol=0.0, atol=1e-6)

FELW = register(
    Method(
        name="felw",
        title="Feasible exact local Whittle",
        result=MemoryEstimate,
        native=_felw,
        r=(RRoutine("reference/memory.R", "felw", seconds=lambda nobs, options: 2e-4 * nobs),),
        quantities=(OPTIMISED_D, Quantity("se")),
        other_evidence=(
            (Evidence.PEER, "pyelw"),
            (Evidence.PUBLISHED, "Boutahar et al. (2008), Table 3"),
        ),
    )
)
