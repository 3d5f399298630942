"""What mbreaks does otherwise, and the native engine made to do the same."""

import dataclasses
import enum
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from pyregime.breaks.date_intervals import Contrast, contrasts, crossing, tail
from pyregime.breaks.engines import estimates, statistics
from pyregime.breaks.partition import Breaks, Partitions
from pyregime.breaks.regression import BrokenRegression, Scores, orthonormal
from pyregime.breaks.result import BreakResult
from pyregime.core.frozen import FloatArray, FrozenDict
from pyregime.core.registry import Options
from pyregime.core.results import Result
from pyregime.engines.dispatch import arguments_of
from pyregime.engines.known_differences import Habit


class _Way(enum.Flag):
    ITERATION = enum.auto()
    EXTRA_ROW = enum.auto()
    Z_REMOVED = enum.auto()
    NEAREST_DATE = enum.auto()
    EARLIER_MOMENTS = enum.auto()
    DRIFT = enum.auto()


_NATIVE = _Way(0)


@dataclass(frozen=True)
class _Imitation(BrokenRegression):
    ways: _Way = _NATIVE

    def partitions(self, max_breaks: int) -> Partitions:
        if _Way.ITERATION not in self.ways:
            return super().partitions(max_breaks)
        found = self.iterated_partitions(max_breaks)
        return Partitions(np.array([self.ssr(breaks) for breaks in found]), found)

    def _variances(self, errors: FloatArray, spans: list[slice]) -> list[float]:
        variances = super()._variances(errors, spans)
        if _Way.EXTRA_ROW in self.ways:
            for i, rows in enumerate(spans[1:-1], 1):
                variances[i] += errors[rows.start - 1] ** 2 / (rows.stop - rows.start)
        return variances

    def _scores(self, breaks: Sequence[int], basis: FloatArray) -> list[Scores]:
        if _Way.Z_REMOVED not in self.ways or self.Z is None:
            return super()._scores(breaks, basis)
        blocks, fixed = self.blocks(self.X, breaks), np.linalg.qr(self.Z)[0]
        rest = blocks - fixed @ (fixed.T @ blocks)
        return [Scores(slice(None), rest, orthonormal(rest / np.linalg.norm(rest, axis=0)))]


def _rough_tail(x: float, ratio: float, early: bool) -> float:
    """Far out, one term is replaced by its asymptote, and on the early side by less."""
    far = (0.5 + ratio) * math.sqrt(x)
    if far <= 30:
        return tail(x, ratio)
    asymptote = 2 / (ratio * (1 + ratio)) * math.exp(-x / 8) / math.sqrt(2 * math.pi * x)
    shrinkage = special.ndtr(-math.sqrt(x) / 2) if early else 1.0
    return tail(x, ratio) + crossing(x, ratio) - shrinkage * asymptote


def _rough_error(contrast: Contrast, chance: float) -> float:
    """A quantile of the estimate's error, by a bisection that stops within 1e-6 of `chance`."""
    scales, ratio = contrast.noises / contrast.signals, contrast.noises[0] / contrast.noises[1]
    error, step = 0.0, 2000 * scales[0]
    for _ in range(99):
        if error <= 0:
            below = _rough_tail(-error / scales[0], ratio, early=True)
        else:
            below = 1 - _rough_tail(error / scales[1], 1 / ratio, early=False)
        if abs(below - chance) < 1e-6:
            break
        step /= 2
        error += step if below <= chance else -step
    return error


def _nearest_bounds(regression: _Imitation, breaks: Breaks) -> FloatArray:
    bounds = np.full((len(breaks), 2), np.nan)
    for i, contrast in enumerate(contrasts(regression, breaks)):
        if contrast is not None:
            signals, noises = contrast
            if _Way.EARLIER_MOMENTS in regression.ways:
                noises = noises * signals / signals[0]
            errors = [_rough_error(Contrast(signals, noises), chance) for chance in (0.975, 0.025)]
            bounds[i] = np.round(breaks[i] - np.array(errors)) + np.array([0, 1])
    if _Way.DRIFT in regression.ways:
        bounds[:, 1] += np.arange(len(breaks))[::-1]
    return bounds.ravel()


def _imitating(way: _Way) -> Callable[[Result, Result], Result]:
    def imitate(native: Result, r: Result) -> Result:
        # Habits are imitated one after another, so each result notes those taken up so far.
        ways = way | native.options.get("imitating", _NATIVE)
        regression = dataclasses.replace(_Imitation.of(arguments_of(native)), ways=ways)
        engine = estimates if isinstance(native, BreakResult) else statistics
        fields = engine(regression, native.options)
        if _Way.NEAREST_DATE in ways:
            fields["bounds"] = _nearest_bounds(regression, fields["breaks"])
        noted = FrozenDict({**native.options, "imitating": ways})
        provenance = dataclasses.replace(native.provenance, options=noted)
        return dataclasses.replace(native, provenance=provenance, **fields)

    return imitate


def _stops_short(r: Result) -> bool:
    if not r.options["partial"]:
        return False
    regression, most = BrokenRegression.of(arguments_of(r)), r.options["max_breaks"]
    return regression.iterated_partitions(most) != regression.partitions(most).breaks


def _is_partial_hac(r: Result) -> bool:
    return bool(r.options["partial"] and r.options["cov_type"] == "hac")


def _has_moments_that_differ(r: Any) -> bool:
    varies = np.ptp(r.sample.aligned["X"], axis=0).any()
    return bool(r.breaks and r.options["cov_type"] == "hac" and varies)


def mbreaks_seconds(nobs: int, options: Options) -> float:
    """A rough running time. Partial change searches several times for each number of breaks."""
    searches = 4 * options["max_breaks"] if options["partial"] else 1
    return 6e-6 * nobs**2 * searches


_ITERATION = Habit(
    "With regressors that do not break, mbreaks iterates from one start. Here it ends at dates "
    "with a larger sum of squares than pyregime's.",
    _stops_short,
    _imitating(_Way.ITERATION),
)
_Z_REMOVED = Habit(
    "For HAC errors, mbreaks first takes the regressors that do not break out of the others. Its "
    "prewhitening, bandwidth and degrees of freedom are then those of fewer columns.",
    _is_partial_hac,
    _imitating(_Way.Z_REMOVED),
    warn=False,
)
TEST_HABITS = (
    _ITERATION,
    _Z_REMOVED,
    Habit(
        "With two breaks or more, mbreaks adds the last residual of the segment before to each "
        "inner segment's variance, so its supF is off.",
        lambda r: r.options["cov_type"] == "unequal" and r.options["max_breaks"] > 1,
        _imitating(_Way.EXTRA_ROW),
    ),
)
ESTIMATE_HABITS = (
    _ITERATION,
    _Z_REMOVED,
    Habit(
        "mbreaks finds the ends of a date's interval (bounds) roughly, rounds them to the nearest "
        "date, adds one to the later, and lets them leave the sample.",
        lambda r: bool(r.breaks),
        _imitating(_Way.NEAREST_DATE),
        warn=False,
    ),
    Habit(
        "In a date's HAC interval (bounds), mbreaks scales the later segment's noise by the "
        "earlier segment's moments of X.",
        _has_moments_that_differ,
        _imitating(_Way.EARLIER_MOMENTS),
    ),
    Habit(
        "mbreaks ends a date's interval (bounds) one observation too late for each break after it.",
        lambda r: r.n_breaks > 1,
        _imitating(_Way.DRIFT),
    ),
)
