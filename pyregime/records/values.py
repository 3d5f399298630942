"""Arrays and pandas objects as plain JSON values, and back, with nothing rounded."""

import contextlib
import datetime
import decimal
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyregime.core.dates import plain_index
from pyregime.core.errors import DataWarning, warn
from pyregime.core.frozen import FloatArray


class _LabelType(NamedTuple):
    kind: type
    write: Callable[[Any], str]
    read: Callable[[str], Any]


# A subclass comes before its base.
_LABEL_TYPES = {
    "timestamp": _LabelType(pd.Timestamp, pd.Timestamp.isoformat, pd.Timestamp),
    "datetime": _LabelType(datetime.datetime, str, datetime.datetime.fromisoformat),
    "date": _LabelType(datetime.date, str, datetime.date.fromisoformat),
    "time": _LabelType(datetime.time, str, datetime.time.fromisoformat),
    "timedelta": _LabelType(datetime.timedelta, lambda x: str(pd.Timedelta(x)), pd.Timedelta),
    "float": _LabelType(float, repr, float),
    "complex": _LabelType(complex, repr, complex),
    "decimal": _LabelType(decimal.Decimal, str, decimal.Decimal),
    "bytes": _LabelType(bytes, bytes.hex, bytes.fromhex),
}


def encode_array(array: FloatArray) -> dict[str, Any]:
    """JSON has no NaN or infinity, so those are the strings "nan", "inf" and "-inf"."""
    values = [x if math.isfinite(x) else repr(x) for x in np.ravel(array).astype(float).tolist()]
    return {"shape": list(np.shape(array)), "values": values}


def decode_array(item: dict[str, Any]) -> FloatArray:
    return np.array([float(value) for value in item["values"]]).reshape(item["shape"])


def encode_index(index: pd.Index) -> dict[str, Any]:
    """An index, or a column of a table."""
    name = index.name if isinstance(index.name, str | int | None) else str(index.name)
    if isinstance(index, pd.CategoricalIndex):
        wrapping = {"categories": encode_index(index.categories), "ordered": bool(index.ordered)}
    else:
        wrapping = {"dtype": str(index.dtype)} if _is_arrow_or_nullable(index.dtype) else {}
    return {"name": name, **_index_parts(plain_index(index)), **wrapping}


def _is_arrow_or_nullable(dtype: Any) -> bool:
    is_extension = isinstance(dtype, pd.api.extensions.ExtensionDtype)
    return isinstance(dtype, pd.ArrowDtype) or (is_extension and dtype.kind in "biuf")


def _index_parts(index: pd.Index) -> dict[str, Any]:
    if isinstance(index, pd.MultiIndex):
        levels = [encode_index(index.get_level_values(n)) for n in range(index.nlevels)]
        return {"kind": "levels", "levels": levels}
    if isinstance(index, pd.RangeIndex):
        return {"kind": "range", "range": [index.start, index.stop, index.step]}
    if isinstance(index, pd.DatetimeIndex) and (index.tz is None or _zone(index)):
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
    if isinstance(index, pd.IntervalIndex):
        ends = {"left": encode_index(index.left), "right": encode_index(index.right)}
        return {"kind": "interval", "closed": index.closed, **ends}
    if index.dtype.kind == "f":
        return {"kind": "float", **encode_array(index.to_numpy(float, na_value=np.nan))}
    labels = index.tolist()
    if labels and all(type(label) is datetime.date for label in labels):
        return {"kind": "date", "values": [label.isoformat() for label in labels]}
    values = [_encode_label(label) for label in labels]
    if lost := [v for v in values if isinstance(v, dict) and v["type"] == "text"]:
        warn(DataWarning(f"Labels such as {lost[0]['value']} are saved as text."))
    plain = not any(isinstance(value, dict) for value in values)
    return {"kind": "labels" if plain else "objects", "values": values}


def _encode_label(label: Any) -> Any:
    """A plain JSON value, or else the label's type and its text."""
    if isinstance(label, np.datetime64 | np.timedelta64):
        label = pd.Index([label])[0]
    label = label.item() if isinstance(label, np.generic) else label
    if isinstance(label, tuple):
        return {"type": "tuple", "value": [_encode_label(part) for part in label]}
    if pd.api.types.is_scalar(label) and pd.isna(label):
        return None
    if isinstance(label, str | int) or (isinstance(label, float) and math.isfinite(label)):
        return label
    if isinstance(label, pd.Period):
        return {"type": "period", "value": [label.ordinal, label.freqstr]}
    for name, (kind, write, _) in _LABEL_TYPES.items():
        if isinstance(label, kind):
            return {"type": name, "value": write(label)}
    return {"type": "text", "value": str(label)}


def _decode_label(item: Any) -> Any:
    if not isinstance(item, dict):
        return item
    if item["type"] == "tuple":
        return tuple(map(_decode_label, item["value"]))
    if item["type"] == "period":
        return pd.Period(ordinal=item["value"][0], freq=item["value"][1])
    return (
        item["value"] if item["type"] == "text" else _LABEL_TYPES[item["type"]].read(item["value"])
    )


def _zone(index: pd.DatetimeIndex) -> str | None:
    """A name that gives the same clock times. dateutil's zones have theirs in a file's path."""
    if index.tz is None:
        return None
    in_path = str(index.tz).rpartition("zoneinfo/")[2].rstrip("')")
    offset = index[0].strftime("UTC%z") if len(index) and not index.hasnans else "UTC+0000"
    for name in (str(index.tz), in_path, f"{offset[:6]}:{offset[6:]}"):
        with contextlib.suppress(LookupError, ValueError, OSError):
            if index.tz_convert(name).tz_localize(None).equals(index.tz_localize(None)):
                return name
    return None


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
        "objects": lambda: pd.Index(
            list(map(_decode_label, item["values"])), object, tupleize_cols=False
        ),
        "interval": lambda: pd.IntervalIndex.from_arrays(
            decode_index(item["left"]), decode_index(item["right"]), item["closed"]
        ),
    }
    return _wrapped(build[kind](), item).rename(item["name"])


def _wrapped(index: pd.Index, item: dict[str, Any]) -> pd.Index:
    """Categorical, Arrow or nullable labels again. Without pyarrow, Arrow's stay plain."""
    if "categories" in item:
        return pd.CategoricalIndex(index, decode_index(item["categories"]), item["ordered"])
    if "dtype" in item and "dateutil" not in item["dtype"]:
        with contextlib.suppress(ImportError, NotImplementedError, TypeError, ValueError):
            return index.astype(item["dtype"])
    return index


def _datetimes(item: dict[str, Any]) -> pd.DatetimeIndex:
    index = pd.DatetimeIndex(np.array(item["values"], f"datetime64[{item['unit']}]"))
    if item["zone"] is not None:
        if item["zone"].startswith("dateutil"):  # pandas would open the file that follows.
            raise ValueError("the time zone is not a name")
        index = index.tz_localize("UTC").tz_convert(item["zone"])
    with contextlib.suppress(ValueError):  # A calendar of holidays is not in the frequency's name.
        index = pd.DatetimeIndex(index, freq=item["frequency"])
    return index
