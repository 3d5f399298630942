"""The data that strucchange's recursive residuals get wrong."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pyregime.core.results import Result
from pyregime.core.sample import Sample
from pyregime.engines.known_differences import HIGH_LEVEL, DataFault
from pyregime.numerics.regression import conditioned


def _has_high_level(result: Result) -> bool:
    columns = np.column_stack([*result.sample.aligned.values(), result.sample.values])
    spreads = np.ptp(columns, axis=0)
    limits = np.append(np.full(len(spreads) - 1, 100), 1e5) * columns.std(axis=0)
    return bool(((np.abs(columns.mean(axis=0)) > limits) & (spreads > 0)).any())


def _centred(sample: Sample) -> Sample:
    design, response = conditioned(sample.aligned["X"], sample.values)
    others = sample.standardized().aligned
    return dataclasses.replace(sample, values=response, aligned={**others, "X": design})


def _has_collinear_start(result: Result) -> bool:
    design = _centred(result.sample).aligned["X"]
    starts = sliding_window_view(design, design.shape[1], axis=0)
    return bool(np.linalg.svd(starts, compute_uv=False).min() < 1e-7)


def _jittered(sample: Sample) -> Sample:
    centred = _centred(sample)
    design = centred.aligned["X"]
    jitter = 0.1 * np.sin(np.arange(design.size) ** 2).reshape(design.shape)
    return dataclasses.replace(centred, aligned={**centred.aligned, "X": design + jitter})


def strucchange_seconds(nobs: int, options: Mapping[str, Any]) -> float:
    """A rough running time."""
    return 1e-5 * nobs**2


LEVEL_FAULT = DataFault(HIGH_LEVEL, _has_high_level, _centred)
FAULTS = (
    LEVEL_FAULT,
    DataFault(
        "Some consecutive rows of X are collinear. strucchange's sum of squares is wrong for a "
        "segment that starts with such rows.",
        _has_collinear_start,
        _jittered,
    ),
)
