"""The state-dependent autoregression."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyregime.core import options
from pyregime.core.errors import InputError
from pyregime.core.frozen import FloatArray
from pyregime.core.registry import (
    Derived,
    Evidence,
    Fields,
    Method,
    Quantity,
    Question,
    RRoutine,
    Unchecked,
    register,
)
from pyregime.core.sample import as_sample
from pyregime.engines.dispatch import run
from pyregime.modeling.forecast_check import SIMULATED_QUANTITIES, simulated_question
from pyregime.modeling.inference_check import COVARIANCE_AT_ESTIMATES, wald_inference
from pyregime.modeling.optimum_check import BY_LIKELIHOOD, OTHER_OPTIMUM
from pyregime.modeling.result import OPTIMUM_QUANTITIES
from pyregime.modeling.selection import Selection, select
from pyregime.modeling.simulated import draw_shocks, simulated_series
from pyregime.numerics import inference
from pyregime.numerics.regression import least_squares, require_noise, with_constant
from pyregime.threshold.persistence import BUILT_IN, Persistence, parameter_names, resolve
from pyregime.threshold.sdar_result import SDARResult, run_forward
from pyregime.threshold.sdar_search import Search


class SDAR:
    r"""The state-dependent autoregression of Gobbi and Mulinacci (2020).

    .. math:: y_t = \alpha + \psi(y_{t-1}) \, y_{t-1} + \sigma e_t

    The model depends on the series' origin and units. The paper applies it to the log of weekly
    realized volatility, from returns as fractions.

    Parameters
    ----------
    y : array_like
        The series.
    persistence : {"exponential", "rational"} or Persistence
        :math:`\psi = \exp(-u)` or :math:`1 / u`, with :math:`u = \gamma_0 + \gamma_1 (y^2)^r`.
    stationary : bool
        Impose assumption a1, :math:`\sup |\psi| + |y \psi'| < 1`.

    Examples
    --------
    >>> import pyregime as pr
    >>> truth = {"alpha": 0, "gamma0": 0.5, "gamma1": 0.3, "r": 1, "sigma": 1}
    >>> fit = pr.SDAR(pr.SDAR.simulate(truth, 20_000, seed=1)).fit()
    >>> fit.a1, fit.a2, float(fit.params["sigma"].round(1))
    (True, True, 1.0)
    """

    def __init__(
        self, y: Any, persistence: str | Persistence = "exponential", stationary: bool = True
    ) -> None:
        self.sample = as_sample(y)
        self._function = resolve(persistence)
        self.sample.require(20 + 2 * len(self._function.names), "SDAR")
        values = self.sample.values
        linear = least_squares(with_constant(values[:-1]), values[1:], "The lags of the series")
        require_noise(linear.ssr, values[1:], "a linear autoregression")
        stationary = options.flag("stationary", stationary)
        self._options = {"persistence": persistence, "stationary": stationary}

    def fit(self, *, engine: str | None = None) -> SDARResult:
        """Maximise the Gaussian quasi-likelihood given the first value, from several starts.

        Parameters
        ----------
        engine : {"native", "r"}, optional
            R runs the project's own reference code, for the two built-in functions.
        """
        return run(SDAR_METHOD, self.sample, engine, **self._options, fixed=None)

    def fix(self, params: Mapping[str, float], *, engine: str | None = None) -> SDARResult:
        """Evaluate the model at given parameters, without fitting."""
        fixed = _check_parameters(self._function, params)
        return run(SDAR_METHOD, self.sample, engine, **self._options, fixed=fixed)

    @staticmethod
    def simulate(
        params: Mapping[str, float],
        nobs: int,
        persistence: str | Persistence = "exponential",
        *,
        burn: int = 200,
        seed: int | None = None,
    ) -> pd.Series:
        """Draw a series with normal errors, starting from zero before the burn-in."""
        function = resolve(persistence)
        values, shocks = _check_parameters(function, params), draw_shocks(nobs, burn, seed)
        return simulated_series(
            run_forward(function, np.array(values), 0.0, shocks[None])[0, burn:]
        )


def select_sdar(
    y: Any,
    candidates: Sequence[str | Persistence] = tuple(BUILT_IN),
    criterion: str = "aic",
    *,
    stationary: bool = True,
    engine: str | None = None,
) -> Selection[SDARResult]:
    r"""Choose SDAR's persistence function, by :math:`-2 \ell + 2k` or :math:`-2 \ell + k \log n`.

    Parameters
    ----------
    y : array_like
    candidates : sequence
        The functions to try.
    criterion : {"aic", "bic"}
    stationary, engine
        As for `SDAR`.

    Returns
    -------
    Selection
        With `best` and `table`.

    Examples
    --------
    >>> import pyregime as pr
    >>> truth = {"alpha": 0, "gamma0": 0.5, "gamma1": 0.3, "r": 1, "sigma": 1}
    >>> len(pr.select_sdar(pr.SDAR.simulate(truth, 20_000, seed=1)).table)
    2
    """

    def fit(persistence: str | Persistence) -> SDARResult:
        return SDAR(y, persistence, stationary).fit(engine=engine)

    return select({each: partial(fit, each) for each in candidates}, ["persistence"], criterion)


def _check_parameters(function: Persistence, params: Any) -> tuple[float, ...]:
    values = options.parameters(params, parameter_names(function))
    options.number("sigma", values[-1], 0)
    for name, value, (lower, upper) in zip(
        function.names, values[1:], function.limits.T, strict=False
    ):
        if not lower - 1e-9 * abs(lower) <= value <= upper + 1e-9 * abs(upper):
            raise InputError(f"{name} must lie between {lower:g} and {upper:g}, not {value:g}.")
    return values


def _sdar(y: FloatArray, persistence: str | Persistence, stationary: bool, fixed: Any) -> Fields:
    search, converged = Search(y, resolve(persistence), stationary), True
    if fixed is None:
        llf, point, converged = search.maximum()
        if llf == -np.inf:
            raise InputError("No start gives a finite likelihood within the constraints.")
        params = search.to_params(point)
        estimates = np.append(params, np.sqrt(np.mean(search.residuals(params) ** 2)))
    else:
        estimates = np.array(fixed)
    residuals, sigma = search.residuals(estimates[:-1]), estimates[-1]
    slopes, ones = search.slopes(estimates[:-1]).T, np.ones((len(residuals), 1))
    scores, information = inference.normal_scores(residuals, sigma, slopes, ones)
    # An unidentified persistence must not cost sigma its error.
    mean_part = np.arange(len(estimates)) < len(estimates) - 1
    covariance = inference.sandwich(scores, information, np.full(len(estimates), fixed is None))
    if fixed is None and np.isnan(covariance).all():
        covariance = inference.sandwich(scores, information, ~mean_part)
    return {
        "estimates": estimates,
        "covariance": covariance,
        "llf": inference.normal_llf(residuals, sigma),
        "converged": converged,
    }


def _ask(fit: SDARResult) -> Question:
    arguments, numbers = simulated_question(fit)
    own = {
        "persistence": fit.persistence.to_numpy(),
        "a1_supremum": fit.a1_supremum,
        COVARIANCE_AT_ESTIMATES.name: fit.cov_params(),
    }
    return Question(arguments, {**numbers, **own})


_DERIVED = (
    wald_inference(lambda fit: fit.param_names if fit._needs_profile else []),
    Derived(
        "residuals, criteria, covariance, assumption a1 and forecasts",
        (RRoutine("checks/sdar.R", "sdar"),),
        _ask,
        (
            *SIMULATED_QUANTITIES,
            COVARIANCE_AT_ESTIMATES,
            Quantity("persistence", atol=1e-6),
            Quantity("a1_supremum", rtol=1e-6),
        ),
    ),
)

SDAR_METHOD = register(
    Method(
        name="SDAR",
        title="State-dependent autoregression",
        result=SDARResult,
        native=_sdar,
        r=(
            RRoutine(
                "reference/sdar.R",
                "sdar",
                handles=lambda options: isinstance(options["persistence"], str),
                seconds=lambda nobs, options: 1e-3 * nobs,
                known_differences=(OTHER_OPTIMUM,),
            ),
        ),
        quantities=OPTIMUM_QUANTITIES,
        confirmation=BY_LIKELIHOOD,
        derived=_DERIVED,
        unchecked=(
            Unchecked(
                "conf_int", "R does not profile the likelihood.", lambda fit: fit._needs_profile
            ),
        ),
        other_evidence=((Evidence.SIMULATION, "recovery and coverage"),),
    )
)
