"""The native engines of the searches for breaks, and the call that runs either engine."""

from typing import Any

import numpy as np

from pyregime.breaks.inputs import refuse_exact_fit
from pyregime.breaks.regression import BrokenRegression
from pyregime.breaks.result import criteria, date_bounds
from pyregime.bridge.dispatch import rerun, run, run_quietly
from pyregime.core.errors import RCrashError, RError, RTimeoutError, warn
from pyregime.core.registry import Fields, Method, Options, ResultType
from pyregime.core.sample import Sample


def estimates(regression: BrokenRegression, options: Options) -> Fields:
    """The fields of `bai_perron`."""
    ssr, partitions = regression.partitions(options["max_breaks"])
    scores, n_breaks = criteria(regression, ssr), options["n_breaks"]
    if n_breaks is None and options["criterion"] == "sequential":
        n_breaks, critical = 0, options["critical"]
        while (
            n_breaks < len(critical)
            and regression.next_sup_f(partitions[n_breaks]) > critical[n_breaks]
        ):
            n_breaks += 1
    elif n_breaks is None:
        n_breaks = int(np.argmin(scores[options["criterion"]]))
    return {
        "breaks": partitions[n_breaks],
        "partitions": partitions,
        "ssr_by_breaks": ssr,
        "bic_by_breaks": scores["bic"],
        "bounds": date_bounds(regression, partitions[n_breaks], 0.05).ravel(),
    }


def statistics(regression: BrokenRegression, options: Options) -> Fields:
    """The fields of `break_tests`."""
    ssr, partitions = regression.partitions(options["max_breaks"])
    refuse_exact_fit(ssr.min(), regression.y, regression.regressors, "a regression with breaks")
    return {
        "sup_f": [regression.sup_f(breaks) for breaks in partitions[1:]],
        "sequential": [regression.next_sup_f(breaks) for breaks in partitions[1:-1]],
    }


def run_with_stand_in(
    method: Method[ResultType], sample: Sample, engine: str | None, /, **options: Any
) -> ResultType:
    """Like `run`, but the own R reference also stands in where mbreaks fails on the data."""
    try:
        return run(method, sample, engine, **options)
    except (RCrashError, RTimeoutError):
        raise
    except RError:
        *preferred, stand_in = method.routines(options)
        if not preferred:
            raise
    result = rerun(run_quietly(method, sample, "native", **options), routine=stand_in)
    for flag in result.flags():
        warn(flag)
    return result
