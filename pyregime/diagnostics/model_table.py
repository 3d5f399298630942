"""Fitted models side by side."""

import math
from collections.abc import Mapping

import pandas as pd

from pyregime.core.errors import InputError
from pyregime.core.model import ModelResult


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
    from scipy import stats
    from statsmodels.stats.diagnostic import het_arch

    if not fits or not all(isinstance(fit, ModelResult) for fit in fits.values()):
        raise InputError("compare_models takes a mapping from names to fitted models.")
    if len({(fit.provenance.data_hash, fit.nobs) for fit in fits.values()}) > 1:
        raise InputError("The models explain different observations, so they cannot be compared.")
    columns, measures = {}, {}
    for name, fit in fits.items():
        residuals = fit.std_resid.to_numpy()
        measures = {
            "bandwidth": getattr(fit, "bandwidth", math.nan),
            "CV": getattr(fit, "cv", math.nan),
            "log-likelihood": fit.llf,
            "AIC": fit.aic,
            "BIC": fit.bic,
            "Jarque-Bera": stats.jarque_bera(residuals).statistic,
            "ARCH-LM(1)": het_arch(residuals, 1)[0],
        }
        columns[name, "value"] = pd.concat([fit.params, pd.Series(measures)])
        columns[name, "t"] = fit.tvalues
    parameters = dict.fromkeys(name for fit in fits.values() for name in fit.param_names)
    return pd.DataFrame(columns).reindex([*parameters, *measures]).dropna(how="all")
