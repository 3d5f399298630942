"""A fitted SEMIFARMA model."""

import dataclasses
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from pyregime.core import options
from pyregime.core.errors import BoundaryWarning, IdentificationWarning, PyregimeWarning
from pyregime.core.frozen import FloatArray
from pyregime.core.results import result_class
from pyregime.display import plotting
from pyregime.memory.arfima_result import filter_flags
from pyregime.memory.arma import Arfima
from pyregime.memory.fractional import causal_filter
from pyregime.modeling.forecast import Forecast, simulation_shape
from pyregime.modeling.simulated import FORECAST_METHODS, SimulatedModel, simulated_series
from pyregime.numerics.optimize import on_limits
from pyregime.volatility import distributions
from pyregime.volatility.likelihood import Likelihood
from pyregime.volatility.specification import Specification
from pyregime.volatility.trend import (
    DEGREES,
    NARROWEST,
    Smoother,
    cross_validation,
    local_polynomial,
)
from pyregime.volatility.variance import run_variances

_LIKELIHOOD_MARGIN = 1.92  # What a likelihood-ratio test at 5% needs to tell two values apart.
_FAR_IN_D = 0.25
_COLLAPSED_D, _LARGE_AR_SUM = -0.1, 0.75


def specification(settings: Mapping[str, Any]) -> Specification:
    """The model of the detrended series, from SEMIFARMA's options."""
    held = {"mean": 0.0} if settings["trend"] != "constant" else {}
    held |= {"d": settings["d"]} if settings["d"] is not None else {}
    held |= {"alpha": 1.0} if settings["volatility"] == "figarch" else {}
    equations = {key: settings[key] for key in ("order", "volatility", "dist", "truncation")}
    return Specification(**equations, held=held)


class Detrended(NamedTuple):
    """A differenced series, and its kernel trend. Without one, the trend is zero."""

    values: FloatArray
    trend: FloatArray
    smoother: Smoother | None = None
    trend_df: float = 0.0

    @classmethod
    def of(cls, x: FloatArray, settings: Mapping[str, Any], bandwidth: float) -> Self:
        """By SEMIFARMA's options."""
        if settings["trend"] not in DEGREES:
            return cls(x, np.zeros(len(x)))
        smoother = Smoother(bandwidth * len(x), settings["kernel"], DEGREES[settings["trend"]])
        trend, own = local_polynomial(x, *smoother)
        return cls(x, trend, smoother, float(own.sum()))

    @property
    def noise(self) -> FloatArray:
        """What the trend leaves."""
        return self.values - self.trend


def draw_errors(
    spec: Specification, vector: FloatArray, nobs: int, burn: int, seed: int | None
) -> FloatArray:
    """A simulation of the detrended series, about its mean."""
    mean, arfima, params, shape = spec.split(vector)
    _, length = simulation_shape(
        2, options.integer("nobs", nobs, 1) + options.integer("burn", burn, 0)
    )
    shocks = distributions.draw(np.random.default_rng(options.seed(seed)), length, spec.dist, shape)
    future = spec.variance.ahead(
        params, np.empty(0), spec.variance.resting_variance(params), length
    )
    return (
        mean + arfima.colour(shocks * np.sqrt(run_variances(*future, shocks[None] ** 2)[0]))[burn:]
    )


@result_class
class SEMIFARMAResult(SimulatedModel):
    """A fitted SEMIFARMA model.

    With a kernel trend, `llf` is a restricted likelihood. It, `aic` and `bic` then compare only
    fits that share the trend and its bandwidth.

    Attributes
    ----------
    bandwidth : float
        As a share of the sample; NaN without a kernel trend.
    """

    bandwidth: float

    @cached_property
    def _spec(self) -> Specification:
        return specification(self.options)

    @cached_property
    def _vector(self) -> FloatArray:
        return self._spec.complete(self.estimates)

    @cached_property
    def _series(self) -> Detrended:
        differenced = np.diff(self.sample.values, self.differences)
        return Detrended.of(differenced, self.options, self.bandwidth)

    @cached_property
    def _paths(self) -> tuple[FloatArray, FloatArray, float]:
        return self._likelihood(self._series.noise).paths(self._vector)

    @property
    def _filter(self) -> Arfima:
        return self._spec.split(self._vector)[1]

    @property
    def param_names(self) -> list[str]:
        return self._spec.names

    @property
    def df_model(self) -> int:
        """Every estimated parameter, and a kernel trend's degrees of freedom, rounded."""
        return len(self.estimates) + round(self._series.trend_df)

    @property
    def differences(self) -> int:
        """The order of integer differencing."""
        return self.options["differences"]

    @property
    def nobs(self) -> int:
        return len(self.sample) - self.differences

    @property
    def trend(self) -> pd.Series:
        """The trend of the differenced series."""
        return self.sample.series(self._series.trend + self._vector[0], "trend")

    @property
    def cv(self) -> float:
        """The leave-one-out mean squared error of the kernel trend."""
        smoother = self._series.smoother
        return np.nan if smoother is None else cross_validation(self._series.values, *smoother)

    @property
    def conditional_volatility(self) -> pd.Series:
        """The errors' conditional standard deviation."""
        return self.sample.series(np.sqrt(self._paths[1]), "volatility")

    @property
    def is_covariance_stationary(self) -> bool:
        """Whether the errors have a finite variance, truncation aside. FIGARCH's do not."""
        return self._spec.variance.persistence(self._spec.split(self._vector)[2]) < 1 - 1e-8

    def forecast(
        self,
        horizon: int,
        method: str = "analytic",
        *,
        draws: int = 10_000,
        seed: int | None = None,
    ) -> Forecast:
        """Forecast the series and, in `variance`, its errors' conditional variance.

        The trend is held at its last value. Intervals allow for the noise in a kernel trend's
        last value, and take the parameters as known.

        Parameters
        ----------
        horizon : int
        method : {"analytic", "monte-carlo", "bootstrap"}
            Analytic intervals are normal. The other two allow for heavy
            tails, with shocks from the fitted distribution or from the residuals.
        draws, seed
            For the simulation.
        """
        method = options.choice("method", method, ("analytic", *FORECAST_METHODS[:2]))
        simulation_shape(2, horizon)
        variances = run_variances(*self._future(horizon), np.ones((1, horizon)))[0]
        trend_error = self._trend_error(horizon)
        if method == "analytic":
            responses = self._integrate(self._filter.impulse_response(horizon))
            spread = np.sqrt(causal_filter(responses**2, variances) + trend_error**2)
            made = Forecast(self.sample, method, self._continue(np.zeros((1, horizon)))[0], spread)
        else:
            seed = options.seed(seed)
            trend_rng = np.random.default_rng([seed, 1])  # A stream apart from the shocks'.

            def run(shocks: FloatArray) -> FloatArray:
                sizes = trend_rng.standard_normal((len(shocks), 1))
                return self._continue(shocks) + sizes * trend_error

            made = self._forecast(run, horizon, method, draws, seed)
        return dataclasses.replace(made, shock_variance=variances).made_by(self)

    def simulate(
        self, nobs: int | None = None, *, burn: int = 1000, seed: int | None = None
    ) -> pd.Series:
        """Draw a series from the fitted model, with the trend stretched to its length."""
        nobs = len(self.sample) if nobs is None else options.integer("nobs", nobs, 2)
        length = nobs - self.differences
        times = np.linspace(0, self.nobs - 1, length)
        trend = np.interp(times, np.arange(self.nobs), self._series.trend)
        values = trend + draw_errors(self._spec, self._vector, length, burn, seed)
        if self.differences:
            values = np.cumsum(np.append(self.sample.values[0], values))
        return simulated_series(values, self.sample.name)

    def plot(self) -> Any:
        """Draw the trend over the differenced series, and the volatility. Returns the figure."""
        top, bottom = plotting.panels(2)
        times = plotting.time_axis(self.trend.index)
        top.plot(times, self._series.values, color="0.75", linewidth=0.4, label="series")
        top.plot(times, self.trend.to_numpy(), color=plotting.REGIME_COLOURS[1], label="trend")
        plotting.legend(top)
        bottom.sharex(top)
        bottom.plot(times, np.sqrt(self._paths[1]), color=plotting.REGIME_COLOURS[0], linewidth=0.6)
        bottom.set_ylabel("Conditional volatility")
        return top.figure

    def flags(self) -> Iterator[PyregimeWarning]:
        yield from super().flags()
        spec, settings = self._spec, self.options
        if settings["fixed"] is not None:
            return
        _, arfima, params, _ = spec.split(self._vector)
        yield from filter_flags(arfima if spec.free[1] else arfima._replace(d=0.0), self.nobs)
        standard = self._vector / spec.units(float(self._series.noise.std()))
        pinned = (on_limits(standard, spec.limits) & spec.free)[2 + sum(spec.order) :]
        edges = list(np.array(spec.all_names[2 + sum(spec.order) :])[pinned])
        if spec.variance.slack(params).min(initial=1) < 1e-6:
            edges.append("arch + beta = 1" if spec.volatility == "garch" else "a weight of zero")
        if edges:
            yield BoundaryWarning(
                f"The fit is on a boundary ({', '.join(edges)}), so its errors may not hold."
            )
        elif self.bse.isna().any():
            yield IdentificationWarning("The likelihood is flat, so there are no standard errors.")
        if self._series.smoother and spec.order[0] and "d" in spec.names:
            yield from self._memory_flags()
        if isinstance(settings["bandwidth"], str) and self.bandwidth * self.nobs < NARROWEST + 0.5:
            yield BoundaryWarning(
                "The bandwidth is the smallest allowed, so the trend follows the noise. The series "
                "may need differencing."
            )

    def _memory_flags(self) -> Iterator[PyregimeWarning]:
        """The frequencies that tell d from an AR root are those that a trend takes."""
        d, ar_sum = self._filter.d, 1 - self._filter.ar.sum()
        if (rival := self._rival_d) is not None:
            yield IdentificationWarning(
                f"d = {rival:.2f} with other ARMA coefficients fits about as well as d = {d:.2f}: "
                "beside a trend, these data cannot tell d from an AR root."
            )
        elif d < _COLLAPSED_D and ar_sum > _LARGE_AR_SUM:
            yield IdentificationWarning(
                f"d = {d:.2f} offsets AR coefficients that sum to {ar_sum:.2f}. Beside a trend, "
                "a larger d with smaller coefficients often looks like this: do not rely on d."
            )

    @cached_property
    def _rival_d(self) -> float | None:
        """The d of another peak of the likelihood, far from the estimate and about as high."""
        peaks = self._likelihood(self._series.noise / self._series.noise.std()).filter_peaks()
        high = (peak.point[1] for peak in peaks if peak.llf > peaks[0].llf - _LIKELIHOOD_MARGIN)
        return next((d for d in high if abs(d - self._filter.d) > _FAR_IN_D), None)

    def _likelihood(self, noise: FloatArray) -> Likelihood:
        start = self.options["variance_start"]
        return Likelihood.of(noise, self._spec, start, self._series.trend_df)

    def _trend_error(self, horizon: int) -> FloatArray:
        """How far the forecasts move when the trend's last value is one standard error off.

        That value is a weighted sum of past shocks. The noise that typically comes with such an
        error also shifts the trend before it, and so the residuals that the filter carries on.
        """
        if (smoother := self._series.smoother) is None:
            return np.zeros(horizon)
        arfima, variances = self._filter, self._paths[1]
        loadings = arfima.colour(smoother.last_weights(self.nobs)[::-1])[::-1]
        typical_shocks = loadings * variances / np.sqrt(loadings**2 @ variances)
        shift = smoother.trend(arfima.colour(typical_shocks))
        return self._integrate(shift[-1] - self._carried_on(arfima.whiten(shift), horizon))

    def _carried_on(self, shocks: FloatArray, horizon: int) -> FloatArray:
        """What past shocks contribute to the future noise."""
        return self._filter.colour(np.append(shocks, np.zeros(horizon)))[-horizon:]

    def _integrate(self, changes: FloatArray) -> FloatArray:
        return changes.cumsum(axis=-1) if self.differences else changes

    def _future(self, horizon: int) -> tuple[FloatArray, FloatArray]:
        errors, _, before = self._paths
        return self._spec.variance.ahead(
            self._spec.split(self._vector)[2], errors**2, before, horizon
        )

    def _residuals(self) -> FloatArray:
        return self._paths[0]

    def _standardized_residuals(self) -> FloatArray:
        return self._paths[0] / np.sqrt(self._paths[1])

    def _draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> FloatArray:
        return distributions.draw(rng, shape, self._spec.dist, self._spec.split(self._vector)[3])

    def _continue(self, shocks: FloatArray) -> FloatArray:
        horizon = shocks.shape[1]
        mean, arfima, _, _ = self._spec.split(self._vector)
        errors = shocks * np.sqrt(run_variances(*self._future(horizon), shocks**2))
        expected = self._carried_on(self._paths[0], horizon)
        changes = mean + self._series.trend[-1] + expected + arfima.colour(errors)
        return self._integrate(changes) + self.differences * self.sample.values[-1]

    def _facts(self) -> dict[str, Any]:
        settings = self.options
        facts = {"Differences": self.differences, "Trend": settings["trend"]}
        if settings["trend"] in DEGREES:
            facts["Bandwidth"] = self.bandwidth
        facts["Variance"] = f"{settings['volatility']}, {settings['dist']} errors"
        facts["Covariance stationary"] = "yes" if self.is_covariance_stationary else "no"
        return facts | {"Standard errors": settings["cov_type"]} | super()._facts()
