"""The self-exciting threshold autoregression."""

import itertools
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyregime.core import options
from pyregime.core.errors import InputError
from pyregime.core.sample import as_sample
from pyregime.engines.dispatch import run
from pyregime.modeling.selection import Selection, select
from pyregime.modeling.simulated import draw_shocks, simulated_series
from pyregime.threshold.dynamics import Dynamics
from pyregime.threshold.search import allowed_splits
from pyregime.threshold.setar_design import HIGHEST_ORDER, SETARDesign, check_orders
from pyregime.threshold.setar_fit import COV_TYPES, SETAR_METHOD
from pyregime.threshold.setar_result import SETARResult

LONGEST_THREE_REGIME_SEARCH = 200_000


class SETAR:
    r"""The self-exciting threshold autoregression of Tong and Lim (1980).

    .. math::
        y_t = \phi_{j,0} + \sum_{i=1}^{p_j} \phi_{j,i} \, y_{t-i} + \varepsilon_t
        \qquad \text{if } c_{j-1} < y_{t-d} \le c_j

    Parameters
    ----------
    y : array_like
        The series.
    order : int or sequence of int
        The order :math:`p`, or one for each regime from the lowest.
    delay : int
        :math:`d`. Delay 1 is ``y[t-1]``, which tsDyn calls ``thDelay = 0``.
    regimes : {2, 3}
    trim : float
        The smallest share of the observations that a regime may hold in a search.
    threshold : float or (float, float), optional
        Use these, and do not search.
    threshold_variable : "momentum" or array_like, optional
        Set the regime by the series' change, or by another series on the same dates. The delay
        applies to either, and may be 0 for another series.
    trend : {"c", "n", "t", "ct"}
        In each regime: a constant, nothing, a linear trend, or both.

    Examples
    --------
    >>> import pyregime as pr
    >>> volatility = pr.log_returns(pr.load_example("sp500")).abs()
    >>> fit = pr.SETAR(volatility, order=3).fit()
    >>> round(fit.thresholds[0], 4), len(fit.forecast(20, seed=1).mean)
    (0.0118, 20)
    """

    def __init__(
        self,
        y: Any,
        order: int | Sequence[int],
        delay: int = 1,
        regimes: int = 2,
        trim: float = 0.15,
        *,
        threshold: float | Sequence[float] | None = None,
        threshold_variable: Any = None,
        trend: str = "c",
    ) -> None:
        self.sample, variable = as_sample(y), "level"
        if isinstance(threshold_variable, str):
            variable = options.choice("threshold_variable", threshold_variable, ["momentum"])
        elif threshold_variable is not None:
            self.sample, variable = (
                self.sample.align("z", threshold_variable, single=True),
                "outside",
            )
        regimes = options.integer("regimes", regimes, 2, 3)
        self._options: dict[str, Any] = {
            "order": check_orders(order, regimes, trend),
            "delay": options.integer("delay", delay, int(variable != "outside")),
            "trim": options.number("trim", trim, 0, 1 / regimes),
            "trend": trend,
            "variable": variable,
            "threshold": None if threshold is None else _check_thresholds(threshold, regimes),
        }
        design = SETARDesign.of(y=self.sample.values, **self.sample.aligned, **self._options)
        design.validate(self.sample, "this SETAR")
        if threshold is None:
            require_searchable(design)
            return
        sizes = np.bincount(design.regimes(self._options["threshold"]), minlength=regimes)
        for name, size, x in zip(design.regime_names, sizes, design.regressors, strict=True):
            if size <= x.shape[1]:
                raise InputError(f"The threshold leaves the {name} regime too small: {size} rows.")

    def fit(self, cov_type: str = "nonrobust", *, engine: str | None = None) -> SETARResult:
        """Fit by least squares, trying every observed value, or pair of them, as thresholds.

        Parameters
        ----------
        cov_type : {"nonrobust", "robust"}
            One error variance for all regimes, or White's heteroskedasticity-robust errors.
        engine : {"native", "r"}, optional
            R runs ``tsDyn::setar``, or the project's own reference if a regime has order 0.
        """
        cov_type = options.choice("cov_type", cov_type, COV_TYPES)
        return run(SETAR_METHOD, self.sample, engine, **self._options, cov_type=cov_type)

    @staticmethod
    def simulate(
        coefficients: Sequence[Sequence[float]],
        thresholds: float | Sequence[float],
        nobs: int,
        delay: int = 1,
        *,
        sigma: float = 1.0,
        burn: int = 200,
        seed: int | None = None,
    ) -> pd.Series:
        """Draw a series with normal errors.

        `coefficients` has, for each regime from the lowest, its constant and then its lags'.
        """
        regimes = options.integer("The number of regimes", len(coefficients), 2, 3)
        orders = check_orders([len(own) - 1 for own in coefficients], regimes, "c")
        depth = max(*orders, options.integer("delay", delay, 1))
        design = SETARDesign(np.zeros(depth + 1), orders, delay, 0.0)
        values = [options.number("coefficients", value) for own in coefficients for value in own]
        dynamics = Dynamics(
            design.table(np.array(values)), _check_thresholds(thresholds, regimes), delay
        )
        errors = options.number("sigma", sigma, 0) * draw_shocks(nobs, burn, seed)
        return simulated_series(dynamics.run(np.zeros(depth), errors[None])[0, burn:])


def select_setar(
    y: Any,
    max_order: int = 4,
    delays: Sequence[int] | None = None,
    regimes: Sequence[int] = (2, 3),
    criterion: str = "bic",
    *,
    same_order: bool = False,
    trim: float = 0.15,
    trend: str = "c",
    engine: str | None = None,
) -> Selection[SETARResult]:
    r"""Choose a SETAR's regimes, orders and delay, by :math:`-2\ell + 2k` or by BIC.

    Every candidate explains the same observations, those after the longest lag of any. Whether
    there is a threshold at all is a question for `setar_test`.

    Parameters
    ----------
    y : array_like
    max_order : int
        Orders from 1 to this are tried in each regime.
    delays : sequence of int, optional
        By default from 1 to `max_order`.
    regimes : sequence of int
    criterion : {"bic", "aic"}
    same_order : bool
        Try only models with one order in all regimes.
    trim, trend, engine
        As for `SETAR`.

    Returns
    -------
    Selection
        With `best` and `table`.

    Examples
    --------
    >>> import pyregime as pr
    >>> y = pr.SETAR.simulate([[1, 0.6], [-1, 0.2, -0.4]], 0.5, 1000, delay=2, seed=1)
    >>> best = pr.select_setar(y, max_order=2).best
    >>> best.options["order"], best.options["delay"]
    ((1, 2), 2)
    """
    series = as_sample(y).series()
    orders = range(1, options.integer("max_order", max_order, 1, HIGHEST_ORDER) + 1)
    delays = (
        orders if delays is None else [options.integer("delays", d, 1) for d in np.ravel(delays)]
    )
    counts = [options.integer("regimes", count, 2, 3) for count in np.ravel(regimes)]
    size = len(delays) * sum(max_order ** (1 if same_order else count) for count in counts)
    options.within_limit("The number of candidate models", size, 20_000)
    longest = max(max_order, *delays, 1)

    def fit(order: tuple[int, ...], delay: int) -> SETARResult:
        common = series.iloc[longest - max(*order, delay) :]
        return SETAR(common, order, delay, len(order), trim, trend=trend).fit(engine=engine)

    candidates = {
        (count, ", ".join(map(str, order)), delay): partial(fit, order, delay)
        for count in counts
        for order in (
            [(p,) * count for p in orders]
            if same_order
            else itertools.product(orders, repeat=count)
        )
        for delay in delays
    }
    return select(candidates, ["regimes", "orders", "delay"], criterion)


def require_searchable(design: SETARDesign) -> None:
    """Refuse a search that has no candidate, or is far too long."""
    if len(design.order) == 3:
        what = "A search for two thresholds is quadratic. The length"
        options.within_limit(what, len(design.y), LONGEST_THREE_REGIME_SEARCH)
    allowed_splits(design.levels, design.smallest_regime, len(design.order))


def _check_thresholds(threshold: Any, regimes: int) -> tuple[float, ...]:
    values = options.sequence(
        "threshold", threshold if np.ndim(threshold) else [threshold], regimes - 1
    )
    thresholds = tuple(options.number("threshold", value) for value in values)
    if np.any(np.diff(thresholds) <= 0):
        raise InputError(f"The thresholds must ascend, not be {thresholds}.")
    return thresholds
