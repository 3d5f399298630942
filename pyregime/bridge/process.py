"""One worker process: starting it, talking to it and ending it."""

import contextlib
import os
import select
import shlex
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path

from pyregime.bridge import protocol
from pyregime.bridge.locate import R_SCRIPTS, RInstallation, find_r, worker_python
from pyregime.core.errors import RCrashError, RTimeoutError, RUnavailableError

_START_SECONDS = 120
_WATCH_SECONDS = 0.2
_FOREVER = 2e6  # Seconds; a socket's limit must fit in 32 bits of milliseconds.
# These would change R's start-up, or tell rpy2 that the parent's R is already running here.
_NOT_INHERITED = ("R_DEFAULT_PACKAGES", "R_SESSION_INITIALIZED", "PYTHONSAFEPATH")


class WorkerProcess:
    """A running R, in a child process of its own."""

    def __init__(self) -> None:
        r = find_r()
        self._stopped = False
        self._folder = Path(tempfile.mkdtemp(prefix="pyregime-"))
        self._channel, far_end = socket.socketpair()
        try:
            with far_end:
                self._process = self._spawn(r, far_end.fileno())
        except OSError as error:
            self._release()
            raise RUnavailableError(
                f"The R worker's Python cannot run ({error}). "
                "Fix: unset PYREGIME_R_PYTHON, or point it at a Python that has rpy2."
            ) from None
        try:
            self.versions = self._await_start(r)
            os.truncate(self._folder / "output", 0)  # It would not explain a later crash.
        except BaseException:
            self.stop()
            raise

    @property
    def pid(self) -> int:
        """The worker's process id."""
        return self._process.pid

    @property
    def alive(self) -> bool:
        """Whether the worker can take a request."""
        return self._process.poll() is None

    def request(self, message: bytes, timeout: float | None) -> bytes:
        """Send a request and wait for its reply. Any interruption ends the worker."""
        limit = min(timeout or _FOREVER, _FOREVER)
        deadline = time.monotonic() + limit
        try:
            self._channel.settimeout(limit)
            protocol.send(self._channel, message)
            return self._receive(deadline)
        except BaseException as error:
            # A late reply would otherwise be taken for the answer to the next request.
            output, closed = self._last_output(), self._stopped
            self.stop()
            # Before the deadline, a TimeoutError comes from the caller's own signal handler.
            if isinstance(error, TimeoutError) and time.monotonic() >= deadline:
                raise RTimeoutError(
                    f"R passed its time limit of {limit:g} s. "
                    'Fix: raise the timeout, or use engine="native".'
                ) from None
            if isinstance(error, EOFError | ConnectionError) or (
                closed and isinstance(error, OSError | ValueError)
            ):
                raise RCrashError(
                    f"R died during a call ({self._cause_of_death()}). {output} "
                    'Fix: call again, which starts a new R, or use engine="native".'
                ) from None
            raise

    def stop(self) -> None:
        """End the worker and whatever it started, which may have outlived it."""
        if not self._stopped:
            self._stopped = True
            # Also first, because a pool ends its processes while they are still exiting.
            shutil.rmtree(self._folder, ignore_errors=True)
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, signal.SIGKILL)
            self._process.wait()
            self._release()

    def disown(self) -> None:
        """In a forked child, let go of the parent's worker without ending it."""
        self._channel.close()
        self._stopped = True
        self._process.returncode = 0

    def _receive(self, deadline: float) -> bytes:
        # A fork of either process can hold the socket open, so a death may bring no end of file.
        incoming = select.poll()
        incoming.register(self._channel, select.POLLIN)
        while not incoming.poll(1000 * min(max(deadline - time.monotonic(), 0), _WATCH_SECONDS)):
            if not self.alive and not incoming.poll(0):
                raise EOFError
            if time.monotonic() >= deadline:
                raise TimeoutError
        return protocol.receive(self._channel)

    def _cause_of_death(self) -> str:
        status = self._process.wait()
        names = {-number: f"signal {number.name}" for number in signal.Signals}
        return names.get(status, f"status {status}")

    def _release(self) -> None:
        self._channel.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _spawn(self, r: RInstallation, descriptor: int) -> subprocess.Popen[bytes]:
        environment = {k: v for k, v in r.environment().items() if k not in _NOT_INHERITED}
        search_path = [str(r.home / "lib"), *filter(None, [environment.get("LD_LIBRARY_PATH")])]
        environment |= {
            "LD_LIBRARY_PATH": os.pathsep.join(search_path),
            # rpy2 also runs an Rscript of its own, which takes no flags from here.
            "R_PROFILE": os.devnull,
            "R_PROFILE_USER": os.devnull,
            "R_ENVIRON_USER": os.devnull,
            "PYREGIME_USER_RENVIRON": environment.get("R_ENVIRON_USER", ""),
            "LC_ALL": "C.UTF-8",
            "LANGUAGE": "en",
            "TMPDIR": str(self._folder),
            "PYREGIME_WORKER_FOLDER": str(self._folder),
        }
        worker = Path(__file__).with_name("worker.py")
        arguments = (worker, descriptor, os.getpid(), R_SCRIPTS / "bridge.R", r.searched_library)
        with (self._folder / "output").open("ab") as output:
            return subprocess.Popen(
                [worker_python(), *map(str, arguments)],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env=environment,
                pass_fds=[descriptor],
                start_new_session=True,  # Ctrl-C goes to the parent, which decides.
            )

    def _await_start(self, r: RInstallation) -> dict[str, str]:
        python = shlex.quote(worker_python())
        install = f"{python} -m pip install --no-cache-dir '{r.rpy2_requirement}'"
        self._channel.settimeout(_START_SECONDS)
        deadline = time.monotonic() + _START_SECONDS
        rpy2 = "(version unknown)"
        try:
            rpy2 = self._receive(deadline).decode()
            if not rpy2:
                raise RUnavailableError(f"rpy2 is not installed. Fix: {install}")
            return {"R": self._receive(deadline).decode(), "rpy2": rpy2}
        except (EOFError, OSError):
            raise RUnavailableError(
                f"rpy2 {rpy2} cannot start R {r.version}: {self._last_output()} "
                f"Fix: {python} -m pip uninstall -y rpy2 rpy2-rinterface rpy2-robjects && {install}"
            ) from None

    def _last_output(self) -> str:
        with contextlib.suppress(OSError, IndexError):
            lines = (self._folder / "output").read_text(errors="replace").strip().splitlines()
            return next((line for line in lines if line.startswith("Fatal ")), lines[-1])
        return "It printed nothing."
