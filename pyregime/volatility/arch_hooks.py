"""Putting `ArchLikelihood`'s answers into arch's own fit.

arch gives a volatility process no say in the search or the covariance. So the process finds the
fit that calls it, and overrides two methods of that one model. Both act as arch's own do for any
other process.
"""

import inspect
from functools import partial
from typing import Any, Self

import numpy as np
from arch.univariate.base import ARCHModel

from pyregime.core.frozen import FloatArray
from pyregime.numerics.optimize import Optimum
from pyregime.volatility.arch_search import ArchLikelihood

_OUT_OF_ITERATIONS = 9  # SLSQP's status.


class RunningFit:
    """A call of an arch model's ``fit`` that is under way."""

    def __init__(self, variables: dict[str, Any]) -> None:
        self._variables, self.model = variables, variables["self"]

    @classmethod
    def find(cls, process: Any) -> Self | None:
        """The fit that called a hook of `process`, if it was a fit."""
        frame = inspect.currentframe()
        while frame and frame.f_code is not ARCHModel.fit.__code__:
            frame = frame.f_back
        if frame is None or frame.f_locals["self"].volatility is not process:
            return None
        return cls(frame.f_locals)

    def solve(self, variance_bounds: list[tuple[float, float]]) -> Optimum:
        """Find the optimum, and leave arch's optimiser a constant at that height to climb."""
        model, variables = self.model, self._variables
        shapes = model.distribution.starting_values(variables["std_resids"])
        start = np.concatenate([model.starting_values(), variables["sv_volatility"], shapes])
        likelihood = ArchLikelihood.near(model, start, variables["backcast"])
        given = variables["starting_values"]
        if given is not None and self._is_valid_start(given, variance_bounds):
            start = np.array(given)
            _, variance_params, _ = model._parse_parameters(start)  # Views.
            variance_params[:] = model.volatility.admissible(variance_params)
        optimum = likelihood.maximum(start)
        model._loglikelihood = partial(_flat_during_fit, model, optimum.point)
        model.compute_param_cov = partial(_covariance, model)
        return optimum

    def report(self, optimum: Optimum) -> None:
        """Replace the outcome of arch's optimiser."""
        del self.model._loglikelihood
        outcome = self._variables["opt"]
        outcome.x[:] = optimum.point
        if not optimum.converged:
            message = "The search did not converge"
            outcome.update(status=_OUT_OF_ITERATIONS, success=False, message=message)

    def _is_valid_start(self, start: Any, variance_bounds: list[tuple[float, float]]) -> bool:
        """Arch warns that it ignores any other."""
        model, variables = self.model, self._variables
        shape_bounds = model.distribution.bounds(variables["std_resids"])
        lower, upper = np.array([*model.bounds(), *variance_bounds, *shape_bounds]).T
        within = (lower <= start) & (start <= upper)
        return bool(within.all() and (variables["a"] @ start >= variables["b"]).all())


def _flat_during_fit(model: Any, best: FloatArray, parameters: Any, *rest: Any, **more: Any) -> Any:
    # A fit that is interrupted leaves this in place.
    in_fit = getattr(model.volatility, "awaits_report", False)
    return type(model)._loglikelihood(model, best if in_fit else parameters, *rest, **more)


def _covariance(model: Any, params: Any, backcast: Any = None, robust: bool = True) -> FloatArray:
    if not hasattr(model.volatility, "awaits_report"):
        return type(model).compute_param_cov(model, params, backcast, robust)
    params = np.asarray(params, dtype=np.float64)
    backcast = model._backcast if backcast is None else backcast
    return ArchLikelihood.near(model, params, backcast).covariance(params, robust)
