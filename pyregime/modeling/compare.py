"""Several models of one series, compared."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from pyregime.core.errors import InputError, PyregimeWarning, warn
from pyregime.diagnostics.normality import jarque_bera_test
from pyregime.diagnostics.residual_tests import arch_lm_test
from pyregime.modeling.result import ModelResult


def compare_models(fits: Mapping[str, ModelResult]) -> pd.DataFrame:
    """Tabulate fits of one series, as in Table 8 of Chikhi et al. (2012).

    Parameters
    ----------
    fits : mapping
        A name for each fitted model.

    Returns
    -------
    pandas.DataFrame
        For each model, a ``value`` and a ``t`` column. The rows are the parameters; any bandwidth
        and its cross-validation error; the likelihood, AIC and BIC; and the Jarque-Bera and
        ARCH-LM(1) statistics of the standardised residuals.

    Examples
    --------
    >>> import pyregime as pr
    >>> returns = pr.log_returns(pr.load_example("nasdaq"))
    >>> fits = {v: pr.SEMIFARMA(returns, volatility=v).fit() for v in ("constant", "garch")}
    >>> pr.compare_models(fits).loc["AIC"].dropna().idxmin()
    ('garch', 'value')
    """
    if not fits or not all(isinstance(fit, ModelResult) for fit in fits.values()):
        raise InputError("compare_models takes a mapping from names to fitted models.")
    if len({(fit.provenance.data_hash, fit.nobs) for fit in fits.values()}) > 1:
        raise InputError("The models explain different observations, so they cannot be compared.")
    if len({_trend_of(fit) for fit in fits.values()}) > 1:
        warn(
            PyregimeWarning(
                "The models have different kernel trends, or only some have one. A likelihood "
                "depends on its trend, so the log-likelihood, AIC and BIC do not rank these models."
            )
        )
    columns, measures = {}, {}
    for name, fit in fits.items():
        residuals = fit.std_resid.to_numpy()
        measures = {
            "bandwidth": getattr(fit, "bandwidth", math.nan),
            "CV": getattr(fit, "cv", math.nan),
            "log-likelihood": fit.llf,
            "AIC": fit.aic,
            "BIC": fit.bic,
            "Jarque-Bera": jarque_bera_test(residuals).statistic,
            "ARCH-LM(1)": arch_lm_test(residuals).statistic,
        }
        columns[name, "value"] = pd.concat([fit.params, pd.Series(measures)])
        columns[name, "t"] = fit.tvalues
    parameters = dict.fromkeys(name for fit in fits.values() for name in fit.param_names)
    return pd.DataFrame(columns).reindex([*parameters, *measures]).dropna(how="all")


def _trend_of(fit: ModelResult) -> tuple[Any, ...]:
    bandwidth = getattr(fit, "bandwidth", math.nan)
    return () if math.isnan(bandwidth) else (bandwidth, fit.options["trend"], fit.options["kernel"])
