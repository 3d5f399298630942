"""The self-exciting threshold autoregression."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import linalg

from pyregime.bridge.dispatch import run
from pyregime.core import options
from pyregime.core.frozen import FloatArray
from pyregime.core.known_differences import DataFault, Habit
from pyregime.core.model import gaussian_llf
from pyregime.core.registry import (
    Evidence,
    Fields,
    Method,
    Quantity,
    RRoutine,
    exact,
    register,
)
from pyregime.core.regression import least_squares, require_noise, with_constant
from pyregime.core.results import Result
from pyregime.core.sample import as_sample
from pyregime.threshold.setar_design import SETARDesign
from pyregime.threshold.setar_result import SETARResult

HIGHEST_ORDER = 200


class SETAR:
    r"""The self-exciting threshold autoregression of Tong and Lim (1980).

    .. math::
        y_t = \phi_{j,0} + \sum_{i=1}^{p_j} \phi_{j,i} \, y_{t-i} + \varepsilon_t, \qquad
        j = \text{low if } y_{t-d} \le c, \text{ else high}

    Parameters
    ----------
    y : array_like
        The series.
    order : int or sequence of int
        The order :math:`p`, or one for each regime.
    delay : int
        :math:`d`. Delay 1 is ``y[t-1]``, which tsDyn calls ``thDelay = 0``.
    regimes : int
        The number of regimes, which is 2.
    trim : float
        The smallest share of the observations that a regime may hold.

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
    ) -> None:
        self.sample = as_sample(y)
        regimes = options.integer("regimes", regimes, 2, 2)
        orders = options.sequence("order", order, regimes) if np.ndim(order) else [order] * regimes
        self._options: dict[str, Any] = {
            "order": tuple(options.integer("order", p, 1, HIGHEST_ORDER) for p in orders),
            "delay": options.integer("delay", delay, 1),
            "trim": options.number("trim", trim, 0, 1 / regimes),
        }
        design = SETARDesign(self.sample.values, **self._options)
        self.sample.require(design.presample + regimes * (max(design.order) + 4), "this SETAR")
        design.splits(np.sort(design.variable))
        widest = design.regressors[int(np.argmax(design.order))]
        linear = least_squares(widest, design.response, "The lags of the series")
        require_noise(linear.ssr, design.response, "a linear autoregression")

    def fit(self, *, engine: str | None = None) -> SETARResult:
        """Fit by least squares, trying every observed value as the threshold.

        Parameters
        ----------
        engine : {"native", "r"}, optional
            R runs ``tsDyn::setar``.
        """
        return run(SETAR_METHOD, self.sample, engine, **self._options)


def _setar(y: FloatArray, **settings: Any) -> Fields:
    design = SETARDesign(y, **settings)
    profile = design.profile()
    split = profile.best(design.splits(profile.levels))
    return _fit_at(design, (profile.levels[split - 1],))


def _fit_at(design: SETARDesign, thresholds: tuple[float, ...]) -> Fields:
    regimes = design.regimes(thresholds)
    fits = [
        least_squares(
            design.regressors[number][regimes == number],
            design.response[regimes == number],
            f"The lags in the {name} regime",
        )
        for number, name in enumerate(design.regime_names)
    ]
    estimates = np.concatenate([fit.coefficients for fit in fits])
    ssr = sum(fit.ssr for fit in fits)
    require_noise(ssr, design.response, "this SETAR")
    variance = ssr / (len(regimes) - len(estimates))
    return {
        "thresholds": thresholds,
        "estimates": estimates,
        "covariance": variance * linalg.block_diag(*(fit.inverse_gram for fit in fits)),
        "ssr": ssr,
        "llf": gaussian_llf(ssr, len(regimes)),
    }


def _misses_optimum(r: SETARResult) -> bool:
    profile = r.design.profile()
    return profile.levels[profile.best(r.design.splits(profile.levels)) - 1] != r.thresholds[0]


def _on_tsdyn_grid(native: SETARResult, r: SETARResult) -> SETARResult:
    design = native.design
    rows = len(design.response)
    first, last = math.ceil(design.trim * rows), math.floor(rows * (1 - design.trim))
    ranks = np.append(np.arange(first, last - 1), last)
    grid = np.sort(design.y[-rows - 1 : -1])[ranks - 1]
    profile = design.profile()
    best = grid[profile.ssr[np.searchsorted(profile.levels, grid, side="right")].argmin()]
    return dataclasses.replace(native, **_fit_at(design, (best,)))


def _is_ill_scaled(result: Result) -> bool:
    design = with_constant(result.sample.values)
    return bool(np.linalg.cond(design) > 1e6)


_ILL_SCALED = DataFault(
    "The series' level is large against its spread, or its scale is extreme. tsDyn inverts X'X "
    "on the data as given, so it can lose digits, drop regressors or fail.",
    _is_ill_scaled,
)
_TSDYN_GRID = Habit(
    "tsDyn's grid of thresholds comes from y[t-1] whatever the delay, omits its last point but "
    "one, and lets ties break the trimming, so it misses the least-squares threshold here.",
    _misses_optimum,
    _on_tsdyn_grid,
)

SETAR_METHOD = register(
    Method(
        name="SETAR",
        title="SETAR model",
        result=SETARResult,
        native=_setar,
        r=(
            RRoutine(
                "tsDyn.R",
                "setar",
                wraps="tsDyn::setar",
                seconds=lambda nobs, options: 2.2e-7 * nobs**2,
                known_differences=(_ILL_SCALED, _TSDYN_GRID),
            ),
        ),
        quantities=(
            exact("thresholds"),
            Quantity("params", atol=1e-10, unit=lambda fit: fit.bse),
            Quantity("bse"),
            Quantity("ssr"),
            Quantity("llf", atol=1e-10, unit=lambda fit: fit.nobs),
        ),
        other_evidence=((Evidence.SIMULATION, "a two-regime process"),),
    )
)
