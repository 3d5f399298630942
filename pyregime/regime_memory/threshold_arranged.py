"""ThresholdMemory by the arranged procedure of Dufrénot et al. (2005, 2008)."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyregime.core.errors import BoundaryWarning, InputError, PyregimeWarning
from pyregime.core.frozen import FloatArray, IntArray
from pyregime.core.registry import Evidence, Fields, Method, Quantity, RRoutine, exact, register
from pyregime.core.results import result_class
from pyregime.display import plotting
from pyregime.memory.local_whittle import whittle_fit
from pyregime.memory.log_periodogram import GPH
from pyregime.memory.spectrum import fourier_frequencies, periodogram, require_power
from pyregime.numerics import inference
from pyregime.numerics.recursive import remaining_ssr, running_ssr
from pyregime.numerics.regression import conditioned, least_squares, with_constant
from pyregime.regime_memory import fit_check
from pyregime.regime_memory.arranged import ARRANGED_PARAMS, Arranged
from pyregime.regime_memory.fit import residuals_and_slopes
from pyregime.regime_memory.splits import SMALLEST_REGIME, is_high, require_regimes
from pyregime.regime_memory.threshold_fit import ThresholdMemoryResult, threshold_process

_ERROR_COLUMN = {"estimated": 1, "theoretical": 2}
_CLASSES = {
    (True, True): "long memory in both regimes",
    (True, False): "long memory in the low regime only",
    (False, True): "long memory in the high regime only",
    (False, False): "long memory in neither regime",
}


@result_class
class ThresholdArrangedResult(ThresholdMemoryResult):
    """ThresholdMemory fitted by the papers' procedure.

    The mean is the sample mean, and the sigmas and `llf` are those of the model's residuals at
    these estimates. Only the two d have standard errors, which take the threshold as known.

    Attributes
    ----------
    chow : float
        The Chow F statistic at the break; NaN if the threshold was given. The t-ratios share
        nearly all their data, so it has no F distribution.
    """

    subsamples: FloatArray
    path_values: FloatArray
    chow: float

    @property
    def table(self) -> pd.DataFrame:
        """The papers' table: size, d and both t-ratios, for the whole series and each regime."""
        nobs, d, estimated, theoretical = self.subsamples.T
        columns = {"d": d, "t_estimated": d / estimated, "t_theoretical": d / theoretical}
        return pd.DataFrame({"nobs": nobs.astype(int), **columns}, ["whole", "low", "high"])

    @property
    def classification(self) -> str:
        """Which regimes have a t-ratio above 1.96.

        Both is model (1) of the 2008 paper. Low only is model (1) of 2005, and high only is
        model (2) of both papers.
        """
        low, high = self.table[f"t_{self.options['se']}"].iloc[1:] > 1.96
        return _CLASSES[low, high]

    @property
    def path(self) -> pd.DataFrame:
        """`d` and `tvalue` on the observations with the largest ``x[t-1]``, by their number."""
        length, d, tvalue = self.path_values.reshape(-1, 3).T
        return pd.DataFrame({"d": d, "tvalue": tvalue}, pd.Index(length.astype(int), name="nobs"))

    def flags(self) -> Iterator[PyregimeWarning]:
        if len(self.path):
            arranged = Arranged.of(self.sample.values, "time", decreasing=True)
            lengths = self.path.index.to_numpy()
            ends = lengths[_candidates(arranged, lengths, self.options["trim"])[[0, -1]] - 1]
            if self.regimes.sum() in ends:
                yield BoundaryWarning(
                    "The break lies on the edge of the range searched. Lower start or trim to see "
                    "whether it moves."
                )

    def _draw_search(self, ax: Any) -> None:
        if not len(self.path):
            ax.remove()
            return
        ax.plot(self.path["tvalue"], color="0.3", linewidth=0.9)
        ax.axvline(self.regimes.sum(), color=plotting.REGIME_COLOURS[1], label="break")
        ax.set(xlabel="Observations, by decreasing previous value", ylabel="t-ratio of d")
        plotting.legend(ax)

    def _facts(self) -> dict[str, Any]:
        return {"Classification": self.classification, **super()._facts()}

    def _tables(self) -> list[pd.DataFrame]:
        return [self.table, *super()._tables()]


def _estimate(x: FloatArray, estimator: str, bandwidth: float) -> tuple[float, float, float]:
    """The estimate of d, with its estimated and its theoretical standard error."""
    if estimator == "gph":
        m = min(int(len(x) ** bandwidth), len(x) // 2)
        fields = GPH.native(x, m, "log")
        return fields["d"], fields["se_estimated"], np.pi / math.sqrt(24 * m)
    m = (len(x) - 1) // 2
    gains = 2 * np.sin(fourier_frequencies(len(x), m) / 2)
    return *whittle_fit(gains, periodogram(x, m), (-1.0, 1.5)), math.sqrt(6 / len(x)) / np.pi


def _candidates(arranged: Arranged, lengths: IntArray, trim: float) -> IntArray:
    """The numbers of points of the path that may come before the break."""
    shortest = max(math.floor(trim * len(lengths)), 3)
    points = np.arange(shortest, len(lengths) - shortest + 1)
    points = points[lengths[points - 1] <= len(arranged.order) - SMALLEST_REGIME]
    levels, sizes = arranged.levels, lengths[points - 1]
    points = points[levels[sizes - 1] > levels[sizes]]
    if not len(points):
        raise InputError(
            "The path has no place for a break: the series is too short, or has too many ties. "
            "Lower start, step or trim."
        )
    return points


def _broken_ssr(tvalues: FloatArray, slope_only: bool) -> FloatArray:
    """Entry ``k`` is the SSR of a trend that breaks after ``k`` points."""
    time = np.arange(1.0, len(tvalues) + 1)
    design, centred = conditioned(with_constant(time), tvalues)
    if not slope_only:
        return running_ssr(design, centred) + remaining_ssr(design, centred)
    # One regressor, t D_t, joins the unbroken trend.
    basis = np.linalg.qr(design)[0]
    residuals = centred - basis @ (basis.T @ centred)
    unexplained = np.cumsum(time**2) - (np.cumsum(basis * time[:, None], axis=0) ** 2).sum(axis=1)
    gains = np.cumsum(time * residuals) ** 2 / np.maximum(unexplained, 1e-300)
    return residuals @ residuals - np.append(0, gains)


def _search(
    arranged: Arranged, estimate: Any, settings: dict[str, Any]
) -> tuple[float, FloatArray, float]:
    column = _ERROR_COLUMN[settings["se"]]
    path = arranged.path(lambda x: estimate(x)[::column][:2], settings["start"], settings["step"])
    lengths, tvalues = path[:, 0].astype(np.int64), path[:, 2]
    points = _candidates(arranged, lengths, settings["trim"])
    ssr = _broken_ssr(tvalues, settings["slope_only"])[points]
    unbroken = least_squares(with_constant(np.arange(len(path))), tvalues, "The trend terms").ssr
    tested = 1 if settings["slope_only"] else 2
    chow = (unbroken - ssr) / tested / (ssr / (len(path) - 2 - tested))
    best = chow.argmax() if settings["criterion"] == "chow" else ssr.argmin()
    return arranged.levels[lengths[points[best] - 1]], path, chow[best]


def _threshold_arranged(y: FloatArray, threshold: float | None, **settings: Any) -> Fields:
    arranged = Arranged.of(y, settings["ordering"], decreasing=True)
    estimate = partial(_estimate, estimator=settings["estimator"], bandwidth=settings["bandwidth"])
    path, chow = np.empty(0), np.nan
    if threshold is None:
        threshold, path, chow = _search(arranged, estimate, settings)
        require_regimes(y, threshold)
    high = is_high(y, threshold)
    parts = (y, arranged.take(int(high.sum())), arranged.take(0, int(high.sum())))
    for part in parts:
        require_power(part, periodogram(part, 3))
    subsamples = np.array([(len(part), *estimate(part)) for part in parts])
    long = np.array([settings["memory"] != "high", settings["memory"] != "low"])
    estimates = np.array([y.mean(), *np.where(long, subsamples[1:, 1], 0), threshold, 1, 1])
    residuals = residuals_and_slopes(y, threshold_process(estimates).on(y))[0]
    estimates[4:] = [np.sqrt(np.mean(residuals[members] ** 2)) for members in (~high, high)]
    covariance = np.full((6, 6), np.nan)
    errors = subsamples[1:, 1 + _ERROR_COLUMN[settings["se"]]]
    covariance[[1, 2], [1, 2]] = np.where(long, errors**2, np.nan)
    return {
        "estimates": estimates,
        "covariance": covariance,
        "llf": inference.normal_llf(residuals, threshold_process(estimates).on(y).sigma(y[:-1])),
        "subsamples": subsamples,
        "path_values": path,
        "chow": chow,
    }


THRESHOLD_ARRANGED = register(
    Method(
        name="ThresholdMemory.arranged",
        title="Threshold memory, by arranged regression",
        result=ThresholdArrangedResult,
        native=_threshold_arranged,
        r=(
            RRoutine(
                "reference/arranged.R",
                "threshold_arranged",
                seconds=lambda nobs, o: 0.0 if o["threshold"] else 1e-6 * nobs**2 / o["step"],
            ),
        ),
        quantities=(
            exact("threshold"),
            ARRANGED_PARAMS,
            Quantity("bse", rtol=1e-6),
            Quantity("llf", rtol=1e-7, atol=1e-7, unit=lambda fit: fit.nobs),
            Quantity("table", rtol=1e-6, atol=1e-5),
            Quantity("path", rtol=1e-6, atol=1e-5),
            Quantity("chow", rtol=1e-5),
        ),
        derived=fit_check.THRESHOLD_ARRANGED_DERIVED,
        unchecked=(fit_check.EQUALITY_TEST,),
        other_evidence=((Evidence.PUBLISHED, "Dufrénot et al. (2008), Table 1, on close copies"),),
    )
)
