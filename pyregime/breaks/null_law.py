"""The law of the supF statistics with no break, for any number of regressors and any trimming."""

import functools
from typing import Any

import numpy as np

from pyregime.core.frozen import FloatArray
from pyregime.engines.parallel import thread_map
from pyregime.numerics.kernels import vector_kernel

DRAWS = 20_000
_FINEST = 1000  # The steps of Bai and Perron's own tables.
_LANES = 100


def null_draws(nobs: int, shortest: int, regressors: int, max_breaks: int) -> FloatArray:
    """A row of draws of supF(k) for each k from 1.

    A sample of up to 1000 is simulated at its own length, which removes the bias of a finer grid.
    """
    steps = min(nobs, _FINEST)
    return _simulate(steps, max(shortest * steps // nobs, 1), regressors, max_breaks)


def null_steps(nobs: int, regressors: int, count: int) -> FloatArray:
    """The steps of the walks behind the first few of `null_draws`, by step, regressor and draw."""
    return _steps(0, min(nobs, _FINEST), regressors)[1:, :, :count].astype(np.float64)


def tail_share(draws: FloatArray, statistic: Any) -> Any:
    """The p-value along the last axis, which is never below 1 / (DRAWS + 1)."""
    return (1 + (draws >= np.asarray(statistic)[..., None]).sum(axis=-1)) / (1 + DRAWS)


def _steps(block: int, steps: int, regressors: int) -> Any:
    # A fixed stream makes this a table: the same statistic always gets the same p-value.
    normals = np.random.Generator(np.random.PCG64(block)).standard_normal(
        (steps + 1, regressors, _LANES), dtype=np.float32
    )
    normals[0] = 0
    return normals


@functools.lru_cache(maxsize=16)
def _simulate(steps: int, shortest: int, regressors: int, max_breaks: int) -> FloatArray:
    def block(number: int) -> FloatArray:
        walks = _steps(number, steps, regressors).cumsum(axis=0)
        explained = _most_explained(walks, shortest, max_breaks)
        return explained[1:] - explained[0]

    gains = np.hstack(thread_map(block, range(DRAWS // _LANES)))
    return gains / np.arange(1, max_breaks + 1, dtype=np.float64)[:, None]


@vector_kernel
def _most_explained(walks: Any, shortest: int, max_breaks: int) -> FloatArray:
    """What a mean with 0, 1, ... breaks can explain, by dynamic programming on many walks."""
    steps, (_, regressors, lanes) = len(walks) - 1, walks.shape
    best = np.full((max_breaks + 1, steps + 1, lanes), -1.0, dtype=np.float32)
    gain = np.empty(lanes, dtype=np.float32)
    for start in range(steps - shortest + 1):
        if 0 < start < shortest:
            continue
        for end in range(start + shortest, steps + 1):
            if end < steps and (end > steps - shortest or (start and max_breaks == 1)):
                continue
            for lane in range(lanes):
                gain[lane] = 0
            weight = np.float32(1 / (end - start))
            for q in range(regressors):
                for lane in range(lanes):
                    rise = walks[end, q, lane] - walks[start, q, lane]
                    gain[lane] += weight * rise * rise
            for lane in range(0 if start else lanes):
                best[0, end, lane] = gain[lane]
            for level in range(1, min(max_breaks - (end < steps), start // shortest) + 1):
                before, after = best[level - 1, start], best[level, end]
                for lane in range(lanes):
                    total = before[lane] + gain[lane]
                    after[lane] = total if total > after[lane] else after[lane]
    return best[:, steps]
