"""The child process that holds R. It runs as a script, and needs nothing but rpy2."""

import importlib.metadata
import os
import shutil
import signal
import socket
import sys
import threading
import time
from typing import TYPE_CHECKING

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
        scope = rinterface.baseenv["new.env"]()
        rinterface.baseenv["sys.source"](bridge_script, scope)
        self._handle = scope["answer"]
        self.version = scope["start_bridge"](library)[0]

    def handle(self, request: bytes) -> bytes:
        """Run one serialised request. R's errors and warnings come back inside the reply."""
        reply = self._handle(self._r.ByteSexpVector(request))
        # Not reply.memoryview(): each call drops a reference to None, and Python 3.11 aborts
        # after a few thousand.
        return self._c.ffi.buffer(self._c.RAW(reply.__sexp__._cdata), len(reply))[:]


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
        protocol.send(channel, (rpy2_version() or "").encode())
        r = EmbeddedR(bridge_script, library)
        protocol.send(channel, r.version.encode())
        while True:
            protocol.send(channel, r.handle(protocol.receive(channel)))
    except (EOFError, ConnectionError):
        leave()


if __name__ == "__main__":
    serve(*sys.argv[1:])
