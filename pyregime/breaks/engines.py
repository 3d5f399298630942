"""The native engines of the searches for breaks."""

import numpy as np

from pyregime.breaks.inputs import refuse_exact_fit
from pyregime.breaks.regression import BrokenRegression
from pyregime.breaks.result import criteria, date_bounds
from pyregime.core.registry import Fields, Options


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
