"""Which engine a call uses, and how long R may take."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, TypeAlias

from pyregime.bridge.time_limit import r_timeout, time_limit
from pyregime.core import options

Engine: TypeAlias = Literal["native", "r"]
ENGINES: tuple[Engine, ...] = ("native", "r")

_engine: ContextVar[Engine] = ContextVar("engine", default="native")


@contextmanager
def engine(name: Engine, *, timeout: float | None = None) -> Iterator[None]:
    """Set the engine for a block, in the current thread or task.

    Parameters
    ----------
    name : {"native", "r"}
        Used by every call in the block that names no engine of its own.
    timeout : float, optional
        Seconds that each call into R may take before it raises `RTimeoutError`.
        By default there is no limit.

    Examples
    --------
    >>> import pyregime as pr
    >>> with pr.engine("native"):
    ...     pr.gph(pr.log_returns(pr.load_example("sp500"))).engine
    'native'
    """
    limit = r_timeout() if timeout is None else options.number("timeout", timeout, 0)
    engine_token = _engine.set(options.choice("engine", name, ENGINES))
    try:
        with time_limit(limit):
            yield
    finally:
        _engine.reset(engine_token)


def resolve_engine(name: str | None) -> Engine:
    """The engine named, or else that of the enclosing block."""
    return _engine.get() if name is None else options.choice("engine", name, ENGINES)
