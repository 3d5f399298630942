"""The least-squares partition of a regression into segments, by dynamic programming."""

import numpy as np

from pyregime.core.frozen import FloatArray, IntArray
from pyregime.core.kernels import kernel
from pyregime.core.recursive import remaining_ssr, running_ssr
from pyregime.core.regression import conditioned


def best_partitions(
    design: FloatArray, response: FloatArray, shortest: int, max_breaks: int
) -> tuple[FloatArray, list[tuple[int, ...]]]:
    """The smallest sum of squares and its breaks, for each number of breaks from zero."""
    columns, centred = conditioned(design, response)
    nobs = len(response)
    last_segment = remaining_ssr(columns, centred)
    cost, previous = _best_prefixes(columns, centred, shortest, max(max_breaks, 1))
    ssr: list[float] = [last_segment[0]]
    partitions: list[tuple[int, ...]] = [()]
    for level in range(max_breaks):
        totals = (cost[level] + last_segment)[: nobs - shortest + 1]
        breaks = [int(totals.argmin())]
        ssr.append(totals[breaks[0]])
        for earlier in range(level, 0, -1):
            breaks.insert(0, int(previous[earlier, breaks[0]]))
        partitions.append(tuple(breaks))
    return np.array(ssr), partitions


@kernel
def _best_prefixes(
    design: FloatArray, response: FloatArray, shortest: int, levels: int
) -> tuple[FloatArray, IntArray]:
    """``cost[k, j]`` is the least SSR of the first ``j`` rows with ``k`` breaks.

    ``previous[k, j]`` is the last of those breaks. Starts are taken in ascending order, so the
    cost up to a start is final when it is reached, and no table of all segments is kept.
    """
    nobs = len(response)
    last_end = nobs - shortest
    cost = np.full((levels, nobs + 1), np.inf)
    previous = np.zeros((levels, nobs + 1), dtype=np.int64)
    cost[0, shortest:] = running_ssr(design, response)[shortest:]
    if levels == 1:
        return cost, previous
    for start in range(shortest, last_end - shortest + 1):
        segment = running_ssr(design[start:last_end], response[start:last_end])
        for level in range(1, min(levels, start // shortest + 1)):
            before = cost[level - 1, start]
            for end in range(start + shortest, last_end + 1):
                total = before + segment[end - start]
                if total < cost[level, end]:
                    cost[level, end] = total
                    previous[level, end] = start
    return cost, previous
