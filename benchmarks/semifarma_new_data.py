"""SEMIFARMA's intervals: one step ahead on appended data, and for regressors beside a trend."""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

import pyregime as pr

GARCH = {"omega": 0.1, "arch": 0.1, "beta": 0.8}
TRENDS = {"line": lambda x: 10 * x, "sine": lambda x: 2 * np.sin(2 * np.pi * x)}


def coverage(y, new, **settings):
    whole = pr.SEMIFARMA(y[:-new], **settings).fit().append(y[-new:])
    made = [whole._forecast_at(t, 1) for t in range(len(y) - new, len(y))]
    points, spreads = np.hstack([(each.point, each.spread) for each in made])
    return np.mean(np.abs(y[-new:] - points) < 1.96 * spreads)


def slopes(seed, d):
    shocks = np.random.default_rng([seed, 9]).standard_normal((3, 1000))
    exog = pd.DataFrame(
        {
            "trending": shocks[0] + TRENDS["sine"](np.arange(1000) / 1000),
            "AR(0.9)": signal.lfilter([1], [1, -0.9], shocks[1]),
            "walk": shocks[2].cumsum(),
        }
    )
    y = pr.SEMIFARMA.simulate(GARCH | {"d": d}, 1000, "garch", trend=TRENDS["sine"], seed=seed)
    fit = pr.SEMIFARMA(y + 0.5 * exog.sum(axis=1), volatility="garch", exog=exog).fit()
    t = ((fit.params - 0.5) / fit.bse)[exog.columns]
    flagged = any("smooth as" in text or "rests on" in text for text in fit.provenance.warnings)
    return {**(t.abs() < 1.96), **t.add_prefix("t "), "diff": fit.differences, "flag": flagged}


def simulated(d, trend, seed):
    return pr.SEMIFARMA.simulate(GARCH | {"d": d}, 1250, "garch", trend=trend, seed=seed).to_numpy()


if __name__ == "__main__":
    warnings.simplefilter("ignore", pr.PyregimeWarning)
    for name, trend in TRENDS.items():
        for d in (0.0, 0.3):
            covered = [coverage(simulated(d, trend, s), 250, volatility="garch") for s in range(20)]
            print(f"{name}, d = {d}: {np.mean(covered):.1%}")
    prices = [pr.read_series(path) for path in sorted(Path(sys.argv[1], "prices").glob("*.csv"))]
    real = [coverage(pr.log_returns(each).to_numpy()[-2500:], 500) for each in prices]
    print(f"{len(real)} series of returns: {np.mean(real):.1%}, {min(real):.1%} to {max(real):.1%}")
    for d in (0.0, 0.3):
        print(d, pd.DataFrame([slopes(seed, d) for seed in range(200)]).mean().round(3).to_dict())
