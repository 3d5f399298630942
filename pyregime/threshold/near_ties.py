"""The known difference on data whose equal values differ by rounding error."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from pyregime.core.frozen import FloatArray
from pyregime.core.sample import Sample
from pyregime.engines.known_differences import DataFault
from pyregime.numerics import ties

_STEP = 2.0**-20


def on_a_grid(sample: Sample) -> Sample:
    """The sample standardised and put in whole steps, whose differences have no rounding error."""

    def rounded(values: FloatArray) -> FloatArray:
        return np.round(values / _STEP) * _STEP

    standard = sample.standardized()
    aligned = {key: rounded(matrix) for key, matrix in standard.aligned.items()}
    return dataclasses.replace(standard, values=rounded(standard.values), aligned=aligned)


def near_ties(
    variable: Callable[[Any], FloatArray],
    repair_options: Callable[[Any], dict[str, Any]] = lambda result: {},
) -> DataFault:
    """`variable` gives a result's threshold variable, together with any given thresholds."""

    def applies(result: Any) -> bool:
        values = variable(result)
        return bool((ties.merged(values) != values).any())

    reason = (
        "Some values of the threshold variable differ only by rounding error. pyregime takes them "
        "as equal, and R can put a threshold between them."
    )
    return DataFault(reason, applies, on_a_grid, warn=False, repair_options=repair_options)
