"""Values as the bytes that R's ``serialize`` writes and ``unserialize`` reads.

A whole request then enters R as one object, where rpy2 would wrap each of its parts. The format is
version 2 of "Serialization Formats" in the R Internals manual, in this machine's byte order.
"""

import struct
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pyregime.core.errors import InputError

_SYMBOL, _PAIR, _TEXT, _LOGICALS, _INTEGERS, _DOUBLES, _TEXTS, _LIST = 1, 2, 9, 10, 13, 14, 16, 19
_NULL, _REFERENCE = 254, 255
_HAS_ATTRIBUTES, _HAS_TAG, _LATIN1, _UTF8 = 1 << 9, 1 << 10, 1 << 14, 1 << 15
_INTEGER = struct.Struct("=i")
# Native binary; the format's version; those of the R that wrote it and of the oldest that reads it.
_HEADER = b"B\n" + struct.pack("=3i", 2, 0x40000, 0x20300)


def encode(value: Any) -> bytes:
    """Write None, a scalar, a string, an array or tuple of numbers, or a list or dict of these."""
    return b"".join([_HEADER, *_parts(value)])


def decode(data: bytes) -> Any:
    """Read NULL, doubles as a read-only array, one string, or a list or named list of these."""
    return _Reader(data).item()


def _parts(value: Any) -> Iterator[bytes]:
    if value is None:
        yield _integers(_NULL)
    elif isinstance(value, bool):
        yield _integers(_LOGICALS, 1, value)
    elif isinstance(value, str):
        yield _integers(_TEXTS, 1) + _text(value)
    elif isinstance(value, int | float | tuple | np.ndarray | np.number):
        array = np.asarray(value, dtype=np.float64)
        yield _integers(_DOUBLES | _HAS_ATTRIBUTES * (array.ndim > 1), array.size)
        yield array.tobytes("F")
        if array.ndim > 1:
            yield _attribute("dim", _integers(_INTEGERS, array.ndim, *array.shape))
    elif isinstance(value, list | Mapping):
        names = list(value) if isinstance(value, Mapping) else []
        yield _integers(_LIST | _HAS_ATTRIBUTES * bool(names), len(value))
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _parts(item)
        if names:
            yield _attribute("names", b"".join([_integers(_TEXTS, len(names)), *map(_text, names)]))
    else:
        raise InputError(f"A {type(value).__name__} cannot be sent to R.")


def _integers(*values: int) -> bytes:
    return struct.pack(f"={len(values)}i", *values)


def _text(text: Any) -> bytes:
    if not isinstance(text, str) or "\0" in text:
        raise InputError(
            f"{text!r} cannot be sent to R, whose names and strings are NUL-free text."
        )
    data = text.encode(errors="surrogateescape")  # A path need not be UTF-8.
    return _integers(_TEXT | _UTF8, len(data)) + data


def _attribute(name: str, value: bytes) -> bytes:
    return _integers(_PAIR | _HAS_TAG, _SYMBOL) + _text(name) + value + _integers(_NULL)


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data, self._position = data, len(_HEADER)
        self._symbols: list[str] = []

    def item(self, *, unwrap: bool = True) -> Any:
        flags = self._integer()
        kind = flags & 0xFF
        if kind == _NULL:
            return None
        if kind == _TEXT:
            length = self._integer()
            data = b"NA" if length < 0 else self._take(length)
            return data.decode("latin-1" if flags & _LATIN1 else "utf-8", "backslashreplace")
        if kind == _SYMBOL:
            self._symbols.append(self.item())
            return self._symbols[-1]
        if kind == _REFERENCE:
            return self._symbols[(flags >> 8) - 1]
        if kind == _PAIR:
            return {self.item(): self.item(unwrap=False), **(self.item() or {})}
        values = self._vector(kind, self._integer())
        attributes = self.item() if flags & _HAS_ATTRIBUTES else {}
        if kind == _TEXTS and unwrap:
            return values[0]
        if kind == _LIST and "names" in attributes:
            return dict(zip(attributes["names"], values, strict=True))
        return values.reshape(attributes["dim"], order="F") if "dim" in attributes else values

    def _vector(self, kind: int, length: int) -> Any:
        if kind == _DOUBLES:
            return np.frombuffer(self._take(8 * length))
        if kind == _INTEGERS:
            return [self._integer() for _ in range(length)]
        if kind in (_TEXTS, _LIST):
            return [self.item() for _ in range(length)]
        raise TypeError(f"R sent an object of type {kind}, which bridge.R should have refused.")

    def _integer(self) -> int:
        return _INTEGER.unpack(self._take(_INTEGER.size))[0]

    def _take(self, length: int) -> bytes:
        self._position += length
        return self._data[self._position - length : self._position]
