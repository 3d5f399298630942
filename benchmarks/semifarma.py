"""SEMIFARMA's defaults: its d, its choice of differences and orders, and its forecast intervals."""

import argparse
import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import repeat, show

import pyregime as pr

TRENDS = {
    "none": lambda x: 0 * x,
    "sine": lambda x: 2 * np.sin(2 * np.pi * x),
    "ramp": lambda x: 2 * np.tanh(8 * (x - 0.5)),
    "tall sine": lambda x: 10 * np.sin(2 * np.pi * x),
}
NOISES = [(0.3, 0.3), (0.1, 0.6), (0.4, 0.0), (0.0, 0.3), (0.2, -0.3), (-0.2, 0.5)]
# Each has a number of differences, then d, the AR coefficient and the trend of what they leave.
PROCESSES = {
    "random walk": (1, 0.0, 0.0, "none"),
    "random walk, AR(0.5) steps": (1, 0.0, 0.5, "none"),
    "d = 0.7": (1, -0.3, 0.0, "none"),
    "white noise, tall sine": (0, 0.0, 0.0, "tall sine"),
    "d = 0.3, sine": (0, 0.3, 0.0, "sine"),
    "d = 0.4": (0, 0.4, 0.0, "none"),
    "d = 0.3, AR(0.3), sine": (0, 0.3, 0.3, "sine"),
    "AR(0.8)": (0, 0.0, 0.8, "none"),
    "AR(0.9)": (0, 0.0, 0.9, "none"),
    "AR(0.95)": (0, 0.0, 0.95, "none"),
}
WINDOW, HORIZON = 500, 20
FAR_OFF = 0.3


def draw(seed, nobs, differences, d, ar, trend):
    noise = pr.ARFIMA.simulate({"d": d, "ar.L1": ar}, nobs, seed=seed).to_numpy()
    values = noise + TRENDS[trend](np.arange(1, nobs + 1) / nobs)
    return values.cumsum() if differences else values


def memory(seed, d, ar, trend, volatility):
    fit = pr.SEMIFARMA(draw(seed, 1000, 0, d, ar, trend), (1, 0), volatility).fit()
    # The order of integration, so that a wrong difference counts as the error that it is.
    error = fit.differences + fit.params["d"] - d
    return {
        "error": error,
        "covers": np.nan if np.isnan(fit.bse["d"]) else float(abs(error) < 1.96 * fit.bse["d"]),
        "flagged": any("d = " in text or "difference" in text for text in fit.provenance.warnings),
    }


def study_memory(draws):
    designs = [(*noise, trend, "constant") for noise in NOISES for trend in TRENDS]
    designs += [(0.3, 0.3, "sine", "hygarch"), (0.1, 0.6, "ramp", "hygarch")]
    rows = {}
    for design in designs:
        table = repeat(memory, draws, *design)
        far_off = table["error"].abs() > FAR_OFF
        rows[design] = {
            "median error": table["error"].median(),
            "coverage %": 100 * table["covers"].mean(),
            "no interval": table["covers"].isna().sum(),
            "far off": far_off.sum(),
            "of them flagged": table["flagged"][far_off].sum(),
            "others flagged": table["flagged"][~far_off].sum(),
        }
    table = pd.DataFrame(rows).T.rename_axis(["d", "AR", "trend", "volatility"])
    show(f"d of SEMIFARMA(1, d, 0): n = 1000, {draws} draws", table)
    print(table.iloc[:, 2:].sum().to_string())


def differencing(seed, nobs, process):
    model = pr.SEMIFARMA(draw(seed, nobs, *process), volatility="constant", trend="none", d=0)
    fit = model.fix({"omega": 1})
    in_doubt = any("whether to difference" in text for text in fit.provenance.warnings)
    return {"differenced": fit.differences, "in doubt": in_doubt}


def study_differences(draws):
    columns = {
        nobs: pd.DataFrame(
            {name: repeat(differencing, draws, nobs, p).mean() for name, p in PROCESSES.items()}
        ).T
        for nobs in (200, 500, 1000)
    }
    show(f"Differences, in % of {draws} draws", 100 * pd.concat(columns, axis=1))


def selection(seed, trend):
    y = draw(seed, 1000, 0, 0.3, 0.0, trend)
    return {"adds terms": any(pr.select_semifarma(y, volatility="constant").best.options["order"])}


def study_orders(draws):
    rows = {trend: repeat(selection, draws, trend).sum() for trend in ("none", "sine")}
    show(f"Orders up to (2, 2) for d = 0.3: n = 1000, {draws} draws", pd.DataFrame(rows).T)


def interval(position, windows, settings):
    window = windows[position]
    fit = pr.SEMIFARMA(window[:WINDOW], **settings).fit()
    lower, upper = fit.forecast(HORIZON).conf_int().iloc[-1]
    return {"coverage": lower < window[-1] < upper, "differenced": fit.differences}


def study_intervals(folder):
    length = WINDOW + HORIZON
    walks = [draw(seed, length, *PROCESSES["random walk"]) for seed in range(300)]
    prices = [np.log(pr.read_series(path).to_numpy()) for path in sorted(folder.glob("*.csv"))]
    real = [p[i : i + length] for p in prices for i in range(0, len(p) - length, WINDOW)]
    with_ar = {"order": (1, 0), "volatility": "constant"}
    designs = {
        "random walks, (1, 0), constant variance": (walks, with_ar),
        "log prices, (1, 0), constant variance": (real, with_ar),
        "log prices, all defaults": (real, {}),
    }
    rows = {
        f"{len(windows)} {name}": 100 * repeat(interval, len(windows), windows, settings).mean()
        for name, (windows, settings) in designs.items()
    }
    show(f"The 95% interval {HORIZON} steps after {WINDOW}, in %", pd.DataFrame(rows).T)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    data = os.environ.get("PYREGIME_DATA")
    parser.add_argument("data", nargs="?", default=data, help="a folder that holds prices/*.csv")
    parser.add_argument("--draws", type=int, default=50)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", pr.PyregimeWarning)
    study_memory(arguments.draws)
    study_differences(4 * arguments.draws)
    study_orders(max(arguments.draws // 2, 1))
    if arguments.data:
        study_intervals(Path(arguments.data) / "prices")
    else:
        print("\nFor forecast intervals, give a data folder or set PYREGIME_DATA.")
