"""HYGARCH's variances and likelihood as a result, so that a fit by arch can be cross-checked."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from pyregime.bridge.dispatch import run
from pyregime.core import options
from pyregime.core.errors import InputError
from pyregime.core.frozen import FloatArray
from pyregime.core.registry import Evidence, Fields, Method, Quantity, RRoutine, register
from pyregime.core.results import Result, result_class
from pyregime.core.sample import as_sample
from pyregime.volatility.distributions import ARCH_CLASSES, SHAPES, log_likelihood
from pyregime.volatility.variance import LONGEST_TRUNCATION, Hyperbolic, backcast

_NAMES = ("omega", "phi", "d", "beta", "alpha")


@result_class
class HYGARCHLikelihood(Result):
    """The conditional variances of some errors, and their log-likelihood."""

    variances: FloatArray
    llf: float

    def _facts(self) -> dict[str, Any]:
        return {"Log-likelihood": self.llf, "Last variance": float(self.variances[-1])}


def hygarch_likelihood(
    errors: Any,
    params: Mapping[str, float] | tuple[float, ...],
    dist: str = "normal",
    shape: tuple[float, ...] = (),
    truncation: int = 1000,
    before: float | None = None,
    *,
    engine: str | None = None,
) -> HYGARCHLikelihood:
    """Evaluate HYGARCH at given parameters. `before` is the square that precedes the sample."""
    sample = as_sample(errors)
    sample.require(10, "HYGARCH")
    values = options.parameters(params, _NAMES)
    truncation = options.integer("truncation", truncation, 1, LONGEST_TRUNCATION)
    level, weights = Hyperbolic(truncation).expansion(np.array(values))
    if not (level > 0 and weights.min() >= 0):
        raise InputError("These HYGARCH parameters give a negative level or weight.")
    dist = options.choice("dist", dist, list(SHAPES))
    return run(
        HYGARCH_METHOD,
        sample,
        engine,
        params=values,
        dist=dist,
        shape=options.parameters(shape, SHAPES[dist]),
        truncation=truncation,
        before=backcast(sample.values) if before is None else options.number("before", before, 0),
    )


def from_arch(fit: Any) -> HYGARCHLikelihood:
    """A fit by arch with HYGARCH errors, holding arch's own variances and likelihood."""
    model = fit.model
    dist = ARCH_CLASSES.get(type(model.distribution).__name__)
    if dist is None:
        raise InputError("The R reference has only the distributions that come with arch.")
    used = ~np.isnan(np.asarray(fit.resid))
    evaluated = hygarch_likelihood(
        fit.resid[used],
        tuple(model.volatility.all_parameters(fit.params)),
        dist,
        tuple(fit.params.iloc[len(fit.params) - model.distribution.num_params :]),
        model.volatility.truncation,
        model._backcast,
        engine="native",
    )
    variances = np.asarray(fit.conditional_volatility)[used] ** 2
    return dataclasses.replace(evaluated, variances=variances, llf=fit.loglikelihood)


def _hygarch(y: FloatArray, params: Any, dist: str, shape: Any, **settings: Any) -> Fields:
    equation = Hyperbolic(settings["truncation"])
    variances, _ = equation.forward(np.array(params), y**2, settings["before"])
    return {"variances": variances, "llf": log_likelihood(y, variances, dist, shape)[0]}


HYGARCH_METHOD = register(
    Method(
        name="HYGARCH",
        title="HYGARCH likelihood",
        result=HYGARCHLikelihood,
        entry=hygarch_likelihood,
        native=_hygarch,
        r=(RRoutine("reference/volatility.R", "hygarch"),),
        quantities=(Quantity("variances"), Quantity("llf")),
        other_evidence=(
            (Evidence.PEER, "arch's FIGARCH and GARCH"),
            (Evidence.SIMULATION, "recovery and coverage"),
        ),
    )
)
