"""How long a call into R may take."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_seconds: ContextVar[float | None] = ContextVar("timeout", default=None)


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Set the limit for a block. None is no limit."""
    token = _seconds.set(seconds)
    try:
        yield
    finally:
        _seconds.reset(token)


def r_timeout() -> float | None:
    """The time limit of the enclosing block."""
    return _seconds.get()
