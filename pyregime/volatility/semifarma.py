"""The semiparametric ARFIMA model with a conditional variance."""

import dataclasses
import itertools
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyregime.core import options
from pyregime.core.errors import IdentificationWarning, InputError, warn
from pyregime.core.frozen import FloatArray
from pyregime.core.registry import Evidence, Fields, Method, Options, exact, register
from pyregime.core.sample import as_sample
from pyregime.engines.dispatch import run
from pyregime.memory.arma import check_order, order_of
from pyregime.memory.exact_whittle import detrend
from pyregime.modeling.optimum_check import BY_LIKELIHOOD
from pyregime.modeling.selection import Selection, select
from pyregime.modeling.simulated import simulated_series
from pyregime.modeling.tolerances import OPTIMUM_QUANTITIES
from pyregime.numerics import inference
from pyregime.numerics.blas import one_blas_thread
from pyregime.numerics.optimize import jacobian, on_limits
from pyregime.numerics.regression import require_noise
from pyregime.volatility import semifarma_check
from pyregime.volatility import trend as trends
from pyregime.volatility.distributions import SHAPES
from pyregime.volatility.likelihood import Likelihood
from pyregime.volatility.persistence import CLEAR_EVIDENCE, evidence_for_differencing
from pyregime.volatility.semifarma_result import (
    Detrended,
    SEMIFARMAResult,
    draw_errors,
    specification,
)
from pyregime.volatility.specification import VOLATILITIES, Specification
from pyregime.volatility.variance import LONGEST_TRUNCATION


class SEMIFARMA:
    r"""A smooth trend, an ARFIMA mean and a long-memory variance (Chikhi et al. 2012).

    .. math::
        \phi(L) (1 - L)^d \{(1 - L)^m y_t - g(t/n)\} = \theta(L) \varepsilon_t, \qquad
        \varepsilon_t = \sigma_t u_t

    The trend :math:`g` is estimated first, and then the mean and variance equations jointly. Their
    likelihood is restricted: it allows for the noise that a kernel trend takes with it.

    Parameters
    ----------
    y : array_like
        The series, in any units.
    order : (int, int)
        The AR and MA orders.
    volatility : {"hygarch", "figarch", "garch", "constant"}
        The equation of :math:`\sigma_t^2`. Its memory parameter is called `d_vol`.
    dist : {"normal", "t", "skewt", "ged"}
        The law of :math:`u_t`. The skewed Student is Hansen's, and the last is the generalised
        error distribution, as in arch.
    differences : {"auto", 0, 1}
        :math:`m`. ``"auto"`` differences if, about a smooth trend, an order of integration above
        1/2 has a lower BIC than any below it. A fit warns if that is a close call.
    trend : {"local-linear", "nadaraya-watson", "constant", "none"}
        A constant is estimated with the other parameters.
    kernel : {"epanechnikov", "uniform", "bisquare", "triweight"}
    bandwidth : {"plug-in", "cv"} or float
        Beran and Feng's iterative plug-in, cross-validation, or a share of the sample.
        Cross-validation smooths too little when the errors have long memory.
    d : float, optional
        Hold the mean's memory at this value, such as 0.
    truncation : int
        The number of lags in a FIGARCH or HYGARCH variance.
    variance_start : {"backcast", "sample"}
        The square before the sample: arch's weighted mean of the first squares, or fGarch's mean
        of all squared errors.

    Examples
    --------
    >>> import pyregime as pr
    >>> returns = pr.log_returns(pr.load_example("nasdaq"))
    >>> fit = pr.SEMIFARMA(returns, order=(0, 1), volatility="garch", dist="t").fit()
    >>> list(fit.params.index)
    ['d', 'ma.L1', 'omega', 'arch', 'beta', 'nu']
    >>> len(fit.forecast(10).variance)
    10
    """

    _differences_in_doubt = False

    def __init__(
        self,
        y: Any,
        order: tuple[int, int] = (0, 0),
        volatility: str = "hygarch",
        dist: str = "normal",
        *,
        differences: int | str = "auto",
        trend: str = "local-linear",
        kernel: str = "epanechnikov",
        bandwidth: float | str = "plug-in",
        d: float | None = None,
        truncation: int = 1000,
        variance_start: str = "backcast",
    ) -> None:
        self.sample = sample = as_sample(y)
        equations = _check_equations(order, volatility, dist, truncation)
        sample.require(60 + 4 * sum(order), "SEMIFARMA")
        if differences == "auto":
            _require_noise(sample.values, sample.values, 3)
            with one_blas_thread():
                evidence = evidence_for_differencing(sample.values)
            differences = int(evidence > 0)
            self._differences_in_doubt = abs(evidence) < CLEAR_EVIDENCE
        differences = options.integer("differences", differences, 0, 1)
        x = np.diff(sample.values, differences)
        _require_noise(x, sample.values, 1)
        if isinstance(bandwidth, str):
            options.choice("bandwidth", bandwidth, ("plug-in", "cv"))
        else:
            narrowest = (trends.NARROWEST - 0.5) / len(x)
            bandwidth = options.number("bandwidth", bandwidth, narrowest, 1 + 1e-9)
        self._options = equations | {
            "differences": differences,
            "trend": options.choice("trend", trend, [*trends.DEGREES, "constant", "none"]),
            "kernel": options.choice("kernel", kernel, list(trends.KERNELS)),
            "bandwidth": bandwidth,
            "d": None if d is None else options.number("d", d, -0.5, 0.5),
            "variance_start": options.choice(
                "variance_start", variance_start, ("backcast", "sample")
            ),
        }

    def fit(self, cov_type: str = "robust", *, engine: str | None = None) -> SEMIFARMAResult:
        """Maximise the joint likelihood, with analytic gradients.

        HYGARCH starts from the FIGARCH and the GARCH optimum, so it ends at least as high. A
        parameter on its bound has no standard error.

        Parameters
        ----------
        cov_type : {"robust", "hessian", "opg"}
            The sandwich, the inverse Hessian, or the inverse outer product of the scores.
        engine : {"native", "r"}, optional
            R runs ``fGarch::garchFit`` for a normal GARCH about a constant with
            ``variance_start="sample"``, or else the project's own reference code.
        """
        cov_type = options.choice("cov_type", cov_type, ("robust", "hessian", "opg"))
        return self._run(engine, cov_type=cov_type, fixed=None)

    def fix(self, params: Mapping[str, float], *, engine: str | None = None) -> SEMIFARMAResult:
        """Evaluate the model at given parameters, without fitting."""
        fixed = _check_parameters(specification(self._options), params)
        return self._run(engine, cov_type="robust", fixed=fixed)

    def _run(self, engine: str | None, **settings: Any) -> SEMIFARMAResult:
        result = run(METHOD, self.sample, engine, **self._options, **settings)
        if not self._differences_in_doubt:
            return result
        # A result does not know who chose its differences, so this cannot be one of its flags.
        doubt = IdentificationWarning(
            f"The data hardly show whether to difference. differences={result.differences} was "
            "chosen, and forecasts depend on it: set it yourself, and use 1 for prices."
        )
        warn(doubt)
        warnings = (*result.provenance.warnings, str(doubt))
        provenance = dataclasses.replace(result.provenance, warnings=warnings)
        return dataclasses.replace(result, provenance=provenance)

    @staticmethod
    def simulate(
        params: Mapping[str, float],
        nobs: int,
        volatility: str = "hygarch",
        dist: str = "normal",
        *,
        trend: Callable[[FloatArray], FloatArray] | None = None,
        truncation: int = 1000,
        burn: int = 1000,
        seed: int | None = None,
    ) -> pd.Series:
        """Draw a series with no integer difference.

        `params` is named as in a fit; its ``ar.`` and ``ma.`` entries set the order, and `mean`
        and `d` are 0 unless given. `trend` is a function of t / n.
        """
        equations = _check_equations(order_of(params), volatility, dist, truncation)
        spec = specification(equations | {"trend": "constant", "d": None})
        vector = spec.complete(np.array(_check_parameters(spec, {"mean": 0, "d": 0, **params})))
        values = draw_errors(spec, vector, nobs, burn, seed)
        return simulated_series(values + (trend(np.arange(1, nobs + 1) / nobs) if trend else 0))


def select_semifarma(
    y: Any,
    max_order: tuple[int, int] = (2, 2),
    criterion: str = "bic",
    *,
    engine: str | None = None,
    **settings: Any,
) -> Selection[SEMIFARMAResult]:
    r"""Choose SEMIFARMA's orders, by :math:`-2 \ell + 2k` or :math:`-2 \ell + k \log n`.

    All candidates share one trend, so that their likelihoods are of the same series.

    Parameters
    ----------
    y : array_like
    max_order : (int, int)
        The largest AR and MA orders tried.
    criterion : {"bic", "aic"}
    engine : {"native", "r"}, optional
    **settings
        Passed to `SEMIFARMA`.

    Returns
    -------
    Selection
        With `best` and `table`.

    Examples
    --------
    >>> import pyregime as pr
    >>> y = pr.SEMIFARMA.simulate({"ma.L1": 0.6, "omega": 1}, 1000, "constant", seed=1)
    >>> pr.select_semifarma(y, (1, 1), volatility="constant").best.options["order"]
    (0, 1)
    """
    largest = options.accepted(SEMIFARMA, settings, y, max_order)(y, max_order, **settings)
    resolved = largest._options
    bandwidth, _ = _bandwidth(np.diff(largest.sample.values, resolved["differences"]), resolved)
    settings |= {} if np.isnan(bandwidth) else {"bandwidth": bandwidth}

    def fit(order: Any) -> SEMIFARMAResult:
        return SEMIFARMA(y, order, **settings).fit(engine=engine)

    orders = itertools.product(*(range(n + 1) for n in max_order))
    return select({order: partial(fit, order) for order in orders}, ["p", "q"], criterion)


@one_blas_thread()
def _require_noise(x: FloatArray, y: FloatArray, degree: int) -> None:
    require_noise(float(np.sum(detrend(x, degree) ** 2)), y, "a polynomial trend")


def _check_equations(order: Any, volatility: str, dist: str, truncation: int) -> dict[str, Any]:
    return {
        "order": check_order(order),
        "volatility": options.choice("volatility", volatility, VOLATILITIES),
        "dist": options.choice("dist", dist, list(SHAPES)),
        "truncation": options.integer("truncation", truncation, 1, LONGEST_TRUNCATION),
    }


def _check_parameters(spec: Specification, params: Any) -> tuple[float, ...]:
    values = options.parameters(params, spec.names)
    for name, value, (lower, upper) in zip(
        spec.names, values, spec.limits.T[spec.free], strict=True
    ):
        options.number(name, value, *((0,) if name == "omega" else (lower - 1e-9, upper + 1e-9)))
    if spec.slack(spec.complete(np.array(values))).min() < -1e-6:
        raise InputError("These parameters give an unstable filter, or a negative variance weight.")
    return values


def _bandwidth(x: FloatArray, settings: Options) -> tuple[float, bool]:
    """The bandwidth, and whether its search converged."""
    if settings["trend"] not in trends.DEGREES:
        return np.nan, True
    smoother = (x, settings["kernel"], trends.DEGREES[settings["trend"]])
    if settings["bandwidth"] == "cv":
        return trends.cross_validated_reach(*smoother) / len(x), True
    if settings["bandwidth"] == "plug-in":
        reach, converged = trends.plug_in_reach(*smoother, settings["d"])
        return reach / len(x), converged
    return settings["bandwidth"], True


def _covariance(likelihood: Likelihood, point: FloatArray, cov_type: str) -> FloatArray:
    free = ~on_limits(point, likelihood.spec.limits)
    scores = likelihood.scores(point)
    information = scores @ scores.T
    if cov_type != "opg":

        def gradient(values: FloatArray) -> FloatArray:
            moved = point.copy()
            moved[free] = values
            return likelihood.evaluate(moved).gradient[free]

        rough_errors = 1 / np.sqrt(np.diag(information) + 1e-300)
        steps = np.minimum(1e-3 * rough_errors, 1e-6)
        if likelihood.spec.dist == "ged":
            # Its curvature is infinite at an error of zero, so short steps measure only how close
            # one residual happens to be.
            in_mean = slice(2 + sum(likelihood.spec.order))
            steps[in_mean] = rough_errors[in_mean]
        with np.errstate(invalid="ignore"):
            hessian = jacobian(gradient, point[free], steps[free])
        information[np.ix_(free, free)] = -(hessian + hessian.T) / 2
    if cov_type == "robust":
        return inference.sandwich(scores.T, information, free)
    covariance = np.full_like(information, np.nan)
    covariance[np.ix_(free, free)] = inference.invert(information[np.ix_(free, free)])
    return covariance


@one_blas_thread()
def _semifarma(y: FloatArray, cov_type: str, fixed: Any, **settings: Any) -> Fields:
    x, spec = np.diff(y, settings["differences"]), specification(settings)
    bandwidth, converged = _bandwidth(x, settings)
    series = Detrended.of(x, settings, bandwidth)
    z = series.noise
    # The search runs on a series of unit variance, so that the user's units change nothing.
    units, offset = spec.units(z.std()), np.eye(len(spec.free))[0] * z.mean() * spec.free[0]
    standard = (z - offset[0]) / z.std()
    likelihood = Likelihood.of(standard, spec, settings["variance_start"], series.trend_df)
    if fixed is None:
        optimum = likelihood.maximum()
        point, converged = optimum.point, converged and optimum.converged
        covariance = _covariance(likelihood, point, cov_type) * np.outer(units, units)
    else:
        point = (spec.complete(np.array(fixed)) - offset) / units
        covariance = np.full((len(point),) * 2, np.nan)
    return {
        "estimates": (offset + point * units)[spec.free] if fixed is None else fixed,
        "covariance": covariance[np.ix_(spec.free, spec.free)],
        "llf": likelihood.llf(point) - len(z) * np.log(z.std()),
        "converged": converged,
        "bandwidth": bandwidth,
    }


METHOD = register(
    Method(
        name="SEMIFARMA",
        title="SEMIFARMA model",
        result=SEMIFARMAResult,
        native=_semifarma,
        r=semifarma_check.ROUTINES,
        quantities=(exact("bandwidth"), *OPTIMUM_QUANTITIES),
        confirmation=BY_LIKELIHOOD,
        derived=semifarma_check.DERIVED,
        unchecked=semifarma_check.UNCHECKED,
        other_evidence=(
            (Evidence.PEER, "arch's GARCH and FIGARCH"),
            (Evidence.SIMULATION, "recovery and coverage"),
        ),
    )
)
