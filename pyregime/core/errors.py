"""The errors that pyregime raises and the warnings that it gives."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from pyregime.display.text import printable

_PACKAGE_FOLDER = str(Path(__file__).parents[1] / "_")[:-1]
_muted: ContextVar[tuple[type[Warning], ...]] = ContextVar("muted", default=())


class PyregimeError(Exception):
    """Base of every error that pyregime raises."""

    def __str__(self) -> str:
        return printable(super().__str__(), keep="\n")  # It may quote a user's file.


class InputError(PyregimeError, ValueError):
    """The data or an option cannot be used."""


class RUnavailableError(PyregimeError):
    """R, rpy2 or an R package is needed and cannot run. The message gives the fix."""


class NotRecordedError(RUnavailableError, AssertionError):
    """R's answers are being replayed, and the recording could not have held this one."""


class RError(PyregimeError):
    """A call into R failed."""


class RCrashError(RError):
    """The R worker died during a call. The next call starts a new one."""


class RTimeoutError(RError, TimeoutError):
    """A call into R passed its time limit. The next call starts a new worker."""


class PyregimeWarning(UserWarning):
    """Base of every warning that pyregime gives."""

    def __str__(self) -> str:
        return printable(super().__str__(), keep="\n")


class DataWarning(PyregimeWarning):
    """The data have a flaw, such as rows of a file that were left out."""


class BoundaryWarning(PyregimeWarning):
    """An estimate lies on the edge of the range searched, so usual inference does not hold."""


class ConvergenceWarning(PyregimeWarning):
    """An optimiser stopped before it converged."""


class IdentificationWarning(PyregimeWarning):
    """The data can hardly tell some values of a parameter apart."""


class ExplosionWarning(PyregimeWarning):
    """A forecast, an impulse response or a simulation runs far beyond anything in the data."""


class RWarning(PyregimeWarning):
    """R gave a warning."""


class KnownDifferenceWarning(RWarning):
    """R's routine has a known fault on this input. The result still holds R's number."""


class SlowRWarning(RWarning):
    """R is about to take long over something that the native engine does quickly."""


@contextmanager
def muted(category: type[Warning] = PyregimeWarning) -> Iterator[None]:
    """Hold back warnings in this thread, and leave the process's filters alone."""
    token = _muted.set((*_muted.get(), category))
    try:
        yield
    finally:
        _muted.reset(token)


def warn(warning: PyregimeWarning) -> None:
    """Give a warning at the caller's own line, however deep in pyregime it arose."""
    if isinstance(warning, _muted.get()):
        return
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        level, frame = level + 1, frame.f_back
    warnings.warn(warning, stacklevel=level)
