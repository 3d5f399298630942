"""The law of the largest chi-squared statistic over a range of sample splits."""

from typing import Any

import numpy as np
from scipy import linalg, special

_CELLS = 300


def sup_chi2_sf(statistic: float, df: int, span: float) -> float:
    r"""The chance that :math:`|B(s)|^2 / (s(1-s))` exceeds `statistic` for some split ``s``.

    ``B`` is a Brownian bridge of dimension `df`, and `span` is the distance between the first
    and last split in log-odds. On that time scale the root of the ratio is a stationary radial
    Ornstein-Uhlenbeck process, so this is a first-passage probability. It is found from the
    diffusion equation, by finite volumes.
    """
    at_start = float(special.chdtrc(df, max(statistic, 0.0)))
    if span <= 0 or at_start > 1 - 1e-12:
        return at_start
    if at_start < 1e-9:
        # Beyond the solver's precision; the leading terms of the tail are within 1% here.
        density = np.exp(_log_radial_density(np.sqrt(statistic), df)) / (2 * np.sqrt(statistic))
        return float(density * ((statistic - df) * span + 4))
    coarse, fine = (_crossing(statistic, df, span, cells) for cells in (_CELLS // 2, _CELLS))
    return float(np.clip(at_start + (4 * fine - coarse) / 3, 0, 1))


def _log_radial_density(radius: Any, df: int) -> Any:
    constant = (1 - df / 2) * np.log(2) - special.gammaln(df / 2)
    return constant + (df - 1) * np.log(radius) - radius**2 / 2


def _crossing(statistic: float, df: int, span: float, cells: int) -> float:
    """The chance of starting below the barrier and reaching it within the span."""
    # The process is almost never below `floor`, where its density could underflow.
    floor = np.sqrt(2 * special.gammaincinv(df / 2, 1e-20))
    edges, width = np.linspace(floor, np.sqrt(statistic), cells + 1, retstep=True)
    mass = width * np.exp(_log_radial_density(edges[1:] - width / 2, df))
    flow = 0.5 * np.exp(_log_radial_density(edges[1:], df)) / width
    flow[-1] *= 2  # The absorbing barrier is half a cell from the last centre.
    outflow = (flow + np.append(0, flow[:-1])) / mass
    rates, modes = linalg.eigh_tridiagonal(outflow, -flow[:-1] / np.sqrt(mass[1:] * mass[:-1]))
    # Each mode's loss is taken from its flow through the barrier, which stays precise in the tail.
    leak = flow[-1] * modes[-1] / np.sqrt(mass[-1])
    return float((np.sqrt(mass) @ modes * leak) @ (span * special.exprel(-rates * span)))
