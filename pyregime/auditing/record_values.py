"""Arrays and pandas objects as plain JSON values, and back, with nothing rounded."""

import contextlib
import datetime
import math
from typing import Any

import numpy as np
import pandas as pd

from pyregime.core.errors import InputError
from pyregime.core.frozen import FloatArray


def encode_array(array: FloatArray) -> dict[str, Any]:
    """JSON has no NaN or infinity, so those are the strings "nan", "inf" and "-inf"."""
    values = [x if math.isfinite(x) else repr(x) for x in np.ravel(array).astype(float).tolist()]
    return {"shape": list(np.shape(array)), "values": values}


def decode_array(item: dict[str, Any]) -> FloatArray:
    return np.array([float(value) for value in item["values"]]).reshape(item["shape"])


def encode_index(index: pd.Index) -> dict[str, Any]:
    """An index, or a column of a table."""
    name = index.name if isinstance(index.name, str | int | None) else str(index.name)
    return {"name": name, **_index_parts(index)}


def _index_parts(index: pd.Index) -> dict[str, Any]:
    if isinstance(index, pd.MultiIndex):
        levels = [encode_index(index.get_level_values(n)) for n in range(index.nlevels)]
        return {"kind": "levels", "levels": levels}
    if isinstance(index, pd.RangeIndex):
        return {"kind": "range", "range": [index.start, index.stop, index.step]}
    if isinstance(index, pd.DatetimeIndex):
        moments = (index if index.tz is None else index.tz_convert(None)).to_numpy()
        return {
            "kind": "datetime",
            "values": np.datetime_as_string(moments, "auto").tolist(),
            "unit": index.unit,
            "zone": _zone(index),
            "frequency": index.freqstr,
        }
    if isinstance(index, pd.PeriodIndex):
        return {"kind": "period", "values": index.asi8.tolist(), "frequency": index.freqstr}
    if isinstance(index, pd.TimedeltaIndex):
        return {"kind": "timedelta", "values": index.asi8.tolist(), "unit": index.unit}
    if index.dtype.kind == "f":
        return {"kind": "float", **encode_array(index.to_numpy(float, na_value=np.nan))}
    if index.inferred_type == "date":
        return {"kind": "date", "values": [label.isoformat() for label in index]}
    labels = [None if label is pd.NA or label != label else label for label in index.tolist()]
    if all(isinstance(label, str | int | float | None) for label in labels):
        return {"kind": "labels", "values": labels}
    raise InputError(f"Labels of type {index.inferred_type} cannot be saved. Convert them to text.")


def _zone(index: pd.DatetimeIndex) -> str | None:
    if index.tz is None:
        return None
    with contextlib.suppress(LookupError, ValueError, OSError):
        if index.tz_convert(str(index.tz)).tz_localize(None).equals(index.tz_localize(None)):
            return str(index.tz)
    raise InputError(f"The time zone {index.tz} has no name. Use tz_convert('Europe/Paris'), say.")


def decode_index(item: dict[str, Any]) -> pd.Index:
    kind = item["kind"]
    if kind == "levels":
        return pd.MultiIndex.from_arrays([decode_index(level) for level in item["levels"]])
    build: dict[str, Any] = {
        "range": lambda: pd.RangeIndex(*item["range"]),
        "datetime": lambda: _datetimes(item),
        "period": lambda: pd.PeriodIndex.from_ordinals(item["values"], freq=item["frequency"]),
        "timedelta": lambda: pd.Index(np.array(item["values"], f"timedelta64[{item['unit']}]")),
        "float": lambda: pd.Index(decode_array(item)),
        "date": lambda: pd.Index([datetime.date.fromisoformat(day) for day in item["values"]]),
        "labels": lambda: pd.Index(item["values"]),
    }
    return build[kind]().rename(item["name"])


def _datetimes(item: dict[str, Any]) -> pd.DatetimeIndex:
    index = pd.DatetimeIndex(np.array(item["values"], f"datetime64[{item['unit']}]"))
    if item["zone"] is not None:
        if item["zone"].startswith("dateutil"):  # pandas would open the file that follows.
            raise ValueError("the time zone is not a name")
        index = index.tz_localize("UTC").tz_convert(item["zone"])
    with contextlib.suppress(ValueError):  # A calendar of holidays is not in the frequency's name.
        index = pd.DatetimeIndex(index, freq=item["frequency"])
    return index
