"""HYGARCH's variances and likelihood as a result, so that a fit by arch can be cross-checked."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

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
from pyregime.core.results import Result, result_class
from pyregime.core.sample import as_sample
from pyregime.engines.choice import Engine
from pyregime.engines.dispatch import arguments_of, run
from pyregime.modeling.forecast_check import DRAWS, HORIZON, SEED
from pyregime.volatility.distributions import ARCH_CLASSES, SHAPES, Distribution, log_likelihood
from pyregime.volatility.hygarch import HYGARCH
from pyregime.volatility.variance import LONGEST_TRUNCATION, Hyperbolic, HyperbolicParams, backcast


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
    dist: Distribution = "normal",
    shape: tuple[float, ...] = (),
    truncation: int = 1000,
    before: float | None = None,
    *,
    engine: Engine | None = None,
) -> HYGARCHLikelihood:
    """Evaluate HYGARCH at given parameters. `before` is the square that precedes the sample."""
    sample = as_sample(errors)
    sample.require(10, "HYGARCH")
    values = options.parameters(params, HyperbolicParams._fields)
    truncation = options.integer("truncation", truncation, 1, LONGEST_TRUNCATION)
    level, weights = Hyperbolic(truncation).expansion(np.array(values))
    if not (level > 0 and weights.min() >= 0):
        raise InputError("These HYGARCH parameters give a negative level or weight.")
    dist = options.choice("dist", dist, options.of(Distribution))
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
    return {"variances": variances, "llf": log_likelihood(y, variances, dist, shape).llf}


def _ask_process(result: HYGARCHLikelihood) -> Question:
    """What arch asks of the process when it forecasts."""
    process, errors = HYGARCH(truncation=result.options["truncation"]), result.sample.values
    params = np.array(result.options["params"])
    normals = np.random.default_rng(SEED).standard_normal((DRAWS, HORIZON))
    given = (params, errors, result.options["before"], process.variance_bounds(errors))
    analytic, simulated = (
        process.forecast(
            *given, horizon=HORIZON, method=method, simulations=DRAWS, rng=lambda size: normals
        )
        for method in ("analytic", "simulation")
    )
    numbers = {
        "weights": process.weights(params),
        "persistence": process.persistence(params),
        "variance forecast": analytic.forecasts[-1],
        "simulated variance forecast": simulated.forecasts[-1],
    }
    return Question(arguments_of(result) | {"normals": normals}, numbers)


_PROCESS = Derived(
    "the weights and variance forecasts",
    (RRoutine("checks/volatility.R", "hygarch_process"),),
    _ask_process,
    (
        Quantity("weights", atol=1e-12),
        Quantity("persistence", atol=1e-10),
        Quantity("variance forecast"),
        Quantity("simulated variance forecast"),
    ),
)
_BY_ARCH = Unchecked(
    "the search, standard errors and mean forecasts of a fit by arch",
    "R is given only its residuals and estimates. A SEMIFARMA fit can be checked in full.",
)
HYGARCH_METHOD = register(
    Method(
        name="HYGARCH",
        title="HYGARCH likelihood",
        tabular=False,
        result=HYGARCHLikelihood,
        entry=hygarch_likelihood,
        native=_hygarch,
        r=(
            RRoutine(
                "reference/volatility.R",
                "hygarch",
                seconds=lambda nobs, options: 3e-9 * nobs * options["truncation"],
            ),
        ),
        quantities=(Quantity("variances"), Quantity("llf")),
        derived=(_PROCESS,),
        unchecked=(_BY_ARCH,),
        other_evidence=(
            (Evidence.PEER, "arch's FIGARCH and GARCH"),
            (Evidence.SIMULATION, "recovery and coverage"),
        ),
    )
)
