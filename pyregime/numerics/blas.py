"""Keeping BLAS to one thread."""

import contextlib
import functools
import os
import threading
from collections.abc import Iterator
from typing import Any

_lock = threading.Lock()
_holders = 0
_limit: Any = None


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS, for the whole process, until the last such block in any thread ends.

    Its threads sum in an order that depends on their number, which changes last digits. Between
    small products they also spin, which slows the work around them.
    """
    global _holders, _limit
    with _lock:
        if not _holders:
            _limit = _libraries().limit(limits=1)
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limit.restore_original_limits()


@functools.cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401 (SciPy has its own BLAS, which must be loaded to be found.)
    import threadpoolctl

    return threadpoolctl.ThreadpoolController().select(user_api="blas")


if hasattr(os, "register_at_fork"):  # A child must not inherit the lock while it is held.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )
