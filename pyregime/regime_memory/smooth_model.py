"""Long memory that moves smoothly between two regimes."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from pyregime.core import options
from pyregime.core.sample import as_sample
from pyregime.engines.choice import ENGINES
from pyregime.engines.dispatch import run
from pyregime.numerics import ties
from pyregime.regime_memory.arranged import ORDERINGS, Arranged
from pyregime.regime_memory.process import HIGHEST_D, LOWEST_D, check_parameters
from pyregime.regime_memory.smooth_arranged import (
    SMOOTH_ARRANGED,
    SmoothArrangedResult,
    require_transition,
)
from pyregime.regime_memory.smooth_qml import (
    PARAMETERS,
    SMOOTH_QML,
    SmoothQMLResult,
    smooth_process,
)
from pyregime.regime_memory.splits import SMALLEST_REGIME, require_extreme_regimes, require_regime

_DEFAULTS = {"mean": 0.0, "location": 0.0, "sigma": 1.0}


class SmoothMemory:
    r"""Fractional noise whose memory follows a logistic curve (Boutahar et al. 2008).

    .. math::
        (1 - L)^{d_t} (x_t - \mu) = \sigma e_t, \qquad
        d_t = d_{low} + \frac{d_{high} - d_{low}}{1 + \exp(-\gamma (x_{t-1} - c))}

    Parameters
    ----------
    x : array_like
        The series, such as absolute returns.

    Examples
    --------
    >>> import pyregime as pr
    >>> x = pr.SmoothMemory.simulate({"d_low": 0.0, "d_high": 0.4, "gamma": 3}, 20_000, seed=1)
    >>> fit = pr.SmoothMemory(x).fit(location=0.0)
    >>> abs(fit.params[["d_low", "d_high"]].round(1)).tolist(), fit.gamma_identified
    ([0.0, 0.4], True)
    """

    def __init__(self, x: Any) -> None:
        self.sample = as_sample(x)
        self.sample.require(2 * SMALLEST_REGIME + 2, "SmoothMemory")
        require_regime(ties.merged(self.sample.values), "The series")

    def fit(self, method: str = "qml", **settings: Any) -> Any:
        """Fit by `fit_qml`, the default, or by `fit_arranged`, with that method's options.

        The arranged procedure is for replicating the paper. It pulls the two d together.
        """
        fits = {"qml": self.fit_qml, "arranged": self.fit_arranged}
        return options.call_chosen("method", method, fits, settings)

    def fit_qml(
        self,
        *,
        location: float | None = None,
        bounds: tuple[float, float] = (-0.5, 1.0),
        engine: str | None = None,
    ) -> SmoothQMLResult:
        """Maximise the Gaussian quasi-likelihood, from several starts.

        gamma lies between 0.2 and 200 over the series' standard deviation, and a free location
        between the 5% and 95% quantiles. A parameter on its bound has no standard error.

        Parameters
        ----------
        location : float, optional
            Hold :math:`c` at this value.
        bounds : (float, float)
            The range of each d, within [-1, 1.5].
        engine : {"native", "r"}, optional
            R runs the project's own reference code.
        """
        if location is not None:
            inside = self.sample.values.min(), self.sample.values.max()
            location = options.number("location", location, *inside)
        require_extreme_regimes(self.sample.values)
        bounds = options.interval("bounds", bounds, LOWEST_D, HIGHEST_D)
        return run(SMOOTH_QML, self.sample, engine, location=location, bounds=bounds, fixed=None)

    def fit_arranged(
        self,
        *,
        breaks: tuple[int, int] | None = None,
        on: str = "estimates",
        ordering: str = "sorted",
        location: float | None = None,
        bandwidth: float = 0.65,
        bounds: tuple[float, float] = (-0.2, 1.2),
        start: int | None = None,
        step: int = 1,
        trim: float = 0.15,
        break_engine: str = "native",
        engine: str | None = None,
    ) -> SmoothArrangedResult:
        """Fit by the paper's four steps.

        Observations are ranked by ``x[t-1]``, upwards and then downwards, and FELW runs on a
        growing number of them. Two breaks in the trend of each path average to T1 and T2.
        `d_low` comes from the ranks up to T1, `d_high` from those after T2, and gamma is 4 over
        the distance in ``x[t-1]`` between the two.

        Parameters
        ----------
        breaks : (int, int), optional
            Skip the paths, and use these as T1 and T2.
        on : {"estimates", "tvalues"}
            The path in which breaks are sought.
        ordering : {"sorted", "time"}
            Whether a sub-sample stays in rank order, which fits the published table, or goes back
            to time order.
        location : float, optional
            The procedure does not estimate it. By default the sample mean, as the paper's
            centring implies.
        bandwidth, bounds
            For `felw`.
        start, step, trim
            The size of the first sub-sample (by default a fifth of the series), the growth of the
            next ones, and the shortest segment as a share of the path.
        break_engine : {"native", "r"}
            ``"r"`` finds the breaks with strucchange, which takes minutes on a long path.
        engine : {"native", "r"}, optional
            R runs the project's own reference code for every step.
        """
        y = self.sample.values
        ordering = options.choice("ordering", ordering, ORDERINGS)
        start = max(len(y) // 5, SMALLEST_REGIME) if start is None else start
        if breaks is not None:
            first, second = options.sequence("breaks", breaks, 2)
            first = options.integer("T1", first, 1)
            breaks = first, options.integer("T2", second, first + 1, len(y) - 1)
            require_transition(Arranged.of(y, ordering, decreasing=False), *breaks)
        return run(
            SMOOTH_ARRANGED,
            self.sample,
            engine,
            breaks=breaks,
            on=options.choice("on", on, ("estimates", "tvalues")),
            ordering=ordering,
            location=options.number("location", y.mean() if location is None else location),
            bandwidth=options.number("bandwidth", bandwidth, 0.3, 1),
            bounds=options.interval("bounds", bounds, LOWEST_D, HIGHEST_D),
            start=options.integer("start", start, SMALLEST_REGIME, len(y) - 10),
            step=options.integer("step", step, 1),
            trim=options.number("trim", trim, 0, 1 / 3),
            break_engine=options.choice("break_engine", break_engine, ENGINES),
        )

    def fix(self, params: Mapping[str, float], *, engine: str | None = None) -> SmoothQMLResult:
        """Evaluate the model at given parameters, without fitting."""
        fixed = check_parameters(params, PARAMETERS, _DEFAULTS)
        return run(SMOOTH_QML, self.sample, engine, location=None, bounds=(-0.5, 1.0), fixed=fixed)

    @staticmethod
    def simulate(
        params: Mapping[str, float],
        nobs: int,
        *,
        form: str = "ar",
        burn: int = 0,
        lags: int | None = None,
        seed: int | None = None,
    ) -> pd.Series:
        """Draw a series with normal errors. The options are those of `ThresholdMemory.simulate`.

        `params` holds `d_low`, `d_high` and `gamma`. `mean` and `location` are 0, and `sigma` is
        1, unless given.
        """
        process = smooth_process(check_parameters(params, PARAMETERS, _DEFAULTS))
        return process.simulate(nobs, form, burn, lags, seed)
