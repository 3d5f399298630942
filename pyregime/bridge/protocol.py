"""Messages between the parent and the worker: a JSON header, then raw float64 arrays.

The worker imports this file by itself, so it uses the standard library only.
"""

import json
import socket
import struct
from dataclasses import dataclass
from typing import Any

_LENGTHS = struct.Struct("<QQ")
_ARRAY = "\0array"  # No name in R can hold this character.
# Writing to a dead peer must raise, whoever handles SIGPIPE in this process.
_NO_SIGPIPE = getattr(socket, "MSG_NOSIGNAL", 0)


@dataclass(frozen=True)
class Doubles:
    """A float64 array in column order. `shape` is empty for a plain vector."""

    data: bytes
    shape: tuple[int, ...] = ()


def send(channel: socket.socket, message: Any) -> None:
    """Write one message made of dicts, lists, scalars, strings and `Doubles`."""
    body = bytearray()

    def set_aside(array: Doubles) -> dict[str, Any]:
        start = len(body)
        body.extend(array.data)
        return {_ARRAY: [start, len(body), array.shape]}

    header = json.dumps(message, default=set_aside).encode()
    channel.sendall(_LENGTHS.pack(len(header), len(body)) + header + body, _NO_SIGPIPE)


def receive(channel: socket.socket) -> Any:
    """Read one message, or raise EOFError if the other side has gone."""
    header_length, body_length = _LENGTHS.unpack(_read(channel, _LENGTHS.size))
    header, body = _read(channel, header_length), _read(channel, body_length)

    def restore(item: dict[str, Any]) -> Any:
        if _ARRAY not in item:
            return item
        start, stop, shape = item[_ARRAY]
        return Doubles(bytes(body[start:stop]), tuple(shape))

    return json.loads(header, object_hook=restore)


def _read(channel: socket.socket, length: int) -> bytearray:
    buffer = bytearray(length)
    unfilled = memoryview(buffer)
    while unfilled:
        count = channel.recv_into(unfilled)
        if count == 0:
            raise EOFError
        unfilled = unfilled[count:]
    return buffer
