"""The child process that holds R. It runs as a script, and needs nothing but rpy2."""

import importlib.metadata
import os
import shutil
import signal
import socket
import sys
import threading
import time
from array import array
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING or __package__:
    from pyregime.bridge import protocol
else:
    import protocol


class EmbeddedR:
    """R, reached through ``rpy2.rinterface`` alone, which both lines of rpy2 share."""

    def __init__(self, bridge_script: str, library: str) -> None:
        from rpy2 import rinterface
        from rpy2.rinterface_lib import callbacks, embedded, openrlib

        callbacks.consolewrite_print = callbacks.consolewrite_warnerror = lambda text: None
        embedded.set_initoptions(
            ("pyregime", "--quiet", "--no-save", "--no-restore", "--no-init-file", "--no-site-file")
        )
        rinterface.initr(interactive=False)
        self._r, self._c = rinterface, openrlib
        self._list = rinterface.baseenv["list"]
        self._array = rinterface.baseenv["array"]
        scope = rinterface.baseenv["new.env"]()
        rinterface.baseenv["sys.source"](bridge_script, scope)
        self._handle = scope["handle_request"]
        self.version = scope["start_bridge"](library)[0]

    def handle(self, request: dict[str, Any]) -> Any:
        """Run one request. R's errors and warnings come back inside the reply."""
        return self._from_r(self._handle(self._to_r(request)))

    def _to_r(self, value: Any) -> Any:
        if value is None:
            return self._r.NULL
        if isinstance(value, bool):
            return self._r.BoolSexpVector([value])
        if isinstance(value, int | float):
            return self._r.FloatSexpVector([value])
        if isinstance(value, str):
            return self._r.StrSexpVector([value])
        if isinstance(value, protocol.Doubles):
            vector = self._r.FloatSexpVector(array("d", value.data))
            return (
                self._array(vector, self._r.IntSexpVector(value.shape)) if value.shape else vector
            )
        if isinstance(value, dict):
            return self._list.rcall([(key, self._to_r(item)) for key, item in value.items()])
        return self._list(*map(self._to_r, value))

    def _from_r(self, value: Any) -> Any:
        types = self._r.RTYPES
        if value.typeof == types.NILSXP:
            return None
        if value.typeof == types.STRSXP:
            return value[0]
        if value.typeof == types.REALSXP:
            shape = tuple(value.do_slot("dim")) if "dim" in value.list_attrs() else ()
            # Not value.memoryview(): each call drops a reference to None, and Python 3.11 aborts
            # after a few thousand.
            start = self._c.REAL(value.__sexp__._cdata)
            return protocol.Doubles(self._c.ffi.buffer(start, 8 * len(value))[:], shape)
        items = [self._from_r(item) for item in value]
        if "names" in value.list_attrs():
            return dict(zip(value.do_slot("names"), items, strict=True))
        return items


def rpy2_version() -> str | None:
    """The version of the part of rpy2 that the worker uses, if it is installed."""
    for distribution in ("rpy2-rinterface", "rpy2"):
        try:
            return importlib.metadata.version(distribution)
        except importlib.metadata.PackageNotFoundError:
            continue
    return None


def die_with(parent: int) -> None:
    """Leave once the parent is gone, even in the middle of a call."""
    while os.getppid() == parent:
        time.sleep(0.2)
    leave()


def leave() -> None:
    """Clear up for a parent that could not, then end this process and its children."""
    shutil.rmtree(os.environ.get("PYREGIME_WORKER_FOLDER", ""), ignore_errors=True)
    os.killpg(0, signal.SIGKILL)


def serve(descriptor: str, parent: str, bridge_script: str, library: str) -> None:
    """Greet the parent, start R, then answer requests until the channel closes."""
    threading.Thread(target=die_with, args=(int(parent),), daemon=True).start()
    channel = socket.socket(fileno=int(descriptor))
    channel.setblocking(True)
    channel.set_inheritable(False)
    try:
        # Sent first, because starting R can end the process without an exception.
        protocol.send(channel, rpy2_version())
        r = EmbeddedR(bridge_script, library)
        protocol.send(channel, r.version)
        while True:
            protocol.send(channel, r.handle(protocol.receive(channel)))
    except (EOFError, ConnectionError):
        leave()


if __name__ == "__main__":
    serve(*sys.argv[1:])
