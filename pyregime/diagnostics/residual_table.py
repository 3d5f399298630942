"""The usual tests of a model's residuals, in one table."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyregime.core import options
from pyregime.core.errors import InputError
from pyregime.diagnostics import normality, residual_tests
from pyregime.diagnostics.bds import bds_test


def residual_diagnostics(residuals: pd.Series, lags: int, fitted: int) -> pd.DataFrame:
    """`fitted` is the number of autoregressive and moving-average coefficients."""
    lags = max(options.integer("lags", lags, 1), fitted + 1)
    tests: dict[str, Callable[..., Any]] = {
        f"Ljung-Box({lags})": partial(residual_tests.ljung_box_test, lags=lags, fitted=fitted),
        f"McLeod-Li({lags})": partial(residual_tests.mcleod_li_test, lags=lags),
        f"ARCH-LM({lags})": partial(residual_tests.arch_lm_test, lags=lags),
        "Breusch-Pagan": residual_tests.breusch_pagan_test,
        "White": residual_tests.white_test,
        "Jarque-Bera": normality.jarque_bera_test,
        "Anderson-Darling": normality.anderson_darling_test,
        "Kolmogorov-Smirnov": normality.kolmogorov_smirnov_test,
        "BDS(2)": partial(bds_test, max_dim=2, eps=1.5),
    }
    rows, values = {}, residuals.to_numpy()  # The dates were judged when the model was fitted.
    for label, run_test in tests.items():
        try:
            test = run_test(values)
            rows[label] = (np.ravel(test.statistic)[0], np.ravel(test.pvalue)[0], "")
        except InputError as error:
            rows[label] = (np.nan, np.nan, str(error))
    return pd.DataFrame(rows.values(), list(rows), ["statistic", "pvalue", "note"])
