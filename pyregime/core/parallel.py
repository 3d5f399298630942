"""One parallel map: in this process, on local cores, or on a Dask cluster."""

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

from pyregime.core import engines, options
from pyregime.core.errors import InputError, muted

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_CHUNK = 32
_workers: ContextVar[tuple[int, str | None]] = ContextVar("workers", default=(1, None))


@contextmanager
def parallel(jobs: int | None = -1, scheduler: str | None = None) -> Iterator[None]:
    """Spread bootstraps, backtests, Monte Carlo studies and batches over workers, for a block.

    A seed gives the same numbers for any number of workers. Each worker has its own R.

    Parameters
    ----------
    jobs : int, optional
        The number of local processes; -1 is one for each core, and None changes nothing.
    scheduler : str, optional
        The address of a Dask scheduler, in place of local processes.

    Examples
    --------
    >>> import pyregime as pr
    >>> y = pr.log_returns(pr.load_example("sp500")).abs()[:300]
    >>> with pr.parallel(jobs=1):
    ...     pr.setar_test(y, 2, bootstrap="residual", draws=99, seed=1).pvalue > 0
    True
    """
    if jobs is not None and options.integer("jobs", jobs, -1, 4096) == 0:
        raise InputError("jobs must be positive, or -1 for one on each core.")
    unchanged = jobs is None and scheduler is None
    token = _workers.set(_workers.get() if unchanged else (jobs or 1, scheduler))
    try:
        yield
    finally:
        _workers.reset(token)


def parallel_map(
    function: Callable[[Item], Outcome], items: Iterable[Item], progress: str | None = None
) -> list[Outcome]:
    """Map a function on the enclosing block's workers, and keep the order.

    Warnings are held back; results carry them. `progress` labels a bar shown on a terminal.
    """
    items = list(items)
    outcomes: list[Any] = [None] * len(items)
    for position, outcome in as_completed(function, items, progress):
        outcomes[position] = outcome
    return outcomes


def as_completed(
    function: Callable[[Item], Outcome], items: Sequence[Item], progress: str | None = None
) -> Iterator[tuple[int, Outcome]]:
    """Like `parallel_map`, but yield each position and outcome as soon as it is known."""
    jobs, scheduler = _workers.get()
    task = functools.partial(_run, function, engines.resolve_engine(None), engines.r_timeout())
    finished: Iterator[tuple[int, Outcome]]
    if scheduler is not None:
        finished = _on_dask(task, items, scheduler)
    elif jobs == 1:
        finished = map(task, enumerate(items))
    else:
        import joblib

        pool = joblib.Parallel(jobs, return_as="generator_unordered")
        finished = pool(map(joblib.delayed(task), enumerate(items)))
    if progress is None:
        return finished
    from rich.console import Console
    from rich.progress import track

    console = Console(stderr=True)
    hidden = not (console.is_terminal or console.is_jupyter)
    return iter(
        track(finished, progress, len(items), console=console, transient=True, disable=hidden)
    )


def child_seed(seed: int, *keys: int) -> int:
    """A seed for one piece of work, which depends only on which piece it is."""
    return int(np.random.SeedSequence(seed, spawn_key=keys).generate_state(1)[0] >> 1)


def thread_map(function: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    """Map a function that releases the GIL, on ``NUMBA_NUM_THREADS`` threads."""
    import numba

    def run_chunk(start: int) -> list[Outcome]:
        return [function(item) for item in items[start : start + _CHUNK]]

    with ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS) as pool:
        chunks = pool.map(run_chunk, range(0, len(items), _CHUNK))
        return [outcome for chunk in chunks for outcome in chunk]


def _run(
    function: Callable[[Item], Outcome],
    engine: str,
    timeout: float | None,
    numbered: tuple[int, Item],
) -> tuple[int, Outcome]:
    # A threaded BLAS sums in an order that depends on its threads, which would change last digits.
    with engines.engine(engine, timeout=timeout), parallel(1), muted(), _blas().limit(limits=1):
        return numbered[0], function(numbered[1])


@functools.cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401 (SciPy has its own BLAS, which must be loaded to be found.)
    import threadpoolctl

    return threadpoolctl.ThreadpoolController().select(user_api="blas")


def _on_dask(task: Callable[[Any], Any], items: Sequence[Any], scheduler: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise InputError('A scheduler needs Dask. Fix: pip install "dask[distributed]"') from None
    try:
        client = distributed.Client(scheduler, set_as_default=False, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        # Dask reruns the tasks of a worker that dies.
        futures = client.map(task, list(enumerate(items)), key="pyregime", pure=False)
        pending = distributed.as_completed(futures, loop=client.loop)
        del futures
        for future in pending:
            yield future.result()
