"""Qu's test of true against spurious long memory."""

import functools
import math
from typing import Any

import numpy as np
import pandas as pd

from pyregime.bridge.dispatch import run
from pyregime.core import options
from pyregime.core.frozen import FloatArray
from pyregime.core.registry import Evidence, Fields, Method, Quantity, RRoutine, register
from pyregime.core.results import Result, result_class
from pyregime.core.sample import as_sample
from pyregime.memory.estimate import DEFAULT_BOUNDS, OPTIMISED_D, count_frequencies
from pyregime.memory.local_whittle import whittle_fit
from pyregime.memory.spectrum import fourier_frequencies, periodogram, require_power

_DRAWS, _STEPS = 40_000, 200


@result_class
class QuTest(Result):
    """The outcome of Qu's test.

    Attributes
    ----------
    statistic : float
    d : float
        The local Whittle estimate at which it is evaluated.
    """

    statistic: float
    d: float

    @property
    def pvalue(self) -> float:
        """From 40,000 draws of the limiting law, so never below 1 / 40,001."""
        return (1 + int((_null_draws(self.options["trim"]) >= self.statistic).sum())) / (_DRAWS + 1)

    @property
    def critical_values(self) -> pd.Series:
        """The limiting law's upper quantiles, by level."""
        levels = np.array([0.1, 0.05, 0.025, 0.01])
        return pd.Series(np.quantile(_null_draws(self.options["trim"]), 1 - levels), levels)

    def _facts(self) -> dict[str, Any]:
        return {
            "Statistic": self.statistic,
            "p-value of true long memory": self.pvalue,
            "d": self.d,
            "Frequencies": self.options["m"],
        }


def qu_test(
    x: Any,
    bandwidth: float = 0.7,
    m: int | None = None,
    trim: float = 0.02,
    *,
    engine: str | None = None,
) -> QuTest:
    r"""Test stationary long memory against level shifts or a smooth trend (Qu 2011).

    .. math::
        W = \max_{\epsilon m \le k \le m} \Big(\sum_{j=1}^m \nu_j^2\Big)^{-1/2}
            \Big| \sum_{j=1}^k \nu_j \Big(\frac{I(\omega_j)}{\hat{G} \omega_j^{-2\hat{d}}} - 1\Big)
            \Big|,

    where :math:`\nu_j` is the centred log frequency, at the local Whittle estimates. A small
    p-value says that the long memory is spurious. The series is not prewhitened, so strong
    short-run dynamics can also reject: lower the bandwidth to see.

    Parameters
    ----------
    x : array_like
        The series.
    bandwidth : float
        The test uses ``floor(n ** bandwidth)`` frequencies.
    m : int, optional
        The number of frequencies, in place of `bandwidth`.
    trim : float
        :math:`\epsilon`. 0.05 suits samples under 500.
    engine : {"native", "r"}, optional
        R runs the project's own reference code.

    Returns
    -------
    QuTest
        With `statistic`, `pvalue` and `critical_values`.

    Examples
    --------
    >>> import numpy as np
    >>> import pyregime as pr
    >>> shifts = np.repeat([0, 1, 0, 1], 1000) + np.random.default_rng(0).normal(size=4000)
    >>> pr.qu_test(shifts).pvalue < 0.01
    True
    """
    sample = as_sample(x)
    m = count_frequencies(sample, bandwidth, m)
    require_power(sample.values, periodogram(sample.values, m).max())
    return run(QU, sample, engine, m=m, trim=options.number("trim", trim, 0, 0.5))


def _qu(y: FloatArray, m: int, trim: float) -> Fields:
    frequencies, ordinates = fourier_frequencies(len(y), m), periodogram(y, m)
    d, _ = whittle_fit(frequencies, ordinates, DEFAULT_BOUNDS)
    logs = np.log(frequencies) - np.log(frequencies).mean()
    ratios = ordinates * np.exp(2 * d * logs)
    partial_scores = np.cumsum(logs * (ratios / ratios.mean() - 1))
    first = max(math.floor(trim * m), 1)
    return {"statistic": np.abs(partial_scores[first - 1 :]).max() / np.sqrt(logs @ logs), "d": d}


@functools.lru_cache(maxsize=8)
def _null_draws(trim: float) -> FloatArray:
    r"""Draws of the supremum of :math:`\int_0^r (1 + \log s) \, dW`, less what estimation takes."""
    # A fixed stream makes this a table: the same statistic always gets the same p-value.
    rng = np.random.Generator(np.random.PCG64(0))
    edges = np.geomspace(trim, 1, _STEPS)
    drift, energy = edges * np.log(edges), edges * (1 + np.log(edges) ** 2)
    widths, drifts, energies = (np.diff(total, prepend=0) for total in (edges, drift, energy))
    shocks = rng.standard_normal((_DRAWS, _STEPS))
    scores = np.cumsum(shocks * np.sqrt(energies), axis=1)
    loadings = drifts / np.sqrt(energies)
    unexplained = np.sqrt(widths.sum() - loadings @ loadings)
    level = shocks @ loadings + unexplained * rng.standard_normal(_DRAWS)
    paths = scores - np.outer(level, drift) - np.outer(scores[:, -1], energy)
    # A path seen at steps falls short of its supremum by 0.5826 steps' deviations.
    return (np.abs(paths[:, 1:]) + 0.5826 * np.sqrt(energies[1:])).max(axis=1)


QU = register(
    Method(
        name="qu_test",
        title="Qu test against spurious long memory",
        result=QuTest,
        native=_qu,
        r=(RRoutine("reference/memory.R", "qu_test"),),
        quantities=(Quantity("statistic", rtol=0.0, atol=1e-5), OPTIMISED_D),
        other_evidence=(
            (Evidence.PUBLISHED, "Qu's critical values, as LongMemoryTS lists them"),
            (Evidence.SIMULATION, "size and power"),
        ),
    )
)
