"""A fitted SETAR model."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pyregime.core import options
from pyregime.core.errors import BoundaryWarning, InputError, PyregimeWarning
from pyregime.core.frozen import FloatArray
from pyregime.core.results import result_class
from pyregime.display import plotting
from pyregime.modeling.forecast import Forecast
from pyregime.modeling.future import future_rows
from pyregime.modeling.simulated import draw_shocks
from pyregime.numerics import ties
from pyregime.threshold.dynamics import Dynamics, RegimeAutoregression
from pyregime.threshold.search import distinct_splits


@result_class
class SETARResult(RegimeAutoregression):
    """A fitted SETAR model. Standard errors take the thresholds as known.

    Attributes
    ----------
    thresholds : tuple of float
    ssr : float
        The sum of squared residuals.
    one_step : float
        The engine's own forecast of the next value, when the series' level sets the regime.
        tsDyn's is wrong for some models; `forecast` never uses it.
    """

    thresholds: tuple[float, ...]
    ssr: float
    one_step: float

    @property
    def dynamics(self) -> Dynamics:
        design = self.design
        momentum = design.variable == "momentum"
        boundaries = design.boundaries(self.thresholds)
        return Dynamics(design.table(self.estimates), boundaries, design.delay, momentum)

    @property
    def param_names(self) -> list[str]:
        return self.design.coefficient_names

    @property
    def df_model(self) -> int:
        """The coefficients, any thresholds searched, and the variance, which tsDyn leaves out."""
        return len(self.estimates) + len(self.thresholds) * (self.options["threshold"] is None) + 1

    def profile(self, which: int = 0) -> pd.Series:
        """The sum of squares at each value of one threshold, with any other held."""
        design = self.design
        rows, smallest = design.sorted_rows, design.smallest_regime
        which = options.integer("which", which, 0, len(self.thresholds) - 1)
        edges = [
            0,
            *rows.levels.searchsorted(design.boundaries(self.thresholds), "right"),
            len(rows.levels),
        ]
        start, current, stop = edges[which : which + 3]
        ssr = rows.profile(which, start, stop)
        splits = distinct_splits(rows.levels, start + smallest, stop - smallest)
        index = pd.Index(rows.levels[splits - 1], name="threshold")
        return pd.Series(self.ssr + ssr[splits - start] - ssr[current - start], index, name="ssr")

    def threshold_interval(self, alpha: float = 0.05, which: int = 0) -> tuple[float, float]:
        r"""Hansen's (2000) interval for a threshold: the range of the values :math:`c` with

        .. math:: n \, (S(c) - S(\hat{c})) / S(\hat{c}) \le -2 \eta^2 \log(1 - \sqrt{1 - \alpha}).

        :math:`\eta^2` is 1, or with robust errors the relative error variance near the threshold.
        """  # noqa: D400
        if self.options["threshold"] is not None:
            raise InputError("The threshold was given, so it has no interval.")
        profile, states = self.profile(which), self.design.levels
        accepted = profile.index[profile <= max(self._ssr_limit(alpha, which), profile.min())]
        # Every value up to the next observation makes the same split.
        return float(accepted[0]), float(states[states > accepted[-1]].min())

    def forecast(
        self,
        horizon: int,
        method: str = "monte-carlo",
        *,
        draws: int = 10_000,
        seed: int | None = None,
        threshold_variable: Any = None,
    ) -> Forecast:
        """Forecast by ``"monte-carlo"``, ``"bootstrap"`` or ``"skeleton"``.

        A model with an outside threshold variable needs that variable's values after the sample,
        as far as the horizon exceeds the delay. If they have dates they are found by date, so the
        whole variable may be given.
        """
        design = self.design
        if design.z is None:
            if threshold_variable is not None:
                raise InputError("This model has no outside threshold variable.")
            return super().forecast(horizon, method, draws=draws, seed=seed)
        states = design.z[len(design.z) - design.delay :, 0]
        needed = options.integer("horizon", horizon, 1) - design.delay
        if threshold_variable is not None:
            past = self.sample.frame("z")
            future = future_rows(past, threshold_variable, needed, "threshold_variable")
            states = np.append(states, future)
        if len(states) < horizon:
            raise InputError(f"This horizon needs {needed} future values of threshold_variable.")
        made = self._forecast(
            lambda shocks: self._continue(shocks, states), horizon, method, draws, seed
        )
        used = states[design.delay :] if needed > 0 else None
        return dataclasses.replace(made, threshold_variable=used)

    def simulate(
        self, nobs: int | None = None, *, burn: int = 200, seed: int | None = None
    ) -> pd.Series:
        """Draw a series with normal errors. An outside variable repeats the sample's own."""
        design = self.design
        shocks = draw_shocks(len(self.sample) if nobs is None else nobs, burn, seed)
        steps = np.arange(-burn, len(shocks) - burn) - design.presample
        states = (
            np.empty(0)
            if design.z is None
            else design.z[(steps + design.presample - design.delay) % len(design.z), 0]
        )
        errors = np.sqrt(self.sigma2) * shocks[None]
        path = self.dynamics.run(design.y[: design.presample], errors, steps[0] + 1, states)
        return self._simulated(path[0], burn)

    def plot_profile(self, ax: Any = None) -> Any:
        """Draw the sum of squares against each threshold, with the 95% cut-off."""
        ax = plotting.axes(ax)
        for which, colour in enumerate(plotting.REGIME_COLOURS[: len(self.thresholds)]):
            ax.plot(self.profile(which), color=colour, linewidth=1, label=f"threshold {which + 1}")
            ax.axhline(self._ssr_limit(0.05, which), color=colour, linestyle=":", linewidth=0.8)
            ax.axvline(self.thresholds[which], color=colour, linestyle="--", linewidth=0.8)
        ax.set(xlabel="Threshold", ylabel="Sum of squared residuals")
        plotting.legend(ax)
        return ax

    def flags(self) -> Iterator[PyregimeWarning]:
        if self.options["threshold"] is not None:
            return
        design = self.design
        levels, smallest = design.levels, design.smallest_regime
        edges = [0, *levels.searchsorted(self.thresholds, "right").tolist(), len(levels)]
        for which, threshold in enumerate(self.thresholds):
            # On the edge, moving to the next distinct value would make a regime too small.
            start, split, stop = edges[which : which + 3]
            down = levels.searchsorted(threshold)
            up = levels.searchsorted(levels[min(split, len(levels) - 1)], "right")
            if min(down - start, stop - up) < smallest:
                yield BoundaryWarning(
                    "A threshold lies on the edge of the range searched, so the best one may lie "
                    "outside it, or there may be none. Lower trim to see."
                )
                return

    def _ssr_limit(self, alpha: float, which: int) -> float:
        critical = -2 * math.log(1 - math.sqrt(1 - options.number("alpha", alpha, 0, 1)))
        variance = self.ssr / self.nobs
        if self.options["cov_type"] == "robust":
            distances = np.abs(self.design.states - self.thresholds[which])
            near = ties.rank(distances).order[: max(int(self.nobs**0.8) // 2, 10)]
            jumps = np.diff(self._regime_means()[which : which + 2], axis=0)[0, near] ** 2
            variance = np.average(self._residuals()[near] ** 2, weights=jumps)
        return self.ssr + critical * variance

    def _regime_means(self) -> FloatArray:
        design = self.design
        pairs = zip(design.regressors, design.split(self.estimates), strict=True)
        return np.array([x @ coefficients for x, coefficients in pairs])

    def _residuals(self) -> FloatArray:
        design = self.design
        return design.response - np.choose(design.regimes(self.thresholds), self._regime_means())

    def _facts(self) -> dict[str, Any]:
        design = self.design
        source = {"level": "y", "momentum": "change in y", "outside": "z"}[design.variable]
        return {
            "Threshold variable": f"{source}[t-{design.delay}]",
            "Threshold": self.thresholds,
            "Regime sizes": tuple(np.bincount(design.regimes(self.thresholds)).tolist()),
            "SSR": self.ssr,
            "Standard errors": self.options["cov_type"],
            **super()._facts(),
        }
