"""SmoothMemory by Gaussian quasi-likelihood."""

import operator
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import optimize, special

from pyregime.core.errors import BoundaryWarning, IdentificationWarning, PyregimeWarning
from pyregime.core.frozen import FloatArray
from pyregime.core.registry import Evidence, Fields, Method, RRoutine, register
from pyregime.core.results import result_class
from pyregime.engines.dispatch import rerun
from pyregime.modeling.optimum_check import BY_LIKELIHOOD, OTHER_OPTIMUM
from pyregime.modeling.tolerances import OPTIMUM_QUANTITIES
from pyregime.numerics import inference, ties
from pyregime.numerics.inference import gaussian_llf
from pyregime.regime_memory import fit_check
from pyregime.regime_memory.equality import fit_fractional_noise
from pyregime.regime_memory.filter_bank import FilterBank
from pyregime.regime_memory.fit import RegimeMemoryFit, residuals_and_slopes
from pyregime.regime_memory.process import Process
from pyregime.regime_memory.threshold_profile import threshold_profile

PARAMETERS = ("mean", "d_low", "d_high", "gamma", "location", "sigma")
GAMMA_RANGE = (0.2, 200.0)
"""The range of gamma times the series' standard deviation: from nearly linear to abrupt."""
LOCATION_QUANTILES = (0.05, 0.95)
_SSR = operator.itemgetter(0)
_CHI2_95 = 3.841458820694124


def smooth_process(estimates: Sequence[float] | FloatArray) -> Process:
    """The process with the given `PARAMETERS`."""
    return Process(*map(float, (*estimates, estimates[-1])))


@result_class
class SmoothMemoryResult(RegimeMemoryFit):
    """A fitted SmoothMemory model."""

    @property
    def param_names(self) -> list[str]:
        return list(PARAMETERS)

    @property
    def df_model(self) -> int:
        return len(PARAMETERS) - (self.options["location"] is not None)

    @property
    def process(self) -> Process:
        return smooth_process(self.estimates)


@result_class
class SmoothQMLResult(SmoothMemoryResult):
    """SmoothMemory fitted by quasi-likelihood, with robust standard errors.

    Attributes
    ----------
    llf_at_limits : tuple of float
        The best log-likelihood with gamma at the bottom and at the top of its range. R does not
        find these: for its fits, the native engine judges whether gamma is identified.
    """

    llf_at_limits: tuple[float, ...] = ()

    @property
    def gamma_identified(self) -> bool:
        """Whether a 5% likelihood ratio test rejects both a linear and an abrupt transition."""
        return not self._unrejected()

    def flags(self) -> Iterator[PyregimeWarning]:
        if self.options["fixed"] is not None:
            return
        yield from super().flags()
        if unrejected := self._unrejected():
            affected = "gamma, d_low and d_high" if "nearly linear" in unrejected else "gamma"
            yield IdentificationWarning(
                f"gamma is not identified: a transition that is {' or '.join(unrejected)} fits "
                f"about as well. Do not rely on the standard errors of {affected}."
            )
        ends = np.quantile(self.sample.values[:-1], LOCATION_QUANTILES)
        gap = np.abs(ends - self.process.location).min() / self.sample.values.std()
        if self.options["location"] is None and gap < 1e-6:
            yield BoundaryWarning("The location lies on the edge of the range searched.")

    def _unrejected(self) -> list[str]:
        # The ratio is chi-squared only if scaled by how much the sandwich exceeds the information.
        residuals, _, in_d = self._derivatives
        inflation = max(np.mean((residuals * in_d) ** 2) / np.mean(in_d**2) / residuals.var(), 1)
        llfs = self.llf_at_limits or rerun(self, engine="native", fixed=None).llf_at_limits
        limits = zip(("nearly linear", "abrupt"), llfs, strict=True)
        return [name for name, llf in limits if 2 * (self.llf - llf) < _CHI2_95 * inflation]

    def _draw_search(self, ax: Any) -> None:
        lagged = np.sort(self.sample.values[:-1])
        ax.plot(lagged, self.process.memory(lagged), color="0.3")
        ax.set(xlabel="Previous value", ylabel="d")


def _slopes(process: Process, lagged: FloatArray, in_mean: FloatArray, in_d: FloatArray) -> Any:
    """The residuals' derivatives in the mean, both d, gamma and the location."""
    high = process.transition(lagged)
    bend = in_d * (process.d_high - process.d_low) * high * (1 - high)
    in_gamma, in_location = bend * (lagged - process.location), -bend * process.gamma
    return np.column_stack([in_mean, in_d * (1 - high), in_d * high, in_gamma, in_location])


class _Search:
    """Least squares on the standardised series, in the mean, both d, log gamma and location."""

    def __init__(self, y: FloatArray, location: float | None, bounds: tuple[float, float]) -> None:
        self.lagged, self.bank = ties.merged(y[:-1]), FilterBank(y, bounds)
        ends = np.quantile(self.lagged, LOCATION_QUANTILES) if location is None else [location] * 2
        self.limits = np.array([(-np.inf, np.inf), bounds, bounds, np.log(GAMMA_RANGE), ends]).T
        self.mean, self.d = fit_fractional_noise(self.bank, bounds)
        self.linearized = self.bank.evaluate(self.mean, self.d)
        self.locations = np.unique(np.quantile(self.lagged, np.linspace(*LOCATION_QUANTILES, 91)))
        if location is not None:
            self.locations = np.array([location])

    def starts(self, log_gamma: float, count: int) -> list[tuple[float, FloatArray]]:
        """The best points at one gamma, by the model linearised about a constant d."""
        residuals, in_mean, in_d = self.linearized
        basis = np.linalg.qr(np.column_stack([in_mean, in_d]))[0]
        high = special.expit(np.exp(log_gamma) * (self.lagged - self.locations[:, None]))
        added = high * in_d
        along = added @ basis
        size = np.einsum("ij,ij->i", added, added) - (along**2).sum(axis=1) + 1e-300
        gaps = -(added @ residuals - along @ (basis.T @ residuals)) / size
        shares = added @ in_d / (in_d @ in_d)
        points = []
        for i in np.argsort(-(gaps**2) * size)[:count]:
            d_low = self.d - gaps[i] * shares[i]
            point = [self.mean, d_low, d_low + gaps[i], log_gamma, self.locations[i]]
            points.append((-(gaps[i] ** 2) * size[i], np.clip(point, *self.limits)))
        return points

    def from_threshold(self, y: FloatArray) -> list[FloatArray]:
        """Starts from the abrupt model. The linearisation misleads when the two d are far apart."""
        order, places = np.argsort(self.lagged), self.locations[::5]
        splits = np.searchsorted(self.lagged[order], places, side="right")
        usable = (splits > 2) & (splits < len(order) - 2)
        if not usable.any():
            return []
        lower, upper = self.limits[:, 1]
        profile = threshold_profile(y, order, splits[usable], (lower, upper), "both")
        best = np.nan_to_num(profile[:, -1], nan=-np.inf).argmax()
        point = np.array([*profile[best, :3], np.log(4), places[usable][best]])
        return [np.clip(point, *self.limits)] if np.isfinite(point).all() else []

    def far_apart(self) -> list[FloatArray]:
        """Starts at which one tail has far less memory: a peak that the others can miss.

        The transition is gentle for a wide tail, and steep for the narrowest that is allowed.
        """
        points = []
        for gamma, quantiles in ((2, (0.15, 0.85)), (20, LOCATION_QUANTILES)):
            low, high = np.quantile(self.lagged, quantiles)
            points.append([self.mean, self.d - 0.4, self.d, np.log(gamma), low])
            points.append([self.mean, self.d, self.d - 0.4, np.log(gamma), high])
        return [np.clip(point, *self.limits) for point in points]

    def abrupt(self, point: FloatArray, count: int) -> list[FloatArray]:
        """The best locations of the steepest transition, with a point's mean and both d.

        There the likelihood has a peak every few observations, so the grid must be finer than
        the transition. Residuals are taken as linear in d between the two regimes.
        """
        gamma, (lowest, highest) = GAMMA_RANGE[1], self.limits[:, 4]
        step, reach = 0.25 / gamma, 40  # The transition is over within `reach` steps.
        places = np.arange(lowest, highest + step / 2, step)
        bins = np.round((self.lagged - lowest) / step).clip(-reach, len(places) + reach - 1)
        low, high = (self.bank.evaluate(point[0], d)[0] for d in point[1:3])
        weights = special.expit(gamma * step * np.arange(-reach, reach + 1))
        ssr = np.zeros(len(places))
        for terms, power in ((2 * low * (high - low), 1), ((high - low) ** 2, 2)):
            sums = np.bincount(bins.astype(int) + reach, terms, len(places) + 2 * reach)
            beyond = sums.sum() - np.cumsum(sums)[2 * reach :]
            ssr += np.correlate(sums, weights**power) + beyond
        padded = np.pad(ssr, 1, constant_values=np.inf)
        dips = np.flatnonzero((ssr < padded[:-2]) & (ssr <= padded[2:]))
        best = places[dips[np.argsort(ssr[dips])[:count]]]
        return [np.clip([*point[:3], np.log(gamma), place], *self.limits) for place in best]

    def refine(self, start: FloatArray, *, hold_gamma: bool) -> tuple[float, FloatArray]:
        """The sum of squares and the point of a local minimum."""
        free = self.limits[0] < self.limits[1]
        free[3] = not hold_gamma
        point = start.copy()
        latest: dict[str, Any] = {}

        def residuals(values: FloatArray) -> FloatArray:
            point[free] = values
            latest["process"] = smooth_process([*point[:3], np.exp(point[3]), point[4], 1])
            latest["terms"] = self.bank.evaluate(point[0], latest["process"].memory(self.lagged))
            return latest["terms"][0]

        def jacobian(values: FloatArray) -> FloatArray:
            if not np.array_equal(values, point[free]):
                residuals(values)
            slopes = _slopes(latest["process"], self.lagged, *latest["terms"][1:])
            slopes[:, 3] *= latest["process"].gamma
            return slopes[:, free]

        found = minimize_squares(residuals, jacobian, start[free], self.limits[:, free])
        point[free] = found.x
        return 2 * found.cost, point


def minimize_squares(residuals: Any, jacobian: Any, start: FloatArray, limits: FloatArray) -> Any:
    """Bounded nonlinear least squares, run to the limit of precision."""
    tolerances = {"ftol": 1e-15, "xtol": 1e-11, "gtol": 1e-11}
    return optimize.least_squares(residuals, start, jacobian, limits, max_nfev=400, **tolerances)


def _maximum(y: FloatArray, location: float | None, bounds: tuple[float, float]) -> Any:
    centre, scale = y.mean(), y.std()
    fixed_location = None if location is None else (location - centre) / scale
    search = _Search((y - centre) / scale, fixed_location, bounds)
    log_gammas = np.log(np.geomspace(*GAMMA_RANGE, 10))
    at_limits = [
        min((search.refine(start, hold_gamma=True) for _, start in search.starts(g, n)), key=_SSR)
        for g, n in ((log_gammas[0], 1), (log_gammas[-1], 3))
    ]
    inner = sorted((point for g in log_gammas[1:-1] for point in search.starts(g, 1)), key=_SSR)
    starts = [point for _, point in (*inner[:3], min(at_limits, key=_SSR))]
    starts += search.from_threshold((y - centre) / scale) + search.far_apart()
    ssr, best = min((search.refine(start, hold_gamma=False) for start in starts), key=_SSR)
    steep = [search.refine(start, hold_gamma=True) for start in search.abrupt(best, 3)]
    at_limits[1] = min(at_limits[1], *steep, key=_SSR)
    ssr, best = min((ssr, best), search.refine(at_limits[1][1], hold_gamma=False), key=_SSR)
    for end, log_gamma in enumerate(log_gammas[[0, -1]]):
        # The limits must be climbed from this peak too, or gamma would look identified.
        from_best = search.refine(np.array([*best[:3], log_gamma, best[4]]), hold_gamma=True)
        at_limits[end] = min(at_limits[end], from_best, key=_SSR)
    best, inside = inference.snap_to_limits(best, search.limits)
    location = centre + scale * best[4] if location is None else location
    sigma = scale * np.sqrt(ssr / (len(y) - 1))
    estimates = [centre + scale * best[0], *best[1:3], np.exp(best[3]) / scale, location, sigma]
    llfs = [gaussian_llf(limit * scale**2, len(y) - 1) for limit, _ in at_limits]
    return estimates, np.append(inside, True), llfs


def _smooth_qml(
    y: FloatArray, location: float | None, bounds: tuple[float, float], fixed: Any
) -> Fields:
    if fixed is None:
        estimates, free, llf_at_limits = _maximum(y, location, bounds)
    else:
        estimates, free, llf_at_limits = fixed, np.zeros(6, dtype=bool), ()
    process = smooth_process(estimates)
    residuals, in_mean, in_d = residuals_and_slopes(y, process)
    slopes = _slopes(process, y[:-1], in_mean, in_d)
    ones = np.ones((len(residuals), 1))
    scores, information = inference.normal_scores(residuals, process.sigma_low, slopes, ones)
    # A transition that falls between two values leaves only rounding error in two of the scores.
    moving = free.copy()
    moving[3:5] &= np.abs(process.transition(y[:-1]) - 0.5).min() < 0.5 - 1e-6
    return {
        "estimates": estimates,
        "covariance": inference.sandwich(scores, information, free),
        "llf": inference.normal_llf(residuals, process.sigma_low),
        "converged": inference.is_stationary_point(scores, information, moving),
        "llf_at_limits": llf_at_limits,
    }


SMOOTH_QML = register(
    Method(
        name="SmoothMemory",
        title="Smooth-transition memory, by quasi-likelihood",
        result=SmoothQMLResult,
        native=_smooth_qml,
        r=(
            RRoutine(
                "reference/regime_memory.R",
                "smooth_qml",
                seconds=lambda nobs, options: (5e-8 if options["fixed"] else 1e-5) * nobs**2,
                known_differences=(OTHER_OPTIMUM,),
            ),
        ),
        quantities=OPTIMUM_QUANTITIES,
        confirmation=BY_LIKELIHOOD,
        derived=fit_check.SMOOTH_QML_DERIVED,
        unchecked=(fit_check.GAMMA_IDENTIFIED, fit_check.EQUALITY_TEST),
        other_evidence=((Evidence.SIMULATION, "recovery and coverage"),),
    )
)
