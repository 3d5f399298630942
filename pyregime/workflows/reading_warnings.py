"""The reader's warnings, put where they stay with the results: in their provenance."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING

from pyregime.core.results import AnyResult, Result

if TYPE_CHECKING:  # It imports every method, and a single fit needs one.
    from pyregime.workflows.analysis import Analysis


def with_warnings(result: AnyResult, warnings: Sequence[str]) -> AnyResult:
    """The same result, with the warnings from reading its data ahead of its own."""
    if not warnings:
        return result
    of_reading = (f"Reading the file: {text}" for text in dict.fromkeys(warnings))
    made = result.provenance
    made = dataclasses.replace(made, warnings=(*of_reading, *made.warnings))
    return dataclasses.replace(result, provenance=made)


def analysis_with_warnings(analysis: "Analysis", warnings: Sequence[str]) -> "Analysis":
    """The same analysis, with the warnings in each result, and in each check's copies of it."""
    steps = []
    for step in analysis.steps:
        if isinstance(step.result, Result):
            step = dataclasses.replace(step, result=with_warnings(step.result, warnings))
        if (check := step.check) is not None:
            native, r = with_warnings(check.native, warnings), with_warnings(check.r, warnings)
            step = dataclasses.replace(step, check=dataclasses.replace(check, native=native, r=r))
        steps.append(step)
    return dataclasses.replace(analysis, steps=tuple(steps))
