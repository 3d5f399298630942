"""Messages between the parent and the worker: a length, then that many bytes.

The worker imports this file by itself, so it uses the standard library only.
"""

import socket
import struct

_LENGTH = struct.Struct("<Q")
# Writing to a dead peer must raise, whoever handles SIGPIPE in this process.
_NO_SIGPIPE = getattr(socket, "MSG_NOSIGNAL", 0)


def send(channel: socket.socket, message: bytes) -> None:
    """Write one message."""
    channel.sendall(_LENGTH.pack(len(message)) + message, _NO_SIGPIPE)


def receive(channel: socket.socket) -> bytes:
    """Read one message, or raise EOFError if the other side has gone."""
    return bytes(_read(channel, *_LENGTH.unpack(_read(channel, _LENGTH.size))))


def _read(channel: socket.socket, length: int) -> bytearray:
    buffer = bytearray(length)
    unfilled = memoryview(buffer)
    while unfilled:
        count = channel.recv_into(unfilled)
        if count == 0:
            raise EOFError
        unfilled = unfilled[count:]
    return buffer
