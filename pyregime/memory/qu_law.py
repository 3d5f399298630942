"""The limiting law of Qu's statistic under true long memory."""

import functools

import numpy as np

from pyregime.core.frozen import FloatArray

_DRAWS, _STEPS = 40_000, 200


@functools.lru_cache(maxsize=8)
def null_draws(trim: float) -> FloatArray:
    r"""Draws of the supremum of :math:`\int_0^r (1 + \log s) \, dW`, less what estimation takes."""
    # A fixed stream makes this a table: the same statistic always gets the same p-value.
    rng = np.random.Generator(np.random.PCG64(0))
    edges = np.geomspace(trim, 1, _STEPS)
    drift, energy = edges * np.log(edges), edges * (1 + np.log(edges) ** 2)
    widths, drifts, energies = (np.diff(total, prepend=0) for total in (edges, drift, energy))
    shocks = rng.standard_normal((_DRAWS, _STEPS))
    scores = np.cumsum(shocks * np.sqrt(energies), axis=1)
    loadings = drifts / np.sqrt(energies)
    unexplained = np.sqrt(widths.sum() - loadings @ loadings)
    level = shocks @ loadings + unexplained * rng.standard_normal(_DRAWS)
    paths = scores - np.outer(level, drift) - np.outer(scores[:, -1], energy)
    # A path seen at steps falls short of its supremum by 0.5826 steps' deviations.
    return (np.abs(paths[:, 1:]) + 0.5826 * np.sqrt(energies[1:])).max(axis=1)
