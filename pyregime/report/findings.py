"""What an analysis found, in sentences that follow from its numbers. Tests are at 5%."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pyregime.core.errors import InputError
from pyregime.display.text import format_label
from pyregime.forecasting.backtest_result import RANDOM_WALK
from pyregime.report.headlines import format_pvalue
from pyregime.workflows.analysis import Analysis

LEVEL = 0.05


@dataclass(frozen=True)
class Finding:
    """A short claim, its evidence, and the section that holds the numbers."""

    section: str
    claim: str
    evidence: str

    @property
    def text(self) -> str:
        return f"{self.claim} {self.evidence}"


class _Results:
    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self.subject = "The series" if analysis.returns is None else "Volatility"

    def __getitem__(self, label: str) -> Any:
        """A step's result. None if it did not run or converge, or if R disagreed."""
        try:
            step = self.analysis.step(label)
        except InputError:
            return None
        doubted = any(step is other for other in self.analysis.disagreements)
        return None if doubted or not getattr(step.result, "converged", True) else step.result


def findings(analysis: Analysis) -> list[Finding]:
    """A finding for each topic whose steps gave results that can be relied on."""
    results = _Results(analysis)
    return [Finding(section, *said) for section, topic in _TOPICS if (said := topic(results))]


Said = tuple[str, str] | None


def _unit_root(results: _Results) -> Said:
    adf, kpss = results["ADF"], results["KPSS"]
    if adf is None or kpss is None:
        return None
    what = "The log price" if results.analysis.kind == "prices" else "The series"
    claim = {
        (False, True): f"{what} behaves as if it had a unit root.",
        (True, False): f"{what} looks stationary.",
        (True, True): f"{what} is neither plainly stationary nor a unit-root process.",
        (False, False): f"{what} does not show whether it has a unit root.",
    }[adf.pvalue < LEVEL, kpss.pvalue < LEVEL]
    return claim, (
        f"ADF, whose null is a unit root, gives {format_pvalue(adf.pvalue)}; "
        f"KPSS, whose null is stationarity, {format_pvalue(kpss.pvalue)}."
    )


def _memory(results: _Results) -> Said:
    felw, qu = results["FELW"], results["Qu"]
    if felw is None:
        return None
    low, high = felw.conf_int()
    evidence = f"FELW gives d = {felw.d:.2f} (95% interval {low:.2f} to {high:.2f})"
    if low <= 0:
        claim = "is antipersistent" if high < 0 else "shows no clear long memory"
        return f"{results.subject} {claim}.", evidence + "."
    if high >= 0.5:
        evidence += f", {'in' if low >= 0.5 else 'reaching'} the non-stationary range from 0.5"
    if qu is not None and qu.pvalue < LEVEL:
        return f"{results.subject} is persistent, but perhaps not by true long memory.", (
            f"{evidence}. Qu's test rejects ({format_pvalue(qu.pvalue)}), so level shifts or a "
            "trend may be the cause."
        )
    more = "" if qu is None else f" Qu's test does not reject it ({format_pvalue(qu.pvalue)})."
    return f"{results.subject} shows long memory.", f"{evidence}.{more}"


def _nonlinearity(results: _Results) -> Said:
    names = [n for n in ("Teräsvirta", "White", "Tsay", "Threshold LR") if results[n] is not None]
    if not names:
        return None
    rejecting = [name for name in names if results[name].pvalue < LEVEL]
    count = f"{len(rejecting)} of {len(names)} tests reject{'s' * (len(rejecting) == 1)} an AR(2)"
    if not rejecting:
        return "No test finds nonlinearity.", f"{count}."
    most = 2 * len(rejecting) > len(names)
    claim = "A short linear model does not fit." if most else "The signs of nonlinearity are mixed."
    return claim, (
        f"{count} ({', '.join(rejecting)}). Omitted lags or a changing variance can also do this."
    )


def _breaks(results: _Results) -> Said:
    if (fit := results["Bai-Perron"]) is None:
        return None
    if not fit.breaks:
        return "The mean shows no break.", "BIC prefers one mean for the whole sample."
    count = len(fit.breaks)
    return f"BIC finds {count} break{'s' * (count > 1)} in the mean.", (
        f"The mean shifts after {', '.join(map(format_label, fit.dates))}. "
        "Persistence alone can look like breaks."
    )


def _regimes(results: _Results) -> Said:
    fit, test = results["Threshold memory"], results["Equal memory"]
    if fit is None or test is None:
        return None
    process = fit.process
    evidence = (
        f"d is {process.d_low:.2f} after a value up to {process.location:.3g} and "
        f"{process.d_high:.2f} after a larger one (test of equality: p = {test.pvalue:.3f})."
    )
    if test.pvalue >= LEVEL:
        return "Memory does not clearly change with the regime.", evidence
    regime = "high" if process.d_high > process.d_low else "low"
    return f"Memory is stronger in the {regime} regime.", evidence


def _variance(results: _Results) -> Said:
    if (fit := results["SEMIFARMA-HYGARCH"]) is None or not math.isfinite(fit.bse["d_vol"]):
        return None
    low, high = fit.conf_int().loc["d_vol"]
    claim = "fade slowly" if low > 0 and high < 1 else "have no clear hyperbolic decay"
    return f"Shocks to the variance {claim}.", (
        f"HYGARCH gives d = {fit.params['d_vol']:.2f} (95% interval {low:.2f} to {high:.2f}); "
        f"the fit is {'' if fit.is_covariance_stationary else 'not '}covariance stationary."
    )


def _forecasts(results: _Results) -> Said:
    if (test := results["Out of sample"]) is None:
        return None
    errors, kept = test.accuracy().loc[1, "relative MSE"], test.confidence_set()["included"]
    best, origins = errors.idxmin(), test.forecasts.notna().all(axis=1).sum()
    rivals = [name for name in kept.index[kept] if name != best]
    evidence = f"Over {origins} forecasts"
    if best == RANDOM_WALK:
        evidence += " no model has a lower squared error."
    else:
        evidence += f" its squared error is {1 - errors[best]:.0%} below the random walk's."
    if not rivals:
        return f"The best forecast is {best}.", f"{evidence} The 90% confidence set has no other."
    return f"The best forecast is {best}, but not clearly.", (
        f"{evidence} The 90% model confidence set also holds {', '.join(rivals)}."
    )


_TOPICS: tuple[tuple[str, Callable[[_Results], Said]], ...] = (
    ("Memory", _memory),
    ("Regimes", _regimes),
    ("Nonlinearity", _nonlinearity),
    ("Breaks", _breaks),
    ("Models", _variance),
    ("Forecasts", _forecasts),
    ("Unit roots", _unit_root),
)
