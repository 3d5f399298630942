"""The one way that loops are compiled.

Kernels spell out their loops: Numba takes seconds to compile array arithmetic or the assignment of
an array to a slice, and each user would wait for that once.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function on first use, and cache it on disk."""
    return _compile(function, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """Like `kernel`, but sums may be reordered so that they run on vector instructions.

    No kernel may call one. The caller would get a copy that is optimised again, and last digits
    would differ between the process that compiles it and those that read it from the cache.
    """
    return _compile(function, fastmath={"reassoc", "contract"})


def _compile(function: Function, fastmath: bool | set[str]) -> Function:
    settings = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    try:
        return cast(Function, numba.njit(cache=True, **settings)(function))
    except RuntimeError:  # No folder is writeable, so each process compiles for itself.
        return cast(Function, numba.njit(**settings)(function))
