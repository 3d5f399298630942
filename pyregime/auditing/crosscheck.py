"""A result checked against the other engine."""

import contextlib
import dataclasses
import enum
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pyregime.bridge.dispatch import rerun
from pyregime.bridge.session import SESSION
from pyregime.core import options
from pyregime.core.comparison import Comparison, agree, compare
from pyregime.core.errors import InputError, RCrashError, RError, RTimeoutError
from pyregime.core.known_differences import DataFault, Habit, KnownDifference
from pyregime.core.registry import Evidence, Quantity, get_method
from pyregime.core.results import Result
from pyregime.core.summary import Check, Summary


class Verdict(enum.StrEnum):
    """How the engines stand on a quantity."""

    AGREE = "agree"
    KNOWN_DIFFERENCE = "known difference"
    DISAGREE = "disagree"


@dataclass(frozen=True, eq=False, repr=False)
class CrossCheck(Check):
    """The two engines' results, compared.

    Attributes
    ----------
    native, r : Result
        Where R fails on the data for a known cause, `r` is its result on the repaired data.
    evidence : Evidence
        Whether the R side is an established package or the project's own reference.
    reasons : tuple of str
        The proven causes of the known differences.
    """

    native: Result
    r: Result
    evidence: Evidence
    rows: tuple[tuple[Comparison, Verdict], ...]
    reasons: tuple[str, ...]

    @property
    def verdict(self) -> Verdict:
        """The worst verdict on any quantity."""
        return max((verdict for _, verdict in self.rows), key=list(Verdict).index)

    @property
    def passed(self) -> bool:
        """Whether every quantity agrees or is a known difference."""
        return self.verdict is not Verdict.DISAGREE

    @property
    def table(self) -> pd.DataFrame:
        """For each quantity: both values, the difference, its tolerance, verdict and reason."""
        reason = " ".join(self.reasons)
        records = [
            {
                "quantity": row.label,
                "native": row.first,
                "r": row.second,
                "difference": row.difference,
                "tolerance": row.tolerance,
                "verdict": str(verdict),
                "reason": reason if verdict is Verdict.KNOWN_DIFFERENCE else "",
            }
            for row, verdict in self.rows
        ]
        return pd.DataFrame(records).set_index("quantity")

    @property
    def against(self) -> str:
        """The R side, with its version."""
        provenance = self.r.provenance
        if self.evidence is Evidence.OWN_REFERENCE:
            return "pyregime's own R reference"
        return f"{provenance.routine} {provenance.versions[provenance.routine.partition('::')[0]]}"

    def summary(self) -> Summary:
        """The table and the verdict, laid out for reading."""
        table = self.table.drop(columns="reason").rename_axis(None)
        for columns, digits in ((["native", "r"], 12), (["difference", "tolerance"], 2)):
            table[columns] = table[columns].map(f"{{:.{digits}g}}".format)
        facts = {
            "Against": f"{self.against}, on R {self.r.provenance.versions['R']}",
            "Verdict": str(self.verdict),
        }
        notes = [f"Known difference: {reason}" for reason in self.reasons]
        return Summary(f"Cross-check of {self.native.provenance.method}", facts, [table], notes)


def crosscheck(result: Any) -> CrossCheck:
    """Run the other engine on a result's data and options, and compare the two.

    A difference is *known* only when its cause is proven on this data: the engines must agree
    once that cause is taken away. Anything else beyond the tolerance is a disagreement.

    Parameters
    ----------
    result : Result
        From either engine. A fit by arch with `HYGARCH` errors has its variances and likelihood
        checked at its estimates.

    Returns
    -------
    CrossCheck
        With `passed`, `verdict` and `table`.

    Raises
    ------
    RUnavailableError
        If R, or the package that the method needs, cannot run.

    Examples
    --------
    >>> import pyregime as pr
    >>> estimate = pr.gph(pr.log_returns(pr.load_example("sp500")).abs())
    >>> pr.crosscheck(estimate).passed  # needs R
    True
    """
    result = as_result(result)
    method = get_method(result.provenance.method)
    routine = method.routine(_r_options(result))
    quantities, causes = method.quantities, routine.known_differences
    native = (
        result
        if result.engine == "native"
        else rerun(result, engine="native", **method.check_options)
    )
    try:
        r = result if result.engine == "r" else rerun(result, engine="r", **method.check_options)
    except (RCrashError, RTimeoutError):
        raise
    except RError as error:
        r, reasons = _explain_failure(native, error, quantities, causes)
        rows = compare(native, native, quantities)
        rows = [dataclasses.replace(row, second=math.nan, agrees=False) for row in rows]
    else:
        rows = compare(native, r, quantities)
        reasons = _explain(native, r, quantities, causes) or ()
    # A proof recomputes, so it could hide a result that was altered after it was made.
    if reasons and not agree(result, rerun(result, **method.check_options), quantities):
        reasons = ()
    differing = Verdict.KNOWN_DIFFERENCE if reasons else Verdict.DISAGREE
    judged = tuple((row, Verdict.AGREE if row.agrees else differing) for row in rows)
    return CrossCheck(native, r, routine.evidence, judged, reasons)


def seconds_allowed(check: str) -> float:
    """How long R may take for one result, under a setting of ``check``."""
    allowed = {"quick": 6.0, "all": math.inf, "none": 0.0}
    return allowed[options.choice("check", check, list(allowed))]


def reason_to_skip(result: Result, allowed: float) -> str:
    """Why R should not be run on a result, or nothing. It may raise `RUnavailableError`."""
    if allowed == 0:
        return "Checks were turned off."
    method, settings = get_method(result.provenance.method), _r_options(result)
    seconds = method.routine(settings).seconds(len(result.sample), settings)
    if seconds > allowed:
        SESSION.worker()  # Without R, the advice below would be wrong.
        return f"Skipped: R would take about {seconds:.0f} s. --check all runs it."
    return ""


def as_result(value: Any) -> Result:
    """A result as it is, or a fit by arch with HYGARCH errors as one."""
    if isinstance(value, Result):
        return value
    if getattr(getattr(getattr(value, "model", None), "volatility", None), "name", "") == "HYGARCH":
        from pyregime.volatility.hygarch_check import from_arch

        return from_arch(value)
    raise InputError(f"A {type(value).__name__} is not a result. For a model, call .fit().")


def _r_options(result: Result) -> dict[str, Any]:
    """The options of a check's R side: a result's own, if it came from R."""
    changes = get_method(result.provenance.method).check_options
    return {**result.options, **(changes if result.engine == "native" else {})}


def _explain(
    native: Result, r: Result, quantities: Sequence[Quantity], causes: Sequence[KnownDifference]
) -> tuple[str, ...] | None:
    """The reasons that together account for every difference, or None if they do not."""
    if agree(native, r, quantities):
        return ()
    # Later causes are tried first, so that an earlier one is named only if it is needed.
    for position in reversed(range(len(causes))):
        cause = causes[position]
        with contextlib.suppress(InputError, RError):
            if cause.applies(r):
                pair = _without(cause, native, r)
                rest = _explain(*pair, quantities, causes[position + 1 :])
                if rest is not None:
                    return (cause.reason, *rest)
    return None


def _without(cause: KnownDifference, native: Result, r: Result) -> tuple[Result, Result]:
    if isinstance(cause, Habit):
        return cause.imitate(native, r), r
    changes = {**get_method(native.provenance.method).check_options, **cause.repair_options(native)}
    ours = rerun(native, sample=cause.repair(native.sample), **changes)
    return ours, rerun(ours, engine="r")


def _explain_failure(
    native: Result, error: RError, quantities: Sequence[Quantity], causes: Sequence[KnownDifference]
) -> tuple[Result, tuple[str, ...]]:
    """R's result on repaired data, with the reasons; or else R's error again."""
    for position, cause in enumerate(causes):
        if isinstance(cause, DataFault) and cause.applies(native):
            ours, r = _without(cause, native, native)
            rest = _explain(ours, r, quantities, causes[position + 1 :])
            return r, () if rest is None else (f"{cause.reason} ({error})", *rest)
    raise error
