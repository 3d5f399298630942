"""What the studies share."""

import argparse
import os
import platform
import statistics
import time
import tracemalloc

import numpy as np
import pandas as pd

import pyregime as pr
from pyregime.core.parallel import parallel_map


def parse_draws(description, default):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--draws", type=int, default=default)
    return parser.parse_args().draws


def repeat(function, draws, *arguments):
    """One row for each seed from 0. A draw that is refused is counted, not hidden."""

    def one(seed):
        try:
            return function(seed, *arguments)
        except pr.InputError as error:
            return str(error)

    with pr.parallel():
        outcomes = parallel_map(one, range(draws))
    if refused := [outcome for outcome in outcomes if isinstance(outcome, str)]:
        print(f"{len(refused)} of {draws} draws were refused, as in: {refused[0]}")
    return pd.DataFrame([outcome for outcome in outcomes if not isinstance(outcome, str)])


def score(fit, truth):
    """Each parameter's error, and whether its 95% interval covers. No interval does not cover."""
    interval = fit.conf_int()
    row = {}
    for name, value in truth.items():
        row[f"error {name}"] = fit.params[name] - value
        row[f"covers {name}"] = interval.loc[name, "lower"] <= value <= interval.loc[name, "upper"]
    return row


def accuracy(scores, names):
    """Bias, RMSE and coverage of each parameter."""
    errors = scores[[f"error {name}" for name in names]].to_numpy()
    columns = {
        "bias": errors.mean(axis=0),
        "RMSE": np.sqrt((errors**2).mean(axis=0)),
        "median |error|": np.median(np.abs(errors), axis=0),
        "coverage %": 100 * scores[[f"covers {name}" for name in names]].mean().to_numpy(),
    }
    return pd.DataFrame(columns, list(names))


def show(title, table):
    print(f"\n{title}\n{table.to_string(float_format='{:.4g}'.format)}", flush=True)


def median_seconds(function, repeats):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def peak_megabytes(function):
    """What NumPy, Numba and Python allocate at the most during a call."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def machine():
    return f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
