"""One worker process: starting it, talking to it and ending it."""

import contextlib
import os
import shlex
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from pyregime.bridge import protocol
from pyregime.bridge.locate import R_SCRIPTS, RInstallation, find_r, worker_python
from pyregime.core.errors import RCrashError, RTimeoutError, RUnavailableError

_START_SECONDS = 120
# These would change R's start-up, or tell rpy2 that the parent's R is already running here.
_NOT_INHERITED = ("R_DEFAULT_PACKAGES", "R_SESSION_INITIALIZED", "PYTHONSAFEPATH")


class WorkerProcess:
    """A running R, in a child process of its own."""

    def __init__(self) -> None:
        r = find_r()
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

    def request(self, message: Any, timeout: float | None) -> Any:
        """Send a request and wait for its reply. Any interruption ends the worker."""
        try:
            self._channel.settimeout(timeout)
            protocol.send(self._channel, message)
            return protocol.receive(self._channel)
        except BaseException as error:
            # A late reply would otherwise be taken for the answer to the next request.
            output = self._last_output()
            self.stop()
            if isinstance(error, TimeoutError):
                raise RTimeoutError(f"R passed its time limit of {timeout:g} s.") from None
            if isinstance(error, EOFError | ConnectionError):
                status = self._process.returncode
                raise RCrashError(f"R died during a call (status {status}). {output}") from None
            raise

    def stop(self) -> None:
        """End the worker and whatever it started."""
        if self._process.returncode is None:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, signal.SIGKILL)
            self._process.wait()
        self._release()

    def disown(self) -> None:
        """In a forked child, let go of the parent's worker without ending it."""
        self._channel.close()
        self._process.returncode = 0

    def _release(self) -> None:
        self._channel.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _spawn(self, r: RInstallation, descriptor: int) -> subprocess.Popen[bytes]:
        environment = {k: v for k, v in r.environment().items() if k not in _NOT_INHERITED}
        search_path = [str(r.home / "lib"), *filter(None, [environment.get("LD_LIBRARY_PATH")])]
        environment |= {
            "LD_LIBRARY_PATH": os.pathsep.join(search_path),
            "R_PROFILE_USER": os.devnull,
            "LC_ALL": "C.UTF-8",
            "LANGUAGE": "en",
            "TMPDIR": str(self._folder),
        }
        worker = Path(__file__).with_name("worker.py")
        arguments = (worker, descriptor, os.getpid(), R_SCRIPTS / "bridge.R", r.library)
        with (self._folder / "output").open("wb") as output:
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
        rpy2 = "(version unknown)"
        try:
            rpy2 = protocol.receive(self._channel)
            if rpy2 is None:
                raise RUnavailableError(f"rpy2 is not installed. Fix: {install}")
            return {"R": protocol.receive(self._channel), "rpy2": rpy2}
        except (EOFError, OSError):
            raise RUnavailableError(
                f"rpy2 {rpy2} cannot start R {r.version}: {self._last_output()} "
                f"Fix: {python} -m pip uninstall -y rpy2 rpy2-rinterface rpy2-robjects && {install}"
            ) from None

    def _last_output(self) -> str:
        with contextlib.suppress(OSError, IndexError):
            return (self._folder / "output").read_text(errors="replace").strip().splitlines()[-1]
        return "It printed nothing."
