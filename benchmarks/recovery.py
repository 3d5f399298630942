"""Monte Carlo: recovery and interval coverage of ARFIMA, HYGARCH, SEMIFARMA and SDAR."""

import warnings

import numpy as np
from arch.univariate import ConstantMean, StudentsT
from common import accuracy, parse_draws, repeat, score, show

import pyregime as pr

ARFIMA = {"d": 0.3, "ar.L1": 0.3, "sigma2": 1.0}
HYGARCH = {"mu": 0.05, "omega": 0.05, "phi": 0.2, "d": 0.5, "beta": 0.55, "alpha": 0.92, "nu": 8}
SEMIFARMA = {"d": 0.15, "ma.L1": 0.2, "omega": 0.05, "phi": 0.2, "d_vol": 0.5, "beta": 0.55}
SEMIFARMA |= {"alpha": 0.92}
SDAR = {"alpha": 0.2, "gamma0": 0.4, "gamma1": 0.3, "r": 1.0, "sigma": 1.0}
PUBLISHED_SDAR = {
    "alpha": -1.5856,
    "gamma0": 0.3734,
    "gamma1": 0.0649,
    "r": 0.3198,
    "sigma": 0.5134,
}


def arfima(seed, truth, nobs):
    return score(pr.ARFIMA(pr.ARFIMA.simulate(truth, nobs, seed=seed), (1, 0)).fit(), truth)


def hygarch(seed, truth, nobs):
    def model(y):
        return ConstantMean(y, volatility=pr.HYGARCH(), distribution=StudentsT(seed=seed))

    with warnings.catch_warnings(action="ignore"):
        fit = model(model(None).simulate(list(truth.values()), nobs, burn=2000)["data"]).fit(
            disp="off"
        )
        return score(fit, truth)


def semifarma(seed, truth, nobs):
    y = pr.SEMIFARMA.simulate(truth, nobs, trend=lambda x: np.sin(2 * np.pi * x), seed=seed)
    return score(pr.SEMIFARMA(y, (0, 1)).fit(), truth)


def sdar(seed, truth, nobs):
    return score(pr.SDAR(pr.SDAR.simulate(truth, nobs, seed=seed)).fit(), truth)


if __name__ == "__main__":
    draws = parse_draws(__doc__, 100)
    for title, study, truth, nobs in (
        ("ARFIMA, exact", arfima, ARFIMA, 2000),
        ("HYGARCH through arch", hygarch, HYGARCH, 10_000),
        ("SEMIFARMA-HYGARCH, with a sine trend", semifarma, SEMIFARMA, 10_000),
        ("SDAR", sdar, SDAR, 10_000),
        ("SDAR at the paper's CAC estimates", sdar, PUBLISHED_SDAR, 778),
    ):
        table = accuracy(repeat(study, draws, truth, nobs), truth)
        show(f"{title}: n = {nobs}, {draws} draws", table.assign(truth=truth))
