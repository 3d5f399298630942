"""The table of estimates that a paper prints."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, TypeAlias

import pandas as pd

from pyregime.core import options
from pyregime.core.errors import InputError
from pyregime.display.model_table import ModelTable
from pyregime.modeling.compare import common_rows, doubt_about_trends, named_fits
from pyregime.modeling.result import ModelResult

Statistic: TypeAlias = Literal["llf", "aic", "bic"]

_LABELS: dict[Statistic, str] = {"llf": "Log-likelihood", "aic": "AIC", "bic": "BIC"}
_USUAL_LEVELS = (0.1, 0.05, 0.01)


def model_table(
    fits: Mapping[str, ModelResult] | Sequence[ModelResult],
    *,
    digits: int = 3,
    stars: bool | Sequence[float] = False,
    criteria: Sequence[Statistic] = ("llf", "aic", "bic"),
) -> ModelTable:
    """Put estimates side by side, each over its standard error.

    A cell is empty where a model lacks the parameter, or has no standard error for it. The notes
    repeat any warning of a fit.

    Parameters
    ----------
    fits : mapping or sequence
        The fitted models, by name or in a list.
    digits : int
        The decimals shown. A number that these would hide is written with an exponent.
    stars : bool or sequence of float
        Mark p-values below 0.1, 0.05 and 0.01, or below the levels given.
    criteria : sequence of {"llf", "aic", "bic"}
        What follows the number of observations.

    Returns
    -------
    ModelTable
        With `to_latex`, `to_markdown` and `to_csv`.

    Examples
    --------
    >>> import pyregime as pr
    >>> y = pr.log_returns(pr.load_example("sp500")).abs()
    >>> fits = {"SETAR": pr.SETAR(100 * y, 1).fit(), "ARFIMA": pr.ARFIMA(100 * y).fit("css")}
    >>> pr.model_table(fits, digits=2, stars=True).table.loc["d"].tolist()
    ['', '0.20***']
    """
    named = {str(name): fit for name, fit in named_fits(fits, "model_table").items()}
    digits, levels = options.integer("digits", digits, 0, 15), _star_levels(stars)
    chosen = [criteria] if isinstance(criteria, str) else criteria
    shown = [options.choice("criteria", each, list(_LABELS)) for each in chosen]
    cells = {name: dict(_cells(fit, digits, levels)) for name, fit in named.items()}
    rows, labels = [], []
    for parameter in dict.fromkeys(parameter for own in cells.values() for parameter in own):
        estimates, errors = zip(
            *(own.get(parameter, ("", "")) for own in cells.values()), strict=True
        )
        rows += [estimates, errors] if any(errors) else [estimates]
        labels += [parameter, ""] if any(errors) else [parameter]
    statistics = {
        name: {"N": str(fit.nobs)} | {_LABELS[s]: f"{getattr(fit, s):z.{digits}f}" for s in shown}
        for name, fit in named.items()
    }
    notes = tuple(_notes(named, levels, has_criteria=bool(shown)))
    return ModelTable(pd.DataFrame(rows, labels, list(named)), pd.DataFrame(statistics), notes)


def _star_levels(stars: bool | Sequence[float]) -> list[float]:
    if not isinstance(stars, Sequence) or isinstance(stars, str):
        return list(_USUAL_LEVELS) if options.flag("stars", stars) else []
    return sorted({options.number("stars", level, 0, 1) for level in stars}, reverse=True)


def _cells(
    fit: ModelResult, digits: int, levels: list[float]
) -> Iterator[tuple[str, tuple[str, str]]]:
    """Every parameter, thresholds included, with its estimate and its standard error as text."""
    errors, pvalues = fit.bse, fit.pvalues
    for name, value in zip(fit.model.layout.names, fit._values.vector, strict=True):
        error = errors.get(name, math.nan)
        # An estimate that is small only against its own error is rightly shown as zero.
        is_precise = not round(error, digits) > 0
        marks = "*" * sum(pvalues.get(name, math.nan) < level for level in levels)
        below = f"({_number(error, digits, in_full=True)})" if math.isfinite(error) else ""
        yield name, (_number(value, digits, in_full=is_precise) + marks, below)


def _number(value: float, digits: int, *, in_full: bool) -> str:
    is_hidden = value != 0 and round(value, digits) == 0
    return f"{value:.{max(digits - 1, 0)}e}" if is_hidden and in_full else f"{value:z.{digits}f}"


def _notes(
    fits: Mapping[str, ModelResult], levels: list[float], *, has_criteria: bool
) -> Iterator[str]:
    marks = ", ".join(f"{'*' * count} p < {level:g}" for count, level in enumerate(levels, 1))
    yield "Standard errors are in parentheses." + f" {marks}." * bool(marks)
    if has_criteria and not _explain_the_same(fits):
        yield (
            "The models explain different observations, so these criteria do not rank them. For "
            "models of one series, compare_models uses the common observations."
        )
    if has_criteria:
        yield from doubt_about_trends(fits)
    for name, fit in fits.items():
        if fit.is_fixed:
            yield f"{name}: The parameters were not estimated from these observations."
        yield from (f"{name}: {text}" for text in fit.provenance.warnings)


def _explain_the_same(fits: Mapping[str, ModelResult]) -> bool:
    try:
        return all(len(rows) == fits[name].nobs for name, rows in common_rows(fits).items())
    except InputError:
        return len(fits) == 1
