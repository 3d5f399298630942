"""Work spread over threads or processes, with results in the order of the input."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_CHUNK = 32


def thread_map(function: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    """Map a function that releases the GIL, on ``NUMBA_NUM_THREADS`` threads."""

    def run_chunk(start: int) -> list[Outcome]:
        return [function(item) for item in items[start : start + _CHUNK]]

    with ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS) as pool:
        chunks = pool.map(run_chunk, range(0, len(items), _CHUNK))
        return [outcome for chunk in chunks for outcome in chunk]


def parallel_map(
    function: Callable[[Item], Outcome], items: Iterable[Item], jobs: int = -1
) -> list[Outcome]:
    """Map a function in `jobs` processes; -1 means one for each core."""
    import joblib

    return joblib.Parallel(jobs)(map(joblib.delayed(function), items))
