"""HYGARCH as a volatility process of the arch package."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from arch.univariate import recursions
from arch.univariate.volatility import VarianceForecast, VolatilityProcess

from pyregime.core import options
from pyregime.core.errors import InputError
from pyregime.core.frozen import FloatArray
from pyregime.numerics.optimize import Optimum, on_limits
from pyregime.volatility.arch_hooks import RunningFit
from pyregime.volatility.distributions import ARCH_CLASSES
from pyregime.volatility.equations import Equations
from pyregime.volatility.likelihood import Likelihood
from pyregime.volatility.variance import (
    LIMITS,
    LONGEST_TRUNCATION,
    Hyperbolic,
    HyperbolicParams,
    Outlook,
    backcast,
    run_variances,
)

_NAMES = HyperbolicParams._fields
# Rounded estimates, and arch's numerical Hessian, go about this far past a zero weight.
_WEIGHT_MARGIN = 2e-3


class HYGARCH(VolatilityProcess):  # type: ignore[misc]
    r"""The hyperbolic GARCH process of Davidson (2004), for any mean and distribution of arch.

    .. math::
        \sigma_t^2 = \frac{\omega}{1 - \beta} + \Big[1 - \frac{1 - \phi L}{1 - \beta L}
            \big(1 + \alpha ((1 - L)^d - 1)\big)\Big] \varepsilon_t^2

    :math:`\alpha = 1` is FIGARCH, and :math:`\alpha = 0` is GARCH with ARCH coefficient
    :math:`\phi - \beta`. A fit never ends on a negative weight.

    The series may be in any units. pyregime finds the maximum and the standard errors itself, so
    the `tol` and `options` of arch's ``fit`` have no effect.

    Parameters
    ----------
    p, q : {1, 0}
        Whether :math:`\phi` and :math:`\beta` are in the model.
    truncation : int
        The number of lags kept. Squares before the sample are arch's backcast.

    Examples
    --------
    >>> import pyregime as pr
    >>> from arch.univariate import ConstantMean, StudentsT
    >>> returns = 100 * pr.log_returns(pr.load_example("nasdaq"))
    >>> process = pr.HYGARCH()
    >>> fit = ConstantMean(returns, volatility=process, distribution=StudentsT()).fit(disp="off")
    >>> list(fit.params.index)
    ['mu', 'omega', 'phi', 'd', 'beta', 'alpha', 'nu']
    >>> process.is_covariance_stationary(fit.params)
    False
    """

    _checks_parameters = True
    _optimum: Optimum | None = None

    def __init__(self, p: int = 1, q: int = 1, truncation: int = 1000) -> None:
        super().__init__()
        self.p, self.q = options.integer("p", p, 0, 1), options.integer("q", q, 0, 1)
        self._equation = Hyperbolic(
            options.integer("truncation", truncation, 1, LONGEST_TRUNCATION)
        )
        self._kept = np.array([True, self.p, True, self.q, True], dtype=bool)
        self._num_params = int(self._kept.sum())
        self._name = "HYGARCH"

    @property
    def truncation(self) -> int:
        """The number of lags kept."""
        return self._equation.truncation

    @property
    def awaits_report(self) -> bool:
        """Whether arch's fit is under way, and its optimum has been found."""
        return self._optimum is not None

    def __str__(self) -> str:
        return f"HYGARCH(p: {self.p}, q: {self.q}, truncation: {self.truncation})"

    def parameter_names(self) -> list[str]:
        return [name for name, kept in zip(_NAMES, self._kept, strict=True) if kept]

    def weights(self, params: Any) -> FloatArray:
        """The weights on past squared errors, from lag 1. `params` may be a whole fit's."""
        return self._equation.expansion(self.all_parameters(params)).weights

    def persistence(self, params: Any) -> float:
        """The sum of the untruncated weights."""
        return self._equation.persistence(self.all_parameters(params))

    def is_covariance_stationary(self, params: Any) -> bool:
        """Whether the untruncated process has a finite variance. With d > 0, that is alpha < 1."""
        return self.persistence(params) < 1

    def all_parameters(self, params: Any) -> FloatArray:
        """Omega, phi, d, beta and alpha, with zeros for those that the model lacks."""
        names = self.parameter_names()
        if hasattr(params, "keys"):
            params = {name: params[name] for name in names if name in params}
        return self._complete(options.parameters(params, names))

    def limits(self) -> FloatArray:
        """A row of lower and a row of upper bounds, for residuals of unit variance."""
        return np.array([LIMITS[name] for name in Hyperbolic.names])[self._kept].T

    def slack(self, parameters: FloatArray) -> FloatArray:
        """Non-negative where no weight is negative."""
        return self._equation.slack(self._complete(parameters))

    def admissible(self, parameters: FloatArray) -> FloatArray:
        """Parameters near the given ones that have no negative weight."""
        return self._equation.admissible(self._complete(parameters), self._kept)[self._kept]

    @contextmanager
    def unchecked(self) -> Iterator[None]:
        """Accept any parameters in a block, as a search and its derivatives need."""
        self._checks_parameters = False
        try:
            yield
        finally:
            self._checks_parameters = True

    def starting_values(self, resids: Any) -> FloatArray:
        """The optimum for these residuals, climbed from FIGARCH's and from GARCH's."""
        # Which peak is highest depends on the distribution. arch does not pass it, so it is read
        # from the model that calls; any other caller gets the normal.
        fit = RunningFit.find(self)
        dist = ARCH_CLASSES.get(type(fit and fit.model.distribution).__name__, "normal")
        errors = np.asarray(resids, dtype=np.float64)
        scale = np.sqrt(np.mean(errors**2))
        if not 0 < scale < np.inf:
            raise InputError("HYGARCH needs finite residuals that are not all zero.")
        absent = [name for name in _NAMES if name not in self.parameter_names()]
        pinned = dict.fromkeys(("mean", "d", *absent), 0.0)
        equations = Equations((0, 0), "hygarch", dist, self.truncation, pinned)
        optimum = Likelihood(errors / scale, equations, backcast(errors / scale)).maximum()
        found = HyperbolicParams.of(equations.unpack(optimum.point).variance)
        return np.array(found._replace(omega=found.omega * scale**2))[self._kept]

    def variance_bounds(self, resids: Any, power: float = 2.0) -> FloatArray:
        self._optimum = None  # Every use of a model starts here.
        return super().variance_bounds(resids, power)

    def bounds(self, resids: Any) -> list[tuple[float, float]]:
        limits = self.limits()
        limits[:, _NAMES.index("omega")] *= np.mean(np.asarray(resids) ** 2)
        bounds = [(lower, upper) for lower, upper in limits.T]
        if fit := RunningFit.find(self):  # This is the last hook before arch's own search.
            self._optimum = fit.solve(bounds)
        return bounds

    def constraints(self) -> tuple[FloatArray, FloatArray]:
        # Positive weights cannot be stated linearly. See `slack`.
        return np.empty((0, self._num_params)), np.empty(0)

    def compute_variance(
        self, parameters: Any, resids: Any, sigma2: FloatArray, backcast: Any, var_bounds: Any
    ) -> FloatArray:
        squares = np.asarray(resids, dtype=np.float64) ** 2
        sigma2[:], _ = self._equation.forward(self._usable(parameters), squares, float(backcast))
        if not self._checks_parameters:
            lowest, highest = var_bounds.T
            return np.clip(sigma2, lowest, highest, out=sigma2)
        if not sigma2.min() > 0:
            raise InputError("These HYGARCH parameters give a variance that is not positive.")
        return sigma2

    @property
    def volatility_updater(self) -> Any:
        return _Updater(self)

    def simulate(
        self,
        parameters: Any,
        nobs: int,
        rng: Callable[[Any], FloatArray],
        burn: int = 500,
        initial_value: Any = None,
    ) -> tuple[FloatArray, FloatArray]:
        params = self._usable(parameters)
        length = options.integer("nobs", nobs, 1) + options.integer("burn", burn, 0)
        if initial_value is None:
            initial_value = self._equation.resting_variance(params)
        shocks = rng(length)
        past = np.broadcast_to(initial_value, self.truncation)
        outlook = self._equation.ahead(params, past, 0.0, length)
        (variances,) = run_variances(*outlook, shocks[None] ** 2)
        return (shocks * np.sqrt(variances))[burn:], variances[burn:]

    def _complete(self, parameters: Any) -> FloatArray:
        params = np.zeros(len(_NAMES))
        params[self._kept] = parameters
        return params

    def _usable(self, parameters: Any) -> FloatArray:
        params = self._complete(parameters)
        if not self._checks_parameters:
            return params
        level, weights = self._equation.expansion(params)
        beta = HyperbolicParams.of(params).beta
        if not (beta < 1 and weights.min() > -_WEIGHT_MARGIN and np.isfinite(level)):
            raise InputError(
                f"These HYGARCH parameters are not admissible: beta is {beta:g}, and the "
                f"weight at lag {weights.argmin() + 1} is {weights.min():g}."
            )
        return params

    def _fit_warning(self, parameters: FloatArray) -> str | None:
        # arch calls this with a view of the final estimates, which the report replaces.
        optimum, self._optimum = self._optimum, None
        if optimum is not None and (fit := RunningFit.find(self)):
            fit.report(optimum)
            if not optimum.converged:
                return "The HYGARCH search did not converge: do not rely on this fit."
        on_edge = on_limits(parameters, self.limits())
        # Omega's limits are for unit variance, so they say nothing here.
        edges = [name for name in np.array(self.parameter_names())[on_edge] if name != "omega"]
        if self.slack(parameters).min() < 1e-6:
            edges.append("a weight of zero")
        if not edges:
            return None
        return f"The HYGARCH fit is on a boundary ({', '.join(edges)}): its errors may not hold."

    def _check_forecasting_method(self, method: str, horizon: int) -> None:
        """Every method works at every horizon."""

    def _analytic_forecast(
        self, parameters: Any, resids: Any, backcast: Any, var_bounds: Any, start: int, horizon: int
    ) -> Any:
        futures = self._futures(parameters, resids, backcast, start, horizon)
        expected = [run_variances(*future, np.ones((1, horizon)))[0] for future in futures]
        return VarianceForecast(np.reshape(expected, (-1, horizon)))

    def _simulation_forecast(
        self,
        parameters: Any,
        resids: Any,
        backcast: Any,
        var_bounds: Any,
        start: int,
        horizon: int,
        simulations: int,
        rng: Callable[[Any], FloatArray],
    ) -> Any:
        futures = self._futures(parameters, resids, backcast, start, horizon)
        paths, errors = np.empty((2, len(futures), simulations, horizon))
        for origin, future in enumerate(futures):
            shocks = rng((simulations, horizon))
            paths[origin] = run_variances(*future, shocks**2)
            errors[origin] = shocks * np.sqrt(paths[origin])
        return VarianceForecast(paths.mean(axis=1), paths, errors)

    def _futures(
        self, parameters: Any, resids: Any, before: float, start: int, horizon: int
    ) -> list[Outlook]:
        params, squares = self._usable(parameters), np.asarray(resids) ** 2
        ends = range(start + 1, len(squares) + 1)
        recent = (squares[max(end - self.truncation, 0) : end] for end in ends)
        return [self._equation.ahead(params, past, before, horizon) for past in recent]


class _Updater(recursions.FIGARCHUpdater):  # type: ignore[misc]
    """The step-by-step recursion that ARCHInMean needs: arch's compiled one, with our weights."""

    def __init__(self, process: HYGARCH) -> None:
        super().__init__(process.p, process.q, 2.0, process.truncation)
        self._process = process

    def __reduce__(self) -> tuple[Any, ...]:
        return _Updater, (self._process,)

    def initialize_update(self, parameters: FloatArray, backcast: float, nobs: int) -> None:
        params = self._process._usable(parameters)
        self.__setstate__(
            (backcast, self._process._equation.expansion(params).weights, np.empty(nobs))
        )
