"""The least-squares partition of a regression into segments, by dynamic programming."""

from typing import NamedTuple, TypeAlias

import numpy as np

from pyregime.breaks.rounding import TIED, first_least
from pyregime.core.frozen import FloatArray, IntArray
from pyregime.numerics.kernels import vector_kernel
from pyregime.numerics.recursive import remaining_ssr, running_ssr
from pyregime.numerics.regression import COLLINEAR, conditioned

Breaks: TypeAlias = tuple[int, ...]

_LANES = 64


class Partitions(NamedTuple):
    """For each number of breaks from zero, the least SSR and the breaks that give it."""

    ssr: FloatArray
    breaks: list[Breaks]


def best_partitions(
    design: FloatArray, response: FloatArray, shortest: int, max_breaks: int, slack: float = 0.0
) -> Partitions:
    """The smallest sum of squares and its breaks, for each number of breaks from zero.

    Sums within `slack` of each other tie, and of tied breaks the earliest is taken.
    """
    columns, centred = conditioned(design, response)
    nobs = len(response)
    last_segment = remaining_ssr(columns, centred)
    cost, previous = _best_prefixes(columns, centred, shortest, max(max_breaks, 1), slack)
    ssr: list[float] = [last_segment[0]]
    partitions: list[Breaks] = [()]
    for level in range(max_breaks):
        totals = (cost[level] + last_segment)[: nobs - shortest + 1]
        breaks = [first_least(totals, slack)]
        ssr.append(totals[breaks[0]])
        for earlier in range(level, 0, -1):
            breaks.insert(0, int(previous[earlier, breaks[0]]))
        partitions.append(tuple(breaks))
    return Partitions(np.array(ssr), partitions)


def _best_prefixes(
    design: FloatArray, response: FloatArray, shortest: int, levels: int, slack: float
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
    # No start in a group can end a segment at another, so the group's costs are all final.
    group = min(_LANES, shortest)
    for first in range(shortest, last_end - shortest + 1, group):
        count = min(group, last_end - shortest + 1 - first)
        _extend(design, response, first, count, shortest, cost, previous, 1 - TIED, slack)
    return cost, previous


@vector_kernel
def _extend(
    design: FloatArray,
    response: FloatArray,
    first: int,
    count: int,
    shortest: int,
    cost: FloatArray,
    previous: IntArray,
    share: float,
    slack: float,
) -> None:
    """Lower the costs by the segments that begin at `count` starts from `first`.

    These are the rotations of `running_ssr`, with one start in each lane of a vector. A cost
    gives way only to one below its `share`, less `slack`.
    """
    width, levels = design.shape[1], min(len(cost), (first + count - 1) // shortest + 1)
    pivots, factor = np.zeros((width, _LANES)), np.zeros((width, width + 1, _LANES))
    row, before = np.empty((width + 1, _LANES)), np.full((levels, _LANES), np.inf)
    begun, weight, ssr = np.zeros(_LANES), np.empty(_LANES), np.zeros(_LANES)
    kept, gained = np.empty(_LANES), np.empty(_LANES)
    lanes = len(ssr)
    for t in range(first, len(response) - shortest):
        if t - first < count:
            begun[t - first] = 1.0
        for j in range(width + 1):
            value = design[t, j] if j < width else response[t]
            for b in range(lanes):
                row[j, b] = value
        for b in range(lanes):
            weight[b] = begun[b]
        for j in range(width):
            for b in range(lanes):
                lead, pivot = row[j, b], pivots[j, b]
                grown = pivot + weight[b] * lead * lead
                usable, reciprocal = grown >= COLLINEAR * COLLINEAR, 1.0 / grown
                kept[b] = pivot * reciprocal if usable else 1.0
                gained[b] = weight[b] * lead * reciprocal if usable else 0.0
                pivots[j, b] = grown if usable else pivot
                weight[b] *= kept[b]
            leads = row[j]
            for k in range(j + 1, width + 1):
                column, own = row[k], factor[j, k]
                for b in range(lanes):
                    incoming, old = column[b], own[b]
                    column[b] = incoming - leads[b] * old
                    own[b] = kept[b] * old + gained[b] * incoming
        for b in range(lanes):
            ssr[b] += weight[b] * row[width, b] * row[width, b]
        ripe = t + 1 - shortest - first
        for level in range(1, levels if ripe >= 0 else 0):
            if ripe < count:
                before[level, ripe] = cost[level - 1, first + ripe]
            least, lower = share * cost[level, t + 1] - slack, 0
            for b in range(lanes):
                lower += before[level, b] + ssr[b] < least
            for b in range(lanes if lower else 0):
                if before[level, b] + ssr[b] < share * cost[level, t + 1] - slack:
                    cost[level, t + 1] = before[level, b] + ssr[b]
                    previous[level, t + 1] = first + b
