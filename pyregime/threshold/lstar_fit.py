"""LSTAR's nonlinear least squares."""

import dataclasses
import itertools
from typing import NamedTuple

import numpy as np
from scipy import special

from pyregime.core.frozen import FloatArray
from pyregime.numerics import inference
from pyregime.numerics.optimize import Evaluation, Optimum, Problem, best_of
from pyregime.numerics.regression import conditioned, least_squares
from pyregime.threshold.setar_design import SETARDesign, lag_names
from pyregime.threshold.setar_fit import best_thresholds

GAMMA_RANGE = (0.2, 500.0)
"""The range of gamma times the threshold variable's standard deviation."""


class Transition(NamedTuple):
    """The logistic curve."""

    gamma: float
    threshold: float

    def weights(self, design: SETARDesign) -> FloatArray:
        """The weight of the high regime in each row."""
        return special.expit(self.gamma * (design.states - self.threshold))

    def regressors(self, design: SETARDesign) -> FloatArray:
        """A column for each coefficient."""
        x, high = design.regressors[0], self.weights(design)[:, None]
        return np.hstack([x * (1 - high), x * high, design.common])

    def inside(self, design: SETARDesign) -> float:
        """How far inside their ranges gamma and the threshold are, in the search's units."""
        scale = design.states.std()
        log_gamma = np.log(max(self.gamma * scale, 1e-300))
        point = np.array([log_gamma, (self.threshold - design.states.mean()) / scale])
        lower, upper = _limits(design)
        return float(min(*(point - lower), *(upper - point)))


class Centred(NamedTuple):
    """A design about its means. The weighted constants vary, so least squares cannot centre it.

    The data's own coefficients are ``raising @ centred + offset``, and their threshold is higher
    by `shift`.
    """

    design: SETARDesign
    raising: FloatArray
    offset: FloatArray
    shift: float

    @classmethod
    def of(cls, design: SETARDesign) -> "Centred":
        names = design.coefficient_names
        raising, offset = np.eye(len(names)), np.zeros(len(names))
        if "c" not in design.trend:
            return cls(design, raising, offset, 0.0)
        level, exog = design.y.mean(), design.exog
        means = dict.fromkeys(lag_names(design.order[0]), level)
        if exog is not None:
            means |= zip(design.exog_names, exog.mean(axis=0), strict=True)
            exog = exog - exog.mean(axis=0)
        for regime in design.regime_names:
            constant = names.index(f"{regime}.const")
            offset[constant] = level
            for term, mean in means.items():
                name = f"{regime}.{term}" if f"{regime}.{term}" in names else term
                raising[constant, names.index(name)] = -mean
        centred = dataclasses.replace(design, y=design.y - level, exog=exog)
        return cls(centred, raising, offset, level if design.variable == "level" else 0.0)


class SmoothFit(NamedTuple):
    """The least-squares parameters."""

    coefficients: FloatArray
    transition: Transition
    converged: bool


def fit_transition(design: SETARDesign) -> SmoothFit:
    """Search for the transition, with the coefficients concentrated out."""
    centred = Centred.of(design)
    states, optimum = centred.design.states, _search(centred.design)
    log_gamma, place = optimum.point
    found = Transition(np.exp(log_gamma) / states.std(), states.mean() + states.std() * place)
    regressors = found.regressors(centred.design)
    what = "The regimes' lags" if design.exog is None else "The regimes' lags and regressors"
    slopes = least_squares(regressors, centred.design.response, what).coefficients
    transition = found._replace(threshold=found.threshold + centred.shift)
    return SmoothFit(centred.raising @ slopes + centred.offset, transition, optimum.converged)


def errors_and_covariance(
    design: SETARDesign, coefficients: FloatArray, transition: Transition, *, robust: bool
) -> tuple[FloatArray, FloatArray]:
    """The residuals, and the covariance of the coefficients, gamma and the threshold."""
    design, raising, offset, shift = Centred.of(design)
    slopes: FloatArray = np.linalg.solve(raising, coefficients - offset).astype(np.float64)
    transition = transition._replace(threshold=transition.threshold - shift)
    regressors, high = transition.regressors(design), transition.weights(design)
    errors = design.response - regressors @ slopes
    low_own, high_own = design.split(slopes)
    bend = design.regressors[0] @ (high_own - low_own) * high * (1 - high)
    in_gamma, in_threshold = bend * (design.states - transition.threshold), -bend * transition.gamma
    influence = inference.influence(np.column_stack([regressors, in_gamma, in_threshold]))
    influence[: len(raising)] = raising @ influence[: len(raising)]
    variances = errors**2 if robust else errors @ errors / (len(errors) - len(influence))
    return errors, (influence * variances) @ influence.T


def _limits(design: SETARDesign) -> FloatArray:
    """Of log gamma and the threshold, for a standardised threshold variable."""
    ends = np.quantile(design.states, [design.trim, 1 - design.trim])
    return np.column_stack(
        [np.log(GAMMA_RANGE), (ends - design.states.mean()) / design.states.std()]
    )


def _search(design: SETARDesign) -> Optimum:
    linear, response = conditioned(
        np.hstack([design.regressors[0], design.common]), design.response
    )
    x = linear[:, : design.widths[0]]
    centre, scale = design.states.mean(), design.states.std()
    states, basis = (design.states - centre) / scale, np.linalg.qr(linear).Q
    linear_errors = response - basis @ (basis.T @ response)

    def evaluate(point: FloatArray) -> Evaluation:
        # The coefficients are concentrated out, the linear part once and for all.
        log_gamma, place = point
        index = np.exp(log_gamma) * (states - place)
        high = special.expit(index)
        added = x * high[:, None]
        added -= basis @ (basis.T @ added)
        change = np.linalg.lstsq(added, linear_errors)[0]
        errors = linear_errors - added @ change
        bend = x @ change * high * (1 - high)
        slopes, variance = np.array([bend * index, -bend * np.exp(log_gamma)]), np.mean(errors**2)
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
