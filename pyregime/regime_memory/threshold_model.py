"""Long memory that switches at a threshold."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from pyregime.core import options
from pyregime.core.sample import as_sample
from pyregime.engines.dispatch import run
from pyregime.numerics import ties
from pyregime.regime_memory.arranged import ORDERINGS
from pyregime.regime_memory.process import HIGHEST_D, LOWEST_D, check_parameters
from pyregime.regime_memory.splits import (
    SMALLEST_REGIME,
    allowed_splits,
    require_regime,
    require_regimes,
)
from pyregime.regime_memory.threshold_arranged import THRESHOLD_ARRANGED, ThresholdArrangedResult
from pyregime.regime_memory.threshold_fit import PARAMETERS, threshold_process
from pyregime.regime_memory.threshold_qml import THRESHOLD_QML, ThresholdQMLResult

_DEFAULTS = {"mean": 0.0, "sigma_low": 1.0, "sigma_high": 1.0}


class ThresholdMemory:
    r"""Fractional noise whose memory switches at a threshold (Dufrénot et al. 2005, 2008).

    .. math::
        (1 - L)^{d_t} (x_t - \mu) = \sigma_t e_t, \qquad (d_t, \sigma_t) =
        \begin{cases} (d_{low}, \sigma_{low}) & x_{t-1} \le c \\
                      (d_{high}, \sigma_{high}) & x_{t-1} > c \end{cases}

    Parameters
    ----------
    x : array_like
        The series, such as absolute or squared returns.
    memory : {"both", "low", "high"}
        Which regimes have long memory. The other is white noise.

    Examples
    --------
    >>> import pyregime as pr
    >>> params = {"d_low": 0.1, "d_high": 0.4, "threshold": 0.5}
    >>> x = pr.ThresholdMemory.simulate(params, 5000, seed=1)
    >>> fit = pr.ThresholdMemory(x).fit()
    >>> fit.params[["d_low", "d_high"]].round(1).tolist()
    [0.1, 0.4]
    """

    def __init__(self, x: Any, memory: str = "both") -> None:
        self.sample = as_sample(x)
        self.sample.require(2 * SMALLEST_REGIME + 2, "ThresholdMemory")
        require_regime(ties.merged(self.sample.values), "The series")
        self.memory = options.choice("memory", memory, ("both", "low", "high"))

    def fit(self, method: str = "qml", **settings: Any) -> Any:
        """Fit by `fit_qml`, the default, or by `fit_arranged`, with that method's options.

        Quasi-likelihood is far more accurate. The arranged procedure is for replicating the papers.
        """
        fits = {"qml": self.fit_qml, "arranged": self.fit_arranged}
        return options.call_chosen("method", method, fits, settings)

    def fit_qml(
        self,
        *,
        threshold: float | None = None,
        trim: float = 0.1,
        bounds: tuple[float, float] = (-0.5, 1.0),
        engine: str | None = None,
    ) -> ThresholdQMLResult:
        """Maximise the Gaussian quasi-likelihood over all parameters and every threshold.

        The filter starts at the first observation, and the likelihood at the second.

        Parameters
        ----------
        threshold : float, optional
            Hold the threshold at this value.
        trim : float
            The smallest share of the observations that a regime may hold.
        bounds : (float, float)
            The range of each d, within [-1, 1.5].
        engine : {"native", "r"}, optional
            R runs the project's own reference code.
        """
        trim = options.number("trim", trim, 0, 0.5)
        if threshold is None:
            allowed_splits(self.sample.values, trim)
        return run(
            THRESHOLD_QML,
            self.sample,
            engine,
            memory=self.memory,
            threshold=self._checked(threshold),
            trim=trim,
            bounds=options.interval("bounds", bounds, LOWEST_D, HIGHEST_D),
            fixed=None,
        )

    def fit_arranged(
        self,
        *,
        threshold: float | None = None,
        estimator: str = "gph",
        bandwidth: float = 0.8,
        ordering: str = "time",
        se: str = "theoretical",
        criterion: str = "chow",
        slope_only: bool = False,
        start: int = 100,
        step: int = 1,
        trim: float = 0.05,
        engine: str | None = None,
    ) -> ThresholdArrangedResult:
        """Fit by the papers' procedure.

        Observations are ranked by decreasing ``x[t-1]``, and d is estimated on a growing number
        of them. A break in the trend of its t-ratio gives the threshold, and d is then estimated
        in each regime.

        Parameters
        ----------
        threshold : float, optional
            Skip the search, and use this.
        estimator : {"gph", "whittle"}
            GPH on the log frequency, or Whittle's estimator of fractional noise.
        bandwidth : float
            GPH uses ``floor(n ** bandwidth)`` frequencies.
        ordering : {"time", "sorted"}
            Whether a sub-sample goes back to time order, which fits the published tables, or
            stays in rank order.
        se : {"theoretical", "estimated"}
            The standard error in the path, in `bse` and in the classification.
        criterion : {"chow", "ssr"}
            The largest Chow statistic or the least sum of squares. They give the same break.
        slope_only : bool
            Let only the trend's slope break.
        start, step, trim
            The size of the first sub-sample, the growth of the next ones, and the share of the
            path kept free of the break at each end. The papers do not give `start` or `trim`.
        engine : {"native", "r"}, optional
            R runs the project's own reference code.
        """
        start = options.integer("start", start, SMALLEST_REGIME)
        if threshold is None:
            self.sample.require(start + SMALLEST_REGIME + 4, f"a path with start={start}")
        return run(
            THRESHOLD_ARRANGED,
            self.sample,
            engine,
            memory=self.memory,
            threshold=self._checked(threshold),
            estimator=options.choice("estimator", estimator, ("gph", "whittle")),
            bandwidth=options.number("bandwidth", bandwidth, 0.3, 1),
            ordering=options.choice("ordering", ordering, ORDERINGS),
            se=options.choice("se", se, ("theoretical", "estimated")),
            criterion=options.choice("criterion", criterion, ("chow", "ssr")),
            slope_only=options.flag("slope_only", slope_only),
            start=start,
            step=options.integer("step", step, 1),
            trim=options.number("trim", trim, 0, 0.5),
        )

    def fix(self, params: Mapping[str, float], *, engine: str | None = None) -> ThresholdQMLResult:
        """Evaluate the model at given parameters, without fitting."""
        return run(
            THRESHOLD_QML,
            self.sample,
            engine,
            memory=self.memory,
            threshold=None,
            trim=0.1,
            bounds=(-0.5, 1.0),
            fixed=check_parameters(params, PARAMETERS, _DEFAULTS),
        )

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
        """Draw a series with normal errors.

        Parameters
        ----------
        params : mapping
            `d_low`, `d_high` and `threshold`. `mean` is 0 and each sigma 1 unless given.
        nobs : int
        form : {"ar", "ma"}
            Apply ``(1 - L)^d_t`` to the series, or its inverse to the shocks. These are different
            processes once d varies, and quasi-likelihood fits the first.
        burn : int
            Observations to discard first.
        lags : int, optional
            Cut the filter off after this many lags.
        seed : int, optional
        """
        process = threshold_process(check_parameters(params, PARAMETERS, _DEFAULTS))
        return process.simulate(nobs, form, burn, lags, seed)

    def _checked(self, threshold: float | None) -> float | None:
        if threshold is not None:
            threshold = options.number("threshold", threshold)
            require_regimes(self.sample.values, threshold)
        return threshold
