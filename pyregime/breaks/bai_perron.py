"""Multiple structural breaks in a linear regression."""

import math
import numbers
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pyregime.breaks.partition import best_partitions
from pyregime.breaks.strucchange_faults import FAULTS
from pyregime.bridge.dispatch import run
from pyregime.core import options
from pyregime.core.errors import BoundaryWarning, InputError, PyregimeWarning
from pyregime.core.frozen import FloatArray
from pyregime.core.model import gaussian_llf
from pyregime.core.registry import Fields, Method, Quantity, RRoutine, exact, register
from pyregime.core.regression import least_squares, require_noise
from pyregime.core.results import Result, result_class
from pyregime.core.sample import as_sample


@result_class
class BreakResult(Result):
    """Estimated breaks. With no break, `breaks` and `dates` are empty.

    Attributes
    ----------
    breaks : tuple of int
        The number of observations before each break, as in R.
    partitions : tuple
        The best breaks for each number of breaks, from zero.
    ssr_by_breaks, bic_by_breaks : ndarray
        Their sums of squared residuals and their BIC.
    """

    breaks: tuple[int, ...]
    partitions: tuple[tuple[int, ...], ...]
    ssr_by_breaks: FloatArray
    bic_by_breaks: FloatArray

    @property
    def n_breaks(self) -> int:
        """The number of breaks."""
        return len(self.breaks)

    @property
    def dates(self) -> pd.Index:
        """The index label of the last observation before each break."""
        return self.sample.index[[position - 1 for position in self.breaks]]

    @property
    def ssr(self) -> float:
        """The sum of squared residuals."""
        return float(self.ssr_by_breaks[self.n_breaks])

    @property
    def table(self) -> pd.DataFrame:
        """The SSR, BIC and breaks for each number of breaks."""
        columns = {"ssr": self.ssr_by_breaks, "bic": self.bic_by_breaks, "breaks": self.partitions}
        return pd.DataFrame(columns).rename_axis("n_breaks")

    def flags(self) -> Iterator[PyregimeWarning]:
        chosen = self.options["n_breaks"] is None
        room = most_breaks(self.nobs, self.options["trim"])
        if chosen and self.n_breaks == self.options["max_breaks"] < room:
            yield BoundaryWarning(
                f"The number of breaks chosen, {self.n_breaks}, is the most allowed. "
                "Raise max_breaks to see whether there are more."
            )

    def _facts(self) -> dict[str, Any]:
        return {
            "Breaks after observation": self.breaks,
            "Dates": tuple(self.dates),
            "SSR": self.ssr,
            "Shortest segment allowed": self.options["trim"],
        }

    def _tables(self) -> list[pd.DataFrame]:
        return [self.table]


def bai_perron(
    y: Any,
    X: Any = None,
    n_breaks: int | None = None,
    max_breaks: int = 5,
    trim: float = 0.15,
    *,
    engine: str | None = None,
) -> BreakResult:
    r"""Date the breaks in a regression by global least squares (Bai and Perron 2003).

    .. math:: y_t = x_t' \beta_j + u_t, \quad T_{j-1} < t \le T_j, \quad j = 1, \dots, m + 1

    Parameters
    ----------
    y : array_like
        The series.
    X : array_like, optional
        The whole design matrix: no constant is added. By default, a constant alone.
    n_breaks : int, optional
        The number of breaks. By default BIC chooses it.
    max_breaks : int
        The most breaks considered; fewer if `trim` leaves no room for them.
    trim : float or int
        The shortest segment, as a fraction of the sample or as a count.
    engine : {"native", "r"}, optional
        R runs ``strucchange::breakpoints``.

    Returns
    -------
    BreakResult
        With `breaks`, `dates` and `ssr`.

    Examples
    --------
    >>> import numpy as np
    >>> import pyregime as pr
    >>> y = np.repeat([0.0, 5.0, 2.0], 40) + np.sin(np.arange(120))
    >>> pr.bai_perron(y).breaks
    (40, 80)
    """
    sample = as_sample(y)
    sample = sample.align("X", np.ones(len(sample)) if X is None else X)
    design = sample.aligned["X"]
    shortest = shortest_segment(trim, len(sample), design.shape[1])
    room = most_breaks(len(sample), shortest)
    max_breaks = min(options.integer("max_breaks", max_breaks, 1), room)
    if n_breaks is not None:
        n_breaks = options.integer("n_breaks", n_breaks, 0)
        if n_breaks > room:
            raise InputError(
                f"The series is too short for {n_breaks} breaks: {len(sample)} observations in "
                f"segments of at least {shortest} leave room for {room}. Lower trim."
            )
        max_breaks = max(max_breaks, n_breaks)
    whole = least_squares(design, sample.values, "The columns of X")
    require_noise(whole.ssr, sample.values, "the regression")
    return run(BAI_PERRON, sample, engine, n_breaks=n_breaks, max_breaks=max_breaks, trim=shortest)


def shortest_segment(trim: float, nobs: int, regressors: int) -> int:
    """Turn a fraction or a count into a count that leaves room for a break."""
    if isinstance(trim, numbers.Real) and trim >= 1 and float(trim).is_integer():
        shortest = int(trim)
    else:
        shortest = math.floor(options.number("trim, as a fraction,", trim, 0, 0.5) * nobs)
    if shortest <= regressors:
        raise InputError(
            f"The series is too short for trim={trim}: segments of {shortest} observations "
            f"cannot fit {regressors} regressor{'s' * (regressors > 1)}. Raise trim."
        )
    if nobs <= 2 * shortest:
        raise InputError(
            f"The series is too short for trim={trim}: a break needs more than {2 * shortest} "
            f"observations, and it has {nobs}."
        )
    return shortest


def most_breaks(nobs: int, shortest: int) -> int:
    """The most breaks whose dates the trimming does not dictate."""
    return math.ceil(nobs / shortest) - 2


def _bai_perron(
    y: FloatArray, X: FloatArray, n_breaks: int | None, max_breaks: int, trim: int
) -> Fields:
    ssr, partitions = best_partitions(X, y, trim, max_breaks)
    # Rounding error must not rank exact fits, so that the fewest breaks win.
    floored = np.maximum(ssr, ssr[0] * 1e-20)
    parameters = (X.shape[1] + 1) * np.arange(1, max_breaks + 2)
    bic = -2 * gaussian_llf(floored, len(y)) + np.log(len(y)) * parameters
    return {
        "breaks": partitions[int(bic.argmin()) if n_breaks is None else n_breaks],
        "partitions": partitions,
        "ssr_by_breaks": ssr,
        "bic_by_breaks": bic,
    }


BAI_PERRON = register(
    Method(
        name="bai_perron",
        title="Bai-Perron structural breaks",
        result=BreakResult,
        native=_bai_perron,
        r=(
            RRoutine(
                "strucchange.R",
                "bai_perron",
                wraps="strucchange::breakpoints",
                seconds=lambda nobs, options: 1e-5 * nobs**2,
                known_differences=FAULTS,
            ),
        ),
        quantities=(
            exact("breaks"),
            exact("partitions"),
            Quantity("ssr_by_breaks"),
            Quantity("bic_by_breaks", atol=1e-8, unit=lambda result: result.nobs),
        ),
    )
)
