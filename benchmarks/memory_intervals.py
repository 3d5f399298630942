"""Monte Carlo: how often the 95% intervals of d cover, and how often ARFIMA flags an edge."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from common import parse_draws, repeat, show
from scipy import signal

import pyregime as pr

TAPERS = ("bartlett", "cosine", "kolmogorov", "hurvich-chen")
ESTIMATORS = {
    "felw": pr.felw,
    "felw, linear trend": partial(pr.felw, trend_order=1),
    "felw, cubic trend": partial(pr.felw, trend_order=3),
    "exact_local_whittle": pr.exact_local_whittle,
    "local_whittle": pr.local_whittle,
    **{f"local_whittle, {taper}": partial(pr.local_whittle, taper=taper) for taper in TAPERS},
    "gph": pr.gph,
    "smoothed_gph": pr.smoothed_gph,
    "smoothed_gph, rectangular": partial(pr.smoothed_gph, window="rectangular"),
    "andrews_guggenberger": pr.andrews_guggenberger,
}
# d, the AR coefficient, and the AR order that is fitted.
STATIONARY = [(0.3, 0, 0), (0.4, 0, 0), (0.2, 0.5, 1), (0, 0.9, 1)]
NONSTATIONARY = [(0.5, 0, 0), (0.6, 0, 0), (1, 0, 0), (0.6, 0.3, 1), (1, 0, 1)]


def covers(seed, d, m):
    x = pr.ARFIMA.simulate({"d": d}, 500, seed=seed).to_numpy()
    intervals = {name: estimate(x, m=m).conf_int() for name, estimate in ESTIMATORS.items()}
    return {name: lower <= d <= upper for name, (lower, upper) in intervals.items()}


def flagged(seed, nobs):
    shocks, row = np.random.default_rng(seed).standard_normal(500 + nobs), {}
    for d, ar, order in STATIONARY + NONSTATIONARY:
        y = signal.lfilter([1], [1, -ar], pr.frac_diff(shocks, -d))[500:]
        flags = pr.ARFIMA(y, (order, 0)).fit().flags()
        edge = any(isinstance(flag, pr.BoundaryWarning) for flag in flags)
        row[f"d = {d}, AR {ar}, order ({order}, 0)"] = edge
    return row


if __name__ == "__main__":
    warnings.simplefilter("ignore", pr.PyregimeWarning)
    draws = parse_draws(__doc__, 2000)
    designs = [(0.3, 10), (0.3, 22), (0.3, 56), (0.45, 56)]
    coverage = {f"d = {d}, m = {m}": 100 * repeat(covers, draws, d, m).mean() for d, m in designs}
    show(f"Coverage, %: n = 500, {draws} draws", pd.DataFrame(coverage))
    rates = {f"n = {n}": 100 * repeat(flagged, draws // 20, n).mean() for n in (150, 500)}
    show(f"ARFIMA fits flagged, %: {draws // 20} draws", pd.DataFrame(rates))
