"""Data on which an R package's search for breaks fails, or is decided by rounding error."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from pyregime.breaks.regression import BrokenRegression
from pyregime.core.frozen import FloatArray
from pyregime.core.results import Result
from pyregime.core.sample import Sample
from pyregime.engines.dispatch import arguments_of
from pyregime.engines.known_differences import DataFault
from pyregime.numerics.recursive import running_ssr


def _stretches(nobs: int, length: int, columns: int) -> Iterator[slice]:
    """Runs of more rows than `columns`, of which every run of `length` rows holds one."""
    step = max((length - columns) // 2, 1)
    width = length - step + 1
    return (slice(start, start + width) for start in range(0, nobs - width + 1, step))


def _shortest_fit(regression: BrokenRegression) -> int:
    """The fewest rows in which a search fits both X and Z."""
    shortest = regression.shortest
    return shortest if shortest > regression.regressors.shape[1] else 2 * shortest


def _has_exact_stretch(result: Result) -> bool:
    regression = BrokenRegression.of(arguments_of(result))
    y, design = regression.centred.y, regression.centred_design(())
    return any(
        running_ssr(design[rows], y[rows])[-1] <= len(y[rows]) * regression.rounding
        for rows in _stretches(len(y), _shortest_fit(regression), design.shape[1])
    )


def _is_ill_conditioned(design: FloatArray) -> bool:
    lengths = np.linalg.norm(design, axis=0)
    return bool(lengths.min() <= 1e-6 * lengths.max() or np.linalg.cond(design / lengths) > 1e3)


def _has_singular_stretch(result: Result) -> bool:
    regression = BrokenRegression.of(arguments_of(result))
    design, length = regression.regressors, _shortest_fit(regression)
    # The sequential test fits X twice and Z once in as few as two shortest segments.
    too_few_rows = 2 * regression.shortest <= design.shape[1] + regression.X.shape[1]
    return too_few_rows or any(
        _is_ill_conditioned(design[rows])
        for rows in _stretches(len(design), length, design.shape[1])
    )


def _reversed(regression: BrokenRegression) -> BrokenRegression:
    return regression.within(slice(None, None, -1))


def _has_tied_dates(result: Result) -> bool:
    """Whether repeated values make the search end elsewhere when time runs backwards."""
    if len(np.unique(result.sample.values)) == len(result.sample):
        return False
    forward = BrokenRegression.of(arguments_of(result))
    most = result.options["max_breaks"]
    found, mirrored = forward.partitions(most).breaks, _reversed(forward).partitions(most).breaks
    if [tuple(sorted(result.nobs - at for at in breaks)) for breaks in mirrored] != found:
        return True
    return any(
        own.best_addition().position + _reversed(own).best_addition().position != len(own.y)
        for breaks in found
        for own in forward.divisible_segments(breaks)
    )


def _roughened(sample: Sample) -> Sample:
    """The sample standardised, with a ripple in the series and in each column that varies."""
    standard = sample.standardized()
    table = np.column_stack([standard.values, *standard.aligned.values()])
    ripple = 0.1 * np.sin(np.arange(table.size) ** 2).reshape(table.shape)
    table = np.where(np.ptp(table, axis=0) > 0, table + ripple, np.sign(table))
    ends = np.cumsum([1, *(block.shape[1] for block in standard.aligned.values())])
    y, *blocks = np.split(table, ends[:-1], axis=1)
    aligned = dict(zip(standard.aligned, blocks, strict=True))
    return dataclasses.replace(standard, values=y.ravel(), aligned=aligned)


EXACT_STRETCH = DataFault(
    "The regression fits a stretch of the series exactly. R can rank or divide rounding errors "
    "there, and so report false breaks or fail.",
    _has_exact_stretch,
    _roughened,
)
SINGULAR_STRETCH = DataFault(
    "In some stretch the regressors are collinear or nearly so, as an event dummy or a high level "
    "makes them, or their units are far apart. mbreaks inverts their cross-product as it is, so "
    "it can lose digits or fail.",
    _has_singular_stretch,
    _roughened,
)
TIES = DataFault(
    "The series repeats values, and two dates fit equally well. pyregime takes the earlier, and "
    "R the one that rounding error favours.",
    _has_tied_dates,
    _roughened,
    warn=False,
)
