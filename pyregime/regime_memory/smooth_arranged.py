"""SmoothMemory by the arranged procedure of Boutahar et al. (2008)."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyregime.breaks.bai_perron import bai_perron
from pyregime.core.errors import InputError
from pyregime.core.frozen import FloatArray
from pyregime.core.registry import Evidence, Fields, Method, Quantity, RRoutine, exact, register
from pyregime.core.results import result_class
from pyregime.display import plotting
from pyregime.memory.exact_whittle import felw_estimate
from pyregime.numerics import inference
from pyregime.numerics.regression import with_constant
from pyregime.regime_memory import fit_check
from pyregime.regime_memory.arranged import ARRANGED_PARAMS, Arranged
from pyregime.regime_memory.fit import residuals_and_slopes
from pyregime.regime_memory.smooth_qml import SmoothMemoryResult, smooth_process

DIRECTIONS = ("increasing", "decreasing")


@result_class
class SmoothArrangedResult(SmoothMemoryResult):
    """SmoothMemory fitted by the paper's procedure.

    The mean is the sample mean, and `sigma` and `llf` are those of the model's residuals at these
    estimates. Only the two d have standard errors, which take the breaks as known.

    Attributes
    ----------
    breaks : tuple of int
        T1 and T2, as ranks by increasing ``x[t-1]``.
    pass_breaks : tuple
        The two breaks of each pass, as lengths of its own prefixes. Empty if `breaks` was given.
    """

    breaks: tuple[int, ...]
    pass_breaks: tuple[tuple[int, ...], ...]
    path_values: FloatArray

    @property
    def paths(self) -> pd.DataFrame:
        """`d` and `tvalue` by prefix length, for the increasing and the decreasing pass."""
        values = self.path_values.reshape(-1, 5)
        columns = pd.MultiIndex.from_product([DIRECTIONS, ("d", "tvalue")])
        return pd.DataFrame(values[:, 1:], pd.Index(values[:, 0].astype(int), name="nobs"), columns)

    def _draw_search(self, ax: Any) -> None:
        if not self.pass_breaks:
            ax.remove()
            return
        column = "d" if self.options["on"] == "estimates" else "tvalue"
        passes = zip(DIRECTIONS, self.pass_breaks, plotting.REGIME_COLOURS, strict=False)
        for direction, breaks, colour in passes:
            ax.plot(self.paths[direction, column], color=colour, linewidth=0.9, label=direction)
            for length in breaks:
                ax.axvline(length, color=colour, linestyle="--", linewidth=0.8)
        ax.set(xlabel="Observations, ranked by previous value", ylabel=f"{column}, with breaks")
        plotting.legend(ax)

    def _facts(self) -> dict[str, Any]:
        return {"T1, T2": self.breaks, **super()._facts()}


def _estimate(x: FloatArray, bandwidth: float, bounds: tuple[float, float]) -> tuple[float, float]:
    m = min(int(len(x) ** bandwidth), len(x) // 2)
    return felw_estimate(x, m, bounds), 0.5 / np.sqrt(m)


def _find_breaks(y: FloatArray, estimate: Any, settings: dict[str, Any]) -> Fields:
    paths, pass_breaks = [], []
    for direction in DIRECTIONS:
        arranged = Arranged.of(y, settings["ordering"], decreasing=direction == "decreasing")
        path = arranged.path(estimate, settings["start"], settings["step"])
        try:
            found = bai_perron(
                path[:, 1 if settings["on"] == "estimates" else 2],
                with_constant(np.arange(len(path))),
                n_breaks=2,
                max_breaks=2,
                trim=settings["trim"],
                engine=settings["break_engine"],
            )
        except InputError as error:
            raise InputError(f"The {direction} path of d has no two breaks. {error}") from None
        paths.append(path)
        pass_breaks.append(path[np.subtract(found.breaks, 1), 0].astype(int))
    # A prefix of length s in the decreasing pass ends at rank T - s of the increasing one.
    breaks = (pass_breaks[0] + len(y) - pass_breaks[1][::-1]) // 2
    return {
        "breaks": breaks,
        "pass_breaks": pass_breaks,
        "path_values": np.hstack([paths[0], paths[1][:, 1:]]),
        "versions": found.provenance.versions,
    }


def _smooth_arranged(y: FloatArray, location: float, breaks: Any, **settings: Any) -> Fields:
    estimate = partial(_estimate, bandwidth=settings["bandwidth"], bounds=settings["bounds"])
    fields: Fields = {"breaks": breaks, "pass_breaks": (), "path_values": ()}
    if breaks is None:
        fields = _find_breaks(y, estimate, settings)
    arranged = Arranged.of(y, settings["ordering"], decreasing=False)
    width = require_transition(arranged, *fields["breaks"])
    first, second = fields["breaks"]
    d, errors = np.array([estimate(arranged.take(0, first)), estimate(arranged.take(second))]).T
    estimates = np.array([y.mean(), *d, 4 / width, location, 1.0])
    residuals = residuals_and_slopes(y, smooth_process(estimates))[0]
    estimates[-1] = np.sqrt(np.mean(residuals**2))
    covariance = np.full((6, 6), np.nan)
    covariance[[1, 2], [1, 2]] = errors**2
    llf = inference.normal_llf(residuals, estimates[-1])
    return fields | {"estimates": estimates, "covariance": covariance, "llf": llf}


def require_transition(arranged: Arranged, first: int, second: int) -> float:
    """The distance in ``x[t-1]`` between two breaks, if they leave regimes to estimate."""
    arranged.require_regime("The low regime", 0, first)
    arranged.require_regime("The high regime", second)
    width = arranged.levels[second - 1] - arranged.levels[first - 1]
    if width <= 0:
        raise InputError("x[t-1] is the same at both breaks, so gamma would be infinite.")
    return width


SMOOTH_ARRANGED = register(
    Method(
        name="SmoothMemory.arranged",
        title="Smooth-transition memory, by arranged regression",
        result=SmoothArrangedResult,
        native=_smooth_arranged,
        r=(
            RRoutine(
                "reference/arranged.R",
                "smooth_arranged",
                needs=("strucchange",),
                seconds=lambda nobs, o: 1.0 if o["breaks"] else 1e-4 * nobs**2 / o["step"],
            ),
        ),
        quantities=(
            exact("breaks"),
            exact("pass_breaks"),
            ARRANGED_PARAMS,
            Quantity("bse"),
            Quantity("llf", rtol=1e-7, atol=1e-7, unit=lambda fit: fit.nobs),
            Quantity("paths", rtol=1e-6, atol=1e-5),
        ),
        derived=fit_check.SMOOTH_ARRANGED_DERIVED,
        unchecked=(fit_check.EQUALITY_TEST,),
        other_evidence=((Evidence.PUBLISHED, "Boutahar et al. (2008), Table 3"),),
    )
)
