"""Monte Carlo: how often each linearity and break test rejects a true null at the 5% level."""

import numpy as np
import pandas as pd
from common import parse_draws, repeat, show
from scipy import signal

import pyregime as pr


def pvalues(seed, nobs):
    rng = np.random.default_rng(seed)
    noise = rng.standard_normal(nobs + 100)
    ar, noise = signal.lfilter([1], [1, -0.5], noise)[100:], noise[100:]
    lag = np.column_stack([np.ones(nobs), rng.standard_normal(nobs)])
    one_break = noise + 2 * (np.arange(nobs) >= nobs // 2)
    breaks = pr.break_tests(noise, max_breaks=3).table["pvalue"]
    tests = {
        "terasvirta_test": pr.terasvirta_test(ar, 2),
        "white_nn_test": pr.white_nn_test(ar, 2, seed=seed),
        "tsay_test": pr.tsay_test(ar, 2),
        "keenan_test": pr.keenan_test(ar, 2),
        "threshold_lr_test": pr.threshold_lr_test(ar, 2),
        "setar_test, fixed": pr.setar_test(ar, 2, draws=99, seed=seed),
        "setar_test, residual": pr.setar_test(ar, 2, draws=99, bootstrap="residual", seed=seed),
        "mcleod_li_test": pr.mcleod_li_test(noise),
        "chow_test": pr.chow_test(noise, nobs // 2, lag),
        "UDmax, two regressors": pr.break_tests(noise, lag, max_breaks=3),
        "UDmax, HAC, AR(1) errors": pr.break_tests(ar, max_breaks=3, cov_type="hac"),
    }
    row = {name: test.pvalue for name, test in tests.items()}
    row["bds_test, dimension 2, 1.5 s.d."] = pr.bds_test(noise, 2, 1.5).pvalue.iloc[0, 0]
    row |= breaks[["supF(1)", "supF(2)", "UDmax"]].to_dict()
    row["supF(2|1)"] = pr.break_tests(one_break, max_breaks=2).table["pvalue"]["supF(2|1)"]
    return row


if __name__ == "__main__":
    draws = parse_draws(__doc__, 2000)
    rates = {f"n = {n}": 100 * (repeat(pvalues, draws, n) <= 0.05).mean() for n in (200, 778)}
    show(f"Rejections, %: {draws} draws", pd.DataFrame(rates))
