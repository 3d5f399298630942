"""The logistic smooth-transition autoregression."""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pyregime.bridge.session import SESSION
from pyregime.core import options
from pyregime.core.errors import BoundaryWarning, IdentificationWarning, PyregimeWarning
from pyregime.core.frozen import FloatArray
from pyregime.core.registry import Confirmation, Evidence, Fields, Method, RRoutine, register
from pyregime.core.results import result_class
from pyregime.core.sample import as_sample
from pyregime.engines.confirmation import matches
from pyregime.engines.dispatch import arguments_of, run
from pyregime.engines.known_differences import Habit
from pyregime.modeling.inference_check import wald_inference
from pyregime.modeling.optimum_check import evaluated_at, is_no_lower
from pyregime.modeling.tolerances import OPTIMUM_QUANTITIES
from pyregime.numerics import inference
from pyregime.numerics.inference import gaussian_llf
from pyregime.numerics.optimize import Evaluation, Optimum, Problem, best_of
from pyregime.numerics.regression import conditioned, least_squares
from pyregime.threshold.dynamics import Dynamics, RegimeAutoregression
from pyregime.threshold.dynamics_check import DYNAMICS
from pyregime.threshold.setar import require_searchable
from pyregime.threshold.setar_design import SETARDesign, check_orders
from pyregime.threshold.setar_fit import COV_TYPES, ILL_SCALED, best_thresholds

GAMMA_RANGE = (0.2, 500.0)
"""The range of gamma times the threshold variable's standard deviation."""


@result_class
class LSTARResult(RegimeAutoregression):
    """A fitted LSTAR model. Standard errors are those of nonlinear least squares."""

    @property
    def param_names(self) -> list[str]:
        return [*self.design.coefficient_names, "gamma", "threshold"]

    @property
    def df_model(self) -> int:
        """The coefficients, gamma, the threshold and the variance."""
        return len(self.estimates) + 1

    @property
    def thresholds(self) -> tuple[float, ...]:
        """The midpoint of the transition."""
        return (float(self.estimates[-1]),)

    @property
    def ssr(self) -> float:
        """The sum of squared residuals."""
        return float(np.sum(self._residuals() ** 2))

    @property
    def transition(self) -> pd.Series:
        """The weight of the high regime at each observation."""
        return self.sample.series(_weights(self.design, *self.estimates[-2:]), "transition")

    @property
    def dynamics(self) -> Dynamics:
        design, gamma = self.design, self.estimates[-2]
        return Dynamics(design.table(self.estimates), self.thresholds, design.delay, gamma=gamma)

    def flags(self) -> Iterator[PyregimeWarning]:
        yield from super().flags()
        if self.options["fixed"] is not None:
            return
        if self._edge() < 1e-6:
            yield BoundaryWarning(
                "gamma or the threshold lies on the edge of its range, so the standard errors do "
                "not hold. If gamma is large, the transition is abrupt: use SETAR."
            )
        elif not self.tvalues["gamma"] > 1:
            yield IdentificationWarning("gamma is weakly identified: its error exceeds its value.")

    def _edge(self) -> float:
        """How far inside their ranges gamma and the threshold are, in the search's units."""
        design, (gamma, threshold) = self.design, self.estimates[-2:]
        scale = design.states.std()
        point = np.array(
            [np.log(max(gamma * scale, 1e-300)), (threshold - design.states.mean()) / scale]
        )
        lower, upper = _limits(design)
        return float(min(*(point - lower), *(upper - point)))

    def _residuals(self) -> FloatArray:
        design = self.design
        return design.response - _regressors(design, *self.estimates[-2:]) @ self.estimates[:-2]


class LSTAR:
    r"""The logistic smooth-transition autoregression of Teräsvirta (1994).

    .. math::
        y_t = (1 - G_t) \, \phi_{low}' x_t + G_t \, \phi_{high}' x_t + \varepsilon_t, \qquad
        G_t = \frac{1}{1 + \exp(-\gamma (y_{t-d} - c))}

    :math:`x_t` holds the trend terms and the lags. tsDyn reports the high regime as a difference
    from the low one; here each regime has its own coefficients.

    Parameters
    ----------
    y : array_like
        The series.
    order, delay, trend
        As for `SETAR`, with one order for both regimes.
    trim : float
        :math:`c` lies between the `trim` and ``1 - trim`` quantiles.

    Examples
    --------
    >>> import pyregime as pr
    >>> returns = pr.log_returns(pr.load_example("sp500"))
    >>> params = [0.001, 0.3, 0.0, -0.2, 100, 0.0]
    >>> pr.LSTAR(returns, order=1).fix(params).param_names
    ['low.const', 'low.L1', 'high.const', 'high.L1', 'gamma', 'threshold']
    """

    def __init__(
        self, y: Any, order: int, delay: int = 1, trim: float = 0.1, *, trend: str = "c"
    ) -> None:
        self.sample = as_sample(y)
        self._options: dict[str, Any] = {
            "order": check_orders(options.integer("order", order, 1), 2, trend),
            "delay": options.integer("delay", delay, 1),
            "trim": options.number("trim", trim, 0, 0.5),
            "trend": trend,
        }
        self._design = SETARDesign(self.sample.values, **self._options)
        self._design.validate(self.sample, "this LSTAR")
        require_searchable(self._design)

    def fit(self, cov_type: str = "nonrobust", *, engine: str | None = None) -> LSTARResult:
        """Fit by nonlinear least squares, from the best points of a grid and from the SETAR fit.

        Parameters
        ----------
        cov_type : {"nonrobust", "robust"}
        engine : {"native", "r"}, optional
            R runs ``tsDyn::lstar``, whose standard errors are never robust.
        """
        return self._run(cov_type, engine, None)

    def fix(
        self,
        params: Mapping[str, float] | Sequence[float],
        cov_type: str = "nonrobust",
        *,
        engine: str | None = None,
    ) -> LSTARResult:
        """Evaluate the model at given parameters, without fitting."""
        names = [*self._design.coefficient_names, "gamma", "threshold"]
        return self._run(cov_type, engine, options.parameters(params, names))

    def _run(self, cov_type: str, engine: str | None, fixed: Any) -> LSTARResult:
        cov_type = options.choice("cov_type", cov_type, COV_TYPES)
        return run(
            LSTAR_METHOD, self.sample, engine, **self._options, cov_type=cov_type, fixed=fixed
        )


def _weights(design: SETARDesign, gamma: float, threshold: float) -> FloatArray:
    return special.expit(gamma * (design.states - threshold))


def _regressors(design: SETARDesign, gamma: float, threshold: float) -> FloatArray:
    x, high = design.regressors[0], _weights(design, gamma, threshold)[:, None]
    return np.hstack([x * (1 - high), x * high])


def _limits(design: SETARDesign) -> FloatArray:
    """Of log gamma and the threshold, for a standardised threshold variable."""
    ends = np.quantile(design.states, [design.trim, 1 - design.trim])
    return np.column_stack(
        [np.log(GAMMA_RANGE), (ends - design.states.mean()) / design.states.std()]
    )


def _search(design: SETARDesign) -> Optimum:
    x, response = conditioned(design.regressors[0], design.response)
    centre, scale = design.states.mean(), design.states.std()
    states, basis = (design.states - centre) / scale, np.linalg.qr(x)[0]
    linear_errors = response - basis @ (basis.T @ response)

    def evaluate(point: FloatArray) -> Evaluation:
        # The coefficients are concentrated out, the linear part once and for all.
        index = np.exp(point[0]) * (states - point[1])
        high = special.expit(index)
        added = x * high[:, None]
        added -= basis @ (basis.T @ added)
        change = np.linalg.lstsq(added, linear_errors)[0]
        errors = linear_errors - added @ change
        bend = x @ change * high * (1 - high)
        slopes, variance = np.array([bend * index, -bend * np.exp(point[0])]), np.mean(errors**2)
        llf = -len(errors) / 2 * np.log(variance)
        return Evaluation(llf, slopes @ errors / variance, lambda: slopes @ slopes.T / variance)

    limits = _limits(design)
    places = np.quantile(states, np.linspace(design.trim, 1 - design.trim, 25))
    grid = [np.array(point) for point in itertools.product(np.log([0.5, 2, 6, 20]), places)]
    grid.sort(key=lambda point: -evaluate(point).llf)
    below = best_thresholds(design)[0]
    between = ((below + design.states[design.states > below].min()) / 2 - centre) / scale
    abrupt = [np.array([np.log(gamma), between]) for gamma in (60, GAMMA_RANGE[1])]
    return best_of(Problem(evaluate, limits), [*grid[:4], *abrupt])


def _lstar(cov_type: str, fixed: Any, y: FloatArray, **settings: Any) -> Fields:
    # The weighted constants are not constant, so least squares cannot centre the lags itself.
    level = y.mean() if "c" in settings["trend"] else 0.0
    design, converged = SETARDesign.of(y=y - level, **settings), True
    raising, offset = _to_level(design, level)
    if fixed is None:
        _, point, converged = _search(design)
        scale = design.states.std()
        shape = np.exp(point[0]) / scale, design.states.mean() + scale * point[1]
        fit = least_squares(_regressors(design, *shape), design.response, "The regimes' lags")
        centred = np.append(fit.coefficients, shape)
    else:
        centred = np.linalg.solve(raising, np.array(fixed) - offset)
    gamma, threshold = centred[-2:]
    regressors, high = _regressors(design, gamma, threshold), _weights(design, gamma, threshold)
    errors = design.response - regressors @ centred[:-2]
    bend = design.regressors[0] @ np.diff(design.split(centred), axis=0)[0] * high * (1 - high)
    slopes = np.column_stack([regressors, bend * (design.states - threshold), -bend * gamma])
    influence = raising @ inference.influence(slopes)
    ssr = errors @ errors
    variances = errors**2 if cov_type == "robust" else ssr / (len(errors) - len(centred))
    return {
        "estimates": raising @ centred + offset if fixed is None else fixed,
        "covariance": (influence * variances) @ influence.T,
        "llf": gaussian_llf(ssr, len(errors)),
        "converged": converged,
    }


def _to_level(design: SETARDesign, level: float) -> tuple[FloatArray, FloatArray]:
    """The matrix and offset that turn the parameters of a series into those of it plus `level`."""
    names = [*design.coefficient_names, "gamma", "threshold"]
    matrix = np.eye(len(names))
    for regime in design.regime_names if level else ():
        lags = [name.startswith(f"{regime}.L") for name in names]
        matrix[names.index(f"{regime}.const"), lags] = -level
    return matrix, level * np.array([name.endswith(("const", "threshold")) for name in names])


def _is_confirmed(native: LSTARResult, r: LSTARResult | None) -> bool:
    at_native = evaluated_at(native, "r")
    if not matches(native, at_native, OPTIMUM_QUANTITIES):
        return False
    if r is not None and r._edge() >= 0 and not is_no_lower(at_native, evaluated_at(r, "r")):
        return False
    arguments = arguments_of(native) | {"gamma_range": GAMMA_RANGE}
    found = SESSION.call("checks/threshold_search.R", "lstar_maximum", arguments).value["llf"]
    return is_no_lower(at_native, dataclasses.replace(at_native, llf=found))


_HABITS = (
    Habit(
        "tsDyn does not bound gamma or the threshold, and here leaves the range that pyregime "
        "searches.",
        lambda r: r._edge() < 0,
        None,
        warn=False,
    ),
    Habit(
        "tsDyn's optimiser stops early, and its errors come from a numerical Hessian.",
        lambda r: r._edge() >= 0,
        None,
        warn=False,
    ),
)
_CONFIRMATION = Confirmation(
    "pyregime's own R reference gives the native likelihood and covariance at the native "
    "estimates, and neither its own search nor tsDyn's finds a higher likelihood in the range.",
    _is_confirmed,
)

LSTAR_METHOD = register(
    Method(
        name="LSTAR",
        title="LSTAR model",
        result=LSTARResult,
        native=_lstar,
        r=(
            RRoutine(
                "tsDyn.R",
                "lstar",
                wraps="tsDyn::lstar",
                handles=lambda options: options["fixed"] is None,
                seconds=lambda nobs, options: 3e-3 * nobs,
                known_differences=(ILL_SCALED, *_HABITS),
            ),
            RRoutine("reference/threshold.R", "lstar"),
        ),
        quantities=OPTIMUM_QUANTITIES,
        confirmation=_CONFIRMATION,
        derived=(wald_inference(), DYNAMICS),
        other_evidence=((Evidence.SIMULATION, "recovery"),),
    )
)
