"""Regressors and outside threshold variables: for a fit, for other data, and for the future."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyregime.core.errors import InputError
from pyregime.core.frozen import FloatArray
from pyregime.core.sample import Sample, column_names, to_matrix
from pyregime.modeling.future import future_rows
from pyregime.modeling.mathematics import Mathematics
from pyregime.modeling.pieces import INPUTS

Given = Mapping[str, Any]
"""A user's data by the name of its argument, or None."""


def with_inputs(sample: Sample, given: Given) -> Sample:
    """The sample with whatever inputs are given."""
    for key, kind in INPUTS.items():
        if (data := given.get(kind.argument)) is not None:
            sample = sample.align(key, data, single=kind.single, what=kind.argument)
    return sample


def attach(model: type[Mathematics[Any]], sample: Sample, given: Given) -> Sample:
    """`with_inputs`, if the model can take them."""
    for kind in INPUTS.values():
        if given.get(kind.argument) is not None and kind.capability not in model.capabilities:
            raise InputError(f"{model.__name__} takes no {kind.argument}.")
    return with_inputs(sample, given)


def attach_like(fitted: Sample, sample: Sample, given: Given) -> Sample:
    """Another sample with the inputs that a fitted one has, under the same names."""
    for key, data in _matched(fitted, given, len(sample)):
        argument = INPUTS[key].argument
        if data is None:
            raise InputError(f"This model was fitted with {argument}, so other data need it too.")
        sample = sample.align(key, data, what=argument)
    return dataclasses.replace(sample, columns=fitted.columns)


def ahead(
    model: Mathematics[Any], horizon: int, dates: pd.Index | None, given: Given
) -> dict[str, FloatArray]:
    """The rows of each input that a forecast needs. `dates` are the forecast's, if it has any."""
    rows = {}
    for key, data in _matched(model.sample, given, horizon):
        argument, past = INPUTS[key].argument, model.sample.frame(key)
        needed = max(horizon - model.delay_of(key), 0)
        rows[key] = np.empty((0, past.shape[1]))
        if needed and data is not None:
            rows[key] = future_rows(past, data, needed, argument, dates)
        if len(rows[key]) < needed:
            raise InputError(f"This horizon needs {needed} future values of {argument}.")
    return rows


def for_simulation(fitted: Sample, blank: Sample, given: Given) -> dict[str, FloatArray]:
    """The inputs of a simulated series: those given, aligned with `blank`, or else the sample's."""
    inputs = dict(fitted.aligned)
    for key, data in _matched(fitted, given, len(blank)):
        if data is not None:
            inputs[key] = blank.align(key, data, what=INPUTS[key].argument).aligned[key]
    return inputs


def _matched(fitted: Sample, given: Given, rows: int) -> Iterator[tuple[str, Any]]:
    """For each input of a fitted sample, the data given for it, with the same columns in order."""
    for key, kind in INPUTS.items():
        data = given.get(kind.argument)
        if key in fitted.aligned:
            yield key, None if data is None else _same_columns(fitted, key, data, rows)
        elif data is not None:
            absent = "regressors" if key == "exog" else "outside threshold variable"
            raise InputError(f"This model has no {absent}, so it takes no {kind.argument}.")


def _same_columns(fitted: Sample, key: str, data: Any, rows: int) -> Any:
    argument, wanted = INPUTS[key].argument, fitted.names(key)
    is_pandas = isinstance(data, pd.Series | pd.DataFrame)
    if isinstance(data, pd.Series) and set(wanted) <= set(map(str, data.index)):
        data = data.to_frame().T.infer_objects()  # One row of a frame.
    elif not is_pandas and rows == 1 and np.shape(data) in ((), (len(wanted),)):
        data = np.reshape(data, (1, -1))
    names = column_names(data)
    # One series may have any name, but a frame's columns must be the fitted ones.
    if names and key in fitted.columns and hasattr(data, "columns"):
        if absent := [name for name in wanted if name not in names]:
            raise InputError(
                f"{argument} has no column {absent[0]!r}. The model was fitted with "
                f"{', '.join(wanted)}."
            )
        data = data[[data.columns[names.index(name)] for name in wanted]]
    if (count := to_matrix(data, argument).shape[1]) != len(wanted):
        raise InputError(
            f"{argument} has {count} column(s), and the model was fitted with {len(wanted)}: "
            f"{', '.join(wanted)}."
        )
    return data
