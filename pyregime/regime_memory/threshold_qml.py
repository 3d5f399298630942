"""ThresholdMemory by joint Gaussian quasi-likelihood."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pyregime.core import options
from pyregime.core.errors import BoundaryWarning, InputError, PyregimeWarning
from pyregime.core.frozen import FloatArray
from pyregime.core.registry import Evidence, Fields, Method, RRoutine, exact, register
from pyregime.core.results import result_class
from pyregime.display import plotting
from pyregime.modeling.optimum_check import BY_LIKELIHOOD, OTHER_OPTIMUM
from pyregime.modeling.tolerances import OPTIMUM_QUANTITIES
from pyregime.numerics import inference, ties
from pyregime.regime_memory import fit_check
from pyregime.regime_memory.filter_bank import FilterBank
from pyregime.regime_memory.fit import residuals_and_slopes
from pyregime.regime_memory.splits import allowed_splits, is_high, require_regimes
from pyregime.regime_memory.threshold_fit import ThresholdMemoryResult, threshold_process
from pyregime.regime_memory.threshold_profile import threshold_profile


@result_class
class ThresholdQMLResult(ThresholdMemoryResult):
    """ThresholdMemory fitted by quasi-likelihood, with robust standard errors.

    The threshold converges faster than the other parameters and is not asymptotically normal. It
    has no standard error, and its row of `conf_int` is `threshold_interval`.
    """

    @property
    def searched(self) -> bool:
        """Whether the threshold was estimated."""
        return self.options["threshold"] is None and self.options["fixed"] is None

    @property
    def profile(self) -> pd.Series:
        """The log-likelihood at each threshold, with the other parameters at their best."""
        return self._profile["llf"].copy()

    @cached_property
    def _profile(self) -> pd.DataFrame:
        y, settings = self.sample.values, self.options
        order, splits, thresholds = allowed_splits(y, settings["trim"])
        best = threshold_profile(y, order, splits, settings["bounds"], settings["memory"])
        columns = [*(name for name in self.param_names if name != "threshold"), "llf"]
        return pd.DataFrame(best, pd.Index(thresholds, name="threshold"), columns)

    def _accepted(self, alpha: float) -> pd.DataFrame:
        drop = -math.log(1 - math.sqrt(1 - alpha)) * self._roughness
        return self._profile[self._profile["llf"] >= self._profile["llf"].max() - drop]

    def threshold_interval(self, alpha: float = 0.05) -> tuple[float, float]:
        r"""The range of the thresholds that a likelihood ratio test does not reject.

        The critical value is Hansen's (2000), :math:`-2 \log(1 - \sqrt{1 - \alpha})`, scaled up
        when skewed or heavy-tailed errors make the likelihood rougher than a Gaussian one.
        """
        alpha = options.number("alpha", alpha, 0, 1)
        if not self.searched:
            raise InputError("The threshold was given, so it has no interval.")
        accepted = self._accepted(alpha).index
        lagged = self.sample.values[:-1]
        # Every value up to the next observation makes the same split.
        return float(accepted[0]), float(lagged[lagged > accepted[-1]].min())

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Intervals that allow for the threshold having been estimated.

        As Hansen (2000) advises, each is the union of the usual intervals over the thresholds in
        an 80% confidence set, so it is a little wider than `bse` implies.
        """
        table = super().conf_int(alpha)
        if self.searched:
            moves = self._accepted(0.2) - self.params
            table["lower"] += moves.min()
            table["upper"] += moves.max()
            table.loc["threshold"] = self.threshold_interval(alpha)
        return table

    def flags(self) -> Iterator[PyregimeWarning]:
        if self.options["fixed"] is None:
            yield from super().flags()
        if self.searched:
            sizes = allowed_splits(self.sample.values, self.options["trim"]).sizes
            if self.nobs - self.regimes.sum() in sizes[[0, -1]]:
                yield BoundaryWarning(
                    "The threshold lies on the edge of the range searched, so the best one may "
                    "lie outside it, or there may be none. Lower trim to see."
                )

    @cached_property
    def _roughness(self) -> float:
        """The variance of the likelihood's steps at the threshold, over its Gaussian value."""
        process, y = self.process, self.sample.values
        bank = FilterBank.around(y, process.d_low, process.d_high)
        low, high = (bank.evaluate(process.mean, d)[0] for d in (process.d_low, process.d_high))
        nearest = ties.rank(np.abs(y[:-1] - self.threshold)).order[: max(self.nobs // 10, 20)]
        shocks, regimes = self._standardized_residuals(), self.regimes.to_numpy()
        sides = ((high - low, 0, 1), (low - high, 1, 0))
        sigmas, ratios = (process.sigma_low, process.sigma_high), [1.0]
        for gap, own, other in sides:
            # Moved to the other regime, a shock u costs a u^2 + b u + c in likelihood.
            u, shift = shocks[regimes == own], gap[nearest] / sigmas[other]
            ratio = sigmas[own] / sigmas[other]
            a, b = (ratio**2 - 1) / 2, ratio * shift
            common = np.mean(b**2) + np.var(shift**2 / 2)
            actual = a**2 * np.var(u**2) + 2 * a * b.mean() * np.mean(u**3) + common
            ratios.append(actual / (2 * a**2 + common))
        return float(max(ratios))

    def _draw_search(self, ax: Any) -> None:
        ax.plot(self.profile - self.profile.max(), color="0.3", linewidth=0.9)
        ax.axvline(self.threshold, color=plotting.REGIME_COLOURS[1], label="threshold")
        if self.searched:
            colour = plotting.REGIME_COLOURS[1]
            ax.axvspan(*self.threshold_interval(), color=colour, alpha=0.2, label="95% interval")
        ax.set(xlabel="Threshold", ylabel="Log-likelihood less its maximum")
        plotting.legend(ax)


def _maximum(y: FloatArray, memory: str, threshold: float | None, trim: float, bounds: Any) -> Any:
    if threshold is None:
        order, splits, thresholds = allowed_splits(y, trim)
    else:
        high = is_high(y, threshold)
        order, splits = np.argsort(high), np.array([np.sum(~high)])
    profile = threshold_profile(y, order, splits, bounds, memory)
    best = int(np.nanargmax(profile[:, -1]))
    if profile[best, 3:5].min() < 1e-6 * y.std():  # Below this, the running sums are rounding.
        raise InputError(
            "A regime has next to no noise against the series' spread: it is deterministic, or "
            "one value dwarfs the rest."
        )
    if threshold is None:
        threshold = thresholds[best]
        require_regimes(y, threshold)
    return np.insert(profile[best, :-1], 3, threshold)


def _threshold_qml(y: FloatArray, fixed: tuple[float, ...] | None, **settings: Any) -> Fields:
    estimates = np.array(_maximum(y, **settings) if fixed is None else fixed)
    process = threshold_process(estimates).on(y)
    residuals, in_mean, in_d = residuals_and_slopes(y, process)
    high, sigma = process.transition(y[:-1]), process.sigma(y[:-1])
    members = np.column_stack([1 - high, high])
    slopes = np.column_stack([in_mean, in_d[:, None] * members, np.zeros_like(high)])
    scores, information = inference.normal_scores(residuals, sigma, slopes, members)
    memory = settings["memory"]
    free = np.array([True, memory != "high", memory != "low", False, True, True]) & (fixed is None)
    inside = free.copy()
    inside[1:3] &= ~np.isclose(estimates[1:3, None], settings["bounds"], 0, 1e-6).any(axis=1)
    return {
        "estimates": estimates,
        "covariance": inference.sandwich(scores, information, free),
        "llf": inference.normal_llf(residuals, sigma),
        "converged": inference.is_stationary_point(scores, information, inside),
    }


THRESHOLD_QML = register(
    Method(
        name="ThresholdMemory",
        title="Threshold memory, by quasi-likelihood",
        result=ThresholdQMLResult,
        native=_threshold_qml,
        r=(
            RRoutine(
                "reference/regime_memory.R",
                "threshold_qml",
                seconds=lambda nobs, options: (1e-6 if options["fixed"] else 4e-3) * nobs,
                known_differences=(OTHER_OPTIMUM,),
            ),
        ),
        quantities=(exact("threshold"), *OPTIMUM_QUANTITIES),
        confirmation=BY_LIKELIHOOD,
        derived=fit_check.THRESHOLD_QML_DERIVED,
        unchecked=(fit_check.PROFILE, fit_check.EQUALITY_TEST),
        other_evidence=((Evidence.SIMULATION, "recovery and coverage"),),
    )
)
