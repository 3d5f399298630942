"""A fitted SEMIFARMA model."""

import dataclasses
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pyregime.core import options, plotting
from pyregime.core.errors import BoundaryWarning, IdentificationWarning, PyregimeWarning
from pyregime.core.frozen import FloatArray
from pyregime.core.optimize import on_limits
from pyregime.core.results import result_class
from pyregime.forecasting.forecast import Forecast, simulation_shape
from pyregime.forecasting.simulated import FORECAST_METHODS, SimulatedModel, simulated_series
from pyregime.memory.arfima_result import filter_flags
from pyregime.memory.fractional import causal_filter
from pyregime.volatility import distributions
from pyregime.volatility.likelihood import Likelihood
from pyregime.volatility.specification import Specification
from pyregime.volatility.trend import DEGREES, NARROWEST, cross_validation, local_polynomial
from pyregime.volatility.variance import run_variances


def specification(settings: Mapping[str, Any]) -> Specification:
    """The model of the detrended series, from SEMIFARMA's options."""
    held = {"mean": 0.0} if settings["trend"] != "constant" else {}
    held |= {"d": settings["d"]} if settings["d"] is not None else {}
    held |= {"alpha": 1.0} if settings["volatility"] == "figarch" else {}
    equations = {key: settings[key] for key in ("order", "volatility", "dist", "truncation")}
    return Specification(**equations, held=held)


def kernel_trend(x: FloatArray, settings: Mapping[str, Any], bandwidth: float) -> FloatArray:
    """The nonparametric trend, which is zero for a model that has none."""
    if settings["trend"] not in DEGREES:
        return np.zeros(len(x))
    return local_polynomial(x, bandwidth * len(x), settings["kernel"], DEGREES[settings["trend"]])[
        0
    ]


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
    """A fitted SEMIFARMA model. Errors and information criteria take a kernel trend as known.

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
    def _differenced(self) -> FloatArray:
        return np.diff(self.sample.values, self.differences)

    @cached_property
    def _trend(self) -> FloatArray:
        return kernel_trend(self._differenced, self.options, self.bandwidth)

    @cached_property
    def _paths(self) -> tuple[FloatArray, FloatArray, float]:
        z = self._differenced - self._trend
        return Likelihood.of(z, self._spec, self.options["variance_start"]).paths(self._vector)

    @property
    def param_names(self) -> list[str]:
        return self._spec.names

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
        return self.sample.series(self._trend + self._vector[0], "trend")

    @property
    def cv(self) -> float:
        """The leave-one-out mean squared error of the kernel trend."""
        if np.isnan(self.bandwidth):
            return np.nan
        kernel, degree = self.options["kernel"], DEGREES[self.options["trend"]]
        return cross_validation(self._differenced, self.bandwidth * self.nobs, kernel, degree)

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

        The trend is held at its last value.

        Parameters
        ----------
        horizon : int
        method : {"analytic", "monte-carlo", "bootstrap"}
            Analytic intervals are normal, with the exact variance. The other two allow for heavy
            tails, with shocks from the fitted distribution or from the residuals.
        draws, seed
            For the simulation.
        """
        method = options.choice("method", method, ("analytic", *FORECAST_METHODS[:2]))
        simulation_shape(2, horizon)
        variances = run_variances(*self._future(horizon), np.ones((1, horizon)))[0]
        if method == "analytic":
            responses = self._integrate(self._spec.split(self._vector)[1].impulse_response(horizon))
            spread = np.sqrt(causal_filter(responses**2, variances))
            made = Forecast(self.sample, method, self._continue(np.zeros((1, horizon)))[0], spread)
        else:
            made = super().forecast(horizon, method, draws=draws, seed=seed)
        return dataclasses.replace(made, shock_variance=variances)

    def simulate(
        self, nobs: int | None = None, *, burn: int = 1000, seed: int | None = None
    ) -> pd.Series:
        """Draw a series from the fitted model, with the trend stretched to its length."""
        nobs = len(self.sample) if nobs is None else options.integer("nobs", nobs, 2)
        length = nobs - self.differences
        trend = np.interp(np.linspace(0, self.nobs - 1, length), np.arange(self.nobs), self._trend)
        values = trend + draw_errors(self._spec, self._vector, length, burn, seed)
        if self.differences:
            values = np.cumsum(np.append(self.sample.values[0], values))
        return simulated_series(values, self.sample.name)

    def plot(self) -> Any:
        """Draw the trend over the differenced series, and the volatility. Returns the figure."""
        top, bottom = plotting.panels(2)
        times = plotting.time_axis(self.trend.index)
        top.plot(times, self._differenced, color="0.75", linewidth=0.4, label="series")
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
        yield from filter_flags(arfima if spec.free[1] else arfima._replace(d=0.0))
        standard = self._vector / spec.units(float(np.std(self._differenced - self._trend)))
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
        if isinstance(settings["bandwidth"], str) and self.bandwidth * self.nobs < NARROWEST + 0.5:
            yield BoundaryWarning(
                "The bandwidth is the smallest allowed, so the trend follows the noise. The series "
                "may need differencing."
            )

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
        expected = arfima.colour(np.append(self._paths[0], np.zeros(horizon)))[-horizon:]
        changes = mean + self._trend[-1] + expected + arfima.colour(errors)
        return self._integrate(changes) + self.differences * self.sample.values[-1]

    def _facts(self) -> dict[str, Any]:
        settings = self.options
        facts = {"Differences": self.differences, "Trend": settings["trend"]}
        if settings["trend"] in DEGREES:
            facts["Bandwidth"] = self.bandwidth
        facts["Variance"] = f"{settings['volatility']}, {settings['dist']} errors"
        facts["Covariance stationary"] = "yes" if self.is_covariance_stationary else "no"
        return facts | {"Standard errors": settings["cov_type"]} | super()._facts()
