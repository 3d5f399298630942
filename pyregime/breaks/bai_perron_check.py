"""The R sides of `bai_perron`, what confirms the native result, and what R derives from it."""

import dataclasses

import numpy as np
import pandas as pd

from pyregime.breaks import reference_check as reference
from pyregime.breaks.date_intervals import date_offsets
from pyregime.breaks.degenerate_data import EXACT_STRETCH, SINGULAR_STRETCH, TIES
from pyregime.breaks.mbreaks_habits import ESTIMATE_HABITS, mbreaks_seconds
from pyregime.breaks.result import BreakResult
from pyregime.breaks.strucchange_faults import FAULTS, strucchange_seconds
from pyregime.core.frozen import FloatArray
from pyregime.core.registry import (
    Confirmation,
    Derived,
    Options,
    Quantity,
    Question,
    RRoutine,
    Unchecked,
    exact,
)
from pyregime.engines.known_differences import Habit

_ALPHAS = (0.05, 0.2)


def _suits_strucchange(options: Options) -> bool:
    return not (options["partial"] or options["cov_type"] == "hac" or options["critical"])


def _suits_mbreaks(options: Options) -> bool:
    """It does what strucchange cannot, but has no form of White's covariance."""
    return options["cov_type"] == "hac" or (options["partial"] and options["cov_type"] != "robust")


def _unclipped(native: BreakResult, r: BreakResult) -> BreakResult:
    offsets = date_offsets(native.regression, native.breaks, 0.05) * [-1, 1]
    offsets[np.isnan(offsets).any(axis=1)] = np.nan
    return dataclasses.replace(native, bounds=(np.array(native.breaks)[:, None] + offsets).ravel())


def _at_breaks(fit: BreakResult) -> Options:
    errors = {key: fit.options[key] for key in ("cov_type", "prewhiten")}
    return {"y": fit.sample.values, **fit.sample.aligned, "breaks": fit.breaks, **errors}


def _ask_fit(fit: BreakResult) -> Question:
    # Labelled by position, the dates are numbers that R can give.
    by_position = dataclasses.replace(fit.sample, index=pd.RangeIndex(1, fit.nobs + 1))
    fit = dataclasses.replace(fit, sample=by_position)
    numbers = {
        "resid": fit.resid,
        "fittedvalues": fit.fittedvalues,
        "ssr": fit.ssr,
        "lwz": fit.table["lwz"],
    }
    if fit.breaks:
        numbers["conf_int"] = pd.concat(
            [fit.conf_int(alpha).add_suffix(f" {1 - alpha:.0%}") for alpha in _ALPHAS], axis=1
        )
    given = {"ssr_by_breaks": fit.ssr_by_breaks, "alphas": _ALPHAS}
    return Question({**_at_breaks(fit), **given}, numbers)


def _ask_coefficients(fit: BreakResult) -> Question:
    numbers = {"params": fit.params, "bse": fit.bse, "cov_params": fit.cov_params()}
    return Question(_at_breaks(fit), numbers)


def _ask_critical(fit: BreakResult) -> Question:
    arguments, numbers = reference.shared_null_law(fit, 1)
    *earlier, last = fit.options["critical"]
    if earlier:
        numbers["critical values"] = np.array(earlier)
    return Question({**arguments, "last": last, "count": len(earlier) + 1}, numbers)


def _is_sequential(fit: BreakResult) -> bool:
    return bool(fit.options["critical"])


def _series_unit(fit: BreakResult) -> float:
    """The series' spread, and at a high level also its last digits."""
    return float(fit.sample.values.std() + 1e-5 * np.abs(fit.sample.values).max())


def _coefficient_units(fit: BreakResult) -> FloatArray:
    """How far noise of the series' own size would move each coefficient."""
    inverse_gram = fit.regression.fit(fit.breaks).inverse_gram
    return _series_unit(fit) * np.sqrt(np.diag(inverse_gram))


def _table_units(fit: BreakResult) -> pd.DataFrame:
    return fit.by_segment(_coefficient_units(fit))


def _covariance_units(fit: BreakResult) -> pd.DataFrame:
    covariance = fit.cov_params()
    errors = np.sqrt(np.diag(covariance)) + 1e-4 * _coefficient_units(fit)
    return pd.DataFrame(np.outer(errors, errors), covariance.index, covariance.columns)


def _exact_ssr(fit: BreakResult) -> float:
    return fit.nobs * fit.regression.rounding


_WILD_BOUNDS = Habit(
    "strucchange's interval for a date (bounds) can leave the sample, and is NA when the "
    "variances on the two sides are far apart.",
    lambda r: not ((r.bounds >= 1) & (r.bounds < r.nobs)).all(),
    _unclipped,
)

ROUTINES: tuple[RRoutine, ...] = (
    RRoutine(
        "strucchange.R",
        "bai_perron",
        wraps="strucchange::breakpoints",
        handles=_suits_strucchange,
        seconds=strucchange_seconds,
        known_differences=(EXACT_STRETCH, TIES, *FAULTS, _WILD_BOUNDS),
    ),
    RRoutine(
        "mbreaks.R",
        "bai_perron",
        wraps="mbreaks::dating",
        handles=_suits_mbreaks,
        seconds=mbreaks_seconds,
        known_differences=(EXACT_STRETCH, SINGULAR_STRETCH, TIES, *ESTIMATE_HABITS),
        optional=True,
    ),
    reference.own_reference("bai_perron"),
)
QUANTITIES: tuple[Quantity, ...] = (
    exact("breaks"),
    exact("partitions"),
    Quantity("ssr_by_breaks", atol=1.0, unit=_exact_ssr),
    Quantity("bic_by_breaks", atol=1e-8, unit=lambda result: result.nobs),
    exact("bounds"),
)
CONFIRMATION: Confirmation = reference.confirmed_by_reference("bai_perron")
DERIVED: tuple[Derived, ...] = (
    Derived(
        "residuals, LWZ and intervals for the dates",
        (RRoutine(reference.SCRIPT, "at_breaks", needs=("strucchange",)),),
        _ask_fit,
        (
            Quantity("resid", rtol=0.0, atol=1e-9, unit=_series_unit),
            Quantity("fittedvalues", rtol=0.0, atol=1e-9, unit=_series_unit),
            Quantity("ssr", atol=1.0, unit=_exact_ssr),
            Quantity("lwz", atol=1e-10),
            exact("conf_int"),
        ),
    ),
    Derived(
        "coefficients and their covariance",
        (RRoutine(reference.SCRIPT, "coefficient_tables", needs=("strucchange",)),),
        _ask_coefficients,
        (
            Quantity("params", atol=1e-8, unit=_table_units),
            Quantity("bse", atol=1e-9, unit=_table_units),
            Quantity("cov_params", atol=1e-8, unit=_covariance_units),
        ),
    ),
    Derived(
        "sequential critical values",
        (RRoutine(reference.SCRIPT, "sequential_critical"),),
        _ask_critical,
        (reference.NULL_DRAWS, Quantity("critical values")),
        _is_sequential,
    ),
)
UNCHECKED: tuple[Unchecked, ...] = (
    dataclasses.replace(reference.OTHER_DRAWS, applies=_is_sequential),
    Unchecked(
        "alpha",
        "The result does not keep it, so R takes the level from the last critical value.",
        _is_sequential,
    ),
    Unchecked(
        "global optimum",
        "With Z and more than one break, no search is certain to find it.",
        lambda fit: fit.options["partial"] and fit.options["max_breaks"] > 1,
    ),
)
