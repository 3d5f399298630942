"""What the studies share."""

import argparse
import ctypes
import gc
import math
import os
import platform
import re
import statistics
import time
from pathlib import Path

import numpy as np
import pandas as pd

import pyregime as pr
from pyregime.engines.parallel import parallel_map

_MEASURABLE = platform.libc_ver()[0] == "glibc"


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


class PeakMemory:
    """How far a process's resident memory rises in a block, in MB. It needs Linux and glibc."""

    def __init__(self, pid="self"):
        self._folder, self.megabytes = Path(f"/proc/{pid}"), math.nan

    def __enter__(self):
        if _MEASURABLE:
            gc.collect()
            ctypes.CDLL(None).malloc_trim(0)  # Memory freed earlier would be reused unseen.
            (self._folder / "clear_refs").write_text("5")  # The peak starts again from here.
            self._before = self._peak()
        return self

    def __exit__(self, *_):
        if _MEASURABLE:
            self.megabytes = self._peak() - self._before

    def _peak(self):
        return int(re.search(r"VmHWM:\s*(\d+)", (self._folder / "status").read_text())[1]) / 1e3


def peak_megabytes(function):
    with PeakMemory() as peak:
        function()
    return peak.megabytes


def machine():
    return f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
