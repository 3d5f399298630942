"""The autoregressive fractionally integrated moving average."""

import itertools
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyregime.core import options
from pyregime.core.errors import InputError
from pyregime.core.frozen import FloatArray
from pyregime.core.registry import Evidence, Fields, Method, register
from pyregime.core.sample import as_sample
from pyregime.engines.dispatch import run
from pyregime.memory import arfima_check
from pyregime.memory.arfima_estimators import PROFILES, estimate, exact_terms
from pyregime.memory.arfima_result import ARFIMAResult, parameter_names, simulate_arfima
from pyregime.memory.arma import Arfima, check_order, order_of
from pyregime.memory.spectrum import periodogram, require_power
from pyregime.modeling.selection import Selection, select
from pyregime.modeling.tolerances import OPTIMUM_QUANTITIES
from pyregime.numerics import inference
from pyregime.numerics.regression import block_diagonal

LONGEST_EXACT = 100_000
_DEFAULTS = {"mean": 0.0, "sigma2": 1.0}


class ARFIMA:
    r"""The stationary ARFIMA(p, d, q) model, with :math:`-1/2 < d < 1/2`.

    .. math::
        (1 - \phi_1 L - \dots - \phi_p L^p) (1 - L)^d (y_t - \mu)
            = (1 + \theta_1 L + \dots + \theta_q L^q) \varepsilon_t

    Parameters
    ----------
    y : array_like
        The series.
    order : (int, int)
        p and q.

    Examples
    --------
    >>> import pyregime as pr
    >>> y = pr.ARFIMA.simulate({"d": 0.3, "ma.L1": 0.5}, 5000, seed=1)
    >>> pr.ARFIMA(y, order=(0, 1)).fit().params[["d", "ma.L1"]].round(1).tolist()
    [0.3, 0.5]
    """

    def __init__(self, y: Any, order: tuple[int, int] = (0, 0)) -> None:
        self.sample = as_sample(y)
        self.order = check_order(order)
        self.sample.require(20 + 4 * sum(self.order), f"ARFIMA of order {self.order}")
        ordinates = periodogram(self.sample.values, (len(self.sample) - 1) // 2)
        require_power(self.sample.values, float(np.median(ordinates)))

    def fit(self, method: str = "exact", *, engine: str | None = None) -> ARFIMAResult:
        """Maximise a Gaussian likelihood, from several starts.

        Parameters
        ----------
        method : {"exact", "whittle", "css"}
            The exact likelihood takes time quadratic in the length, and estimates the mean with
            the rest. Whittle's and the conditional sum of squares are nearly linear, and use the
            sample mean. Each reports its own likelihood.
        engine : {"native", "r"}, optional
            For ``"exact"``, R runs ``arfima::arfima``, or without that package
            ``fracdiff::fracdiff``, which approximates it. For the others, R runs the project's own
            reference code.
        """
        return self._run(method, engine, None)

    def fix(
        self, params: Mapping[str, float], method: str = "exact", *, engine: str | None = None
    ) -> ARFIMAResult:
        """Evaluate the model at given parameters, without fitting."""
        return self._run(method, engine, _check_parameters(params, self.order))

    @staticmethod
    def simulate(params: Mapping[str, float], nobs: int, *, seed: int | None = None) -> pd.Series:
        """Draw a stationary Gaussian series.

        `params` holds `d` and any of ``ar.L1``, ``ma.L1`` and so on, which set the order.
        `mean` is 0 and `sigma2` is 1 unless given.
        """
        p, q = order_of(params)
        values = np.array(_check_parameters(params, (p, q)))
        return simulate_arfima(values, Arfima.unpack(values[1:-1], p), nobs, seed)

    def _run(self, method: str, engine: str | None, fixed: Any) -> ARFIMAResult:
        if options.choice("method", method, list(PROFILES)) == "exact":
            what = 'The exact likelihood is quadratic; use method="whittle". The length'
            options.within_limit(what, len(self.sample), LONGEST_EXACT)
        return run(ARFIMA_METHOD, self.sample, engine, order=self.order, method=method, fixed=fixed)


def select_arfima(
    y: Any,
    max_order: tuple[int, int] = (2, 2),
    criterion: str = "bic",
    *,
    method: str = "exact",
    engine: str | None = None,
) -> Selection[ARFIMAResult]:
    r"""Choose the orders of an ARFIMA model, by :math:`-2 \ell + 2k` or :math:`-2 \ell + k \log n`.

    Parameters
    ----------
    y : array_like
    max_order : (int, int)
        The largest p and q tried.
    criterion : {"bic", "aic"}
    method, engine
        As for `ARFIMA.fit`.

    Returns
    -------
    Selection
        With `best` and `table`.

    Examples
    --------
    >>> import pyregime as pr
    >>> y = pr.ARFIMA.simulate({"d": 0.2, "ma.L1": 0.6}, 2000, seed=1)
    >>> pr.select_arfima(y, method="whittle").best.options["order"]
    (0, 1)
    """
    orders = itertools.product(*(range(n + 1) for n in check_order(max_order)))

    def fit(order: Any) -> ARFIMAResult:
        return ARFIMA(y, order).fit(method, engine=engine)

    return select({order: partial(fit, order) for order in orders}, ["p", "q"], criterion)


def _check_parameters(params: Any, order: tuple[int, int]) -> tuple[float, ...]:
    values = options.parameters(params, parameter_names(order), _DEFAULTS)
    options.number("d", values[1], -0.5, 0.5)
    options.number("sigma2", values[-1], 0)
    if Arfima.unpack(np.array(values[1:-1]), order[0]).slack().min(initial=0) < -9e-4:
        raise InputError("The AR and MA coefficients must be stationary and invertible.")
    return values


def _arfima(y: FloatArray, order: tuple[int, int], method: str, fixed: Any) -> Fields:
    nobs, converged = len(y), True
    if fixed is None:
        _, values, converged = estimate(y, order, method)
    else:
        values = np.array(fixed[1:-1])
    model = Arfima.unpack(values, order[0])
    llf, mean, sigma2 = PROFILES[method](y, model)
    if method == "exact":
        precision = np.sum(exact_terms(y, model)[1] ** 2)
    else:
        autocovariance = model.autocovariance(nobs)
        precision = nobs**2 / (
            2 * autocovariance @ np.arange(nobs, 0, -1) - nobs * autocovariance[0]
        )
    if fixed is not None:
        # The profile is at the best mean and variance. The given ones fit worse, by this much.
        ssr = nobs * sigma2 + _cost_of_mean(y, model, method, precision, fixed[0] - mean)
        llf += (nobs * (1 + np.log(sigma2 / fixed[-1])) - ssr / fixed[-1]) / 2
        mean, sigma2 = fixed[0], fixed[-1]
    of_mean, of_sigma2 = np.array([[sigma2 / precision]]), np.array([[2 * sigma2**2 / nobs]])
    of_filter = inference.invert(nobs * model.information())
    return {
        "estimates": [mean, *values, sigma2],
        "covariance": block_diagonal(of_mean, of_filter, of_sigma2),
        "llf": llf,
        "converged": converged,
    }


def _cost_of_mean(y: FloatArray, model: Arfima, method: str, precision: float, shift: float) -> Any:
    if method == "css":
        return np.sum(model.whiten(y - y.mean() - shift) ** 2 - model.whiten(y - y.mean()) ** 2)
    return precision * shift**2 if method == "exact" else 0.0  # Whittle's omits frequency zero.


ARFIMA_METHOD = register(
    Method(
        name="ARFIMA",
        title="ARFIMA model",
        result=ARFIMAResult,
        native=_arfima,
        r=arfima_check.ROUTINES,
        quantities=OPTIMUM_QUANTITIES,
        confirmation=arfima_check.CONFIRMATION,
        derived=arfima_check.DERIVED,
        unchecked=arfima_check.UNCHECKED,
        other_evidence=(
            (Evidence.PEER, "statsmodels' ARIMA likelihood, at d = 0"),
            (Evidence.SIMULATION, "recovery and coverage"),
        ),
    )
)
