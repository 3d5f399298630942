"""Monte Carlo: ARFIMA's intervals with regressors, under normal and under GARCH errors."""

import numpy as np
import pandas as pd
from common import parse_draws, repeat

import pyregime as pr

NOBS, D = 1000, 0.3
GARCH = {"omega": 0.05, "arch": 0.1, "beta": 0.85, "nu": 8}
TRUTH = {"d": D, "noise": 1.0, "walk": 1.0, "step": 1.0, "sigma2": 1.0}


def covered(seed, errors):
    noise, steps = np.random.default_rng([seed, 1]).standard_normal((2, NOBS))
    exog = pd.DataFrame(
        {"noise": noise, "walk": steps.cumsum(), "step": np.arange(NOBS) > NOBS / 2}
    )
    exog = exog.astype(float)
    if errors == "normal":
        u = pr.ARFIMA.simulate({"d": D}, NOBS, seed=seed)
    else:
        u = pr.SEMIFARMA.simulate(GARCH | {"d": D}, NOBS, "garch", "t", seed=seed)
    model, row = pr.ARFIMA(u + exog.sum(axis=1), exog=exog), {}
    for cov_type in ("nonrobust", "robust"):
        interval = model.fit(cov_type=cov_type).conf_int()
        for name, true in TRUTH.items():
            row[f"{cov_type} {name}"] = 100.0 * (
                interval["lower"][name] <= true <= interval["upper"][name]
            )
    return row


if __name__ == "__main__":
    draws = parse_draws(__doc__, 400)
    coverage = {errors: repeat(covered, draws, errors).mean() for errors in ("normal", "GARCH")}
    print(pd.DataFrame(coverage).round(1))
