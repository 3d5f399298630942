"""Monte Carlo: how often supF(1) rejects a true null at 5%, with heteroskedastic errors."""

import numpy as np
import pandas as pd

import pyregime as pr

DRAWS = 1000


def garch(shocks):
    errors, variance = np.empty(len(shocks)), 1.0
    for t, shock in enumerate(shocks):
        errors[t] = np.sqrt(variance) * shock
        variance = 0.05 + 0.15 * errors[t] ** 2 + 0.8 * variance
    return errors


def pvalues(seed, nobs):
    x, shocks = np.random.default_rng(seed).standard_normal((2, nobs))
    X = np.column_stack([np.ones(nobs), x])
    designs = {
        "one variance": shocks,
        "spread in proportion to |x|": np.abs(x) * shocks,
        "GARCH(1, 1)": garch(shocks),
        "spread triples halfway": np.where(np.arange(nobs) < nobs // 2, 1, 3) * shocks,
    }
    return {
        (name, cov_type): pr.break_tests(errors, X, 1, cov_type=cov_type).pvalue
        for name, errors in designs.items()
        for cov_type in ("nonrobust", "robust")
    }


def rejections(nobs, draws):
    return (pd.DataFrame([pvalues(seed, nobs) for seed in range(draws)]) <= 0.05).mean()


if __name__ == "__main__":
    print(pd.DataFrame({f"n = {nobs}": 100 * rejections(nobs, DRAWS) for nobs in (200, 1000)}))
