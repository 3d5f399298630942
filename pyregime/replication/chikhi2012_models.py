"""The series, fits and forecasts behind the tables and figures of Chikhi et al. (2012)."""

from typing import Any

import numpy as np
import pandas as pd

import pyregime as pr
from pyregime.replication.study import Study, shared
from pyregime.volatility.equations import Volatility
from pyregime.volatility.semifarma_specification import Trend

HELD_OUT = 260
VARIANCES: dict[str, Volatility] = {"GARCH": "garch", "FIGARCH": "figarch", "HYGARCH": "hygarch"}
ORDERS = {"GARCH": (1, 1), "FIGARCH": (1, 1), "HYGARCH": (0, 1)}
RANDOM_WALK = "random walk"


def log_prices(study: Study) -> pd.Series:
    """The log of the Dow Jones over the paper's period."""
    return np.log(study.between("djia", "1896-05-26", "2006-08-17"))


@shared
def returns(study: Study) -> pd.Series:
    """Its returns, in percent."""
    return 100 * log_prices(study).diff().iloc[1:]


def _model(
    y: pd.Series, order: tuple[int, int], volatility: Volatility, bandwidth: Any = "cv"
) -> Any:
    trend: Trend = "nadaraya-watson"
    return pr.SEMIFARMA(y, order, volatility, differences=0, trend=trend, bandwidth=bandwidth)


@shared
def mean_fit(study: Study) -> Any:
    """The model of Table 6, with a constant variance."""
    return _model(returns(study), (2, 2), "constant").fit("hessian")


@shared
def joint_fit(study: Study, name: str) -> Any:
    """A model of Table 8. BHHH gives its errors by the outer product of the scores."""
    return _model(returns(study).iloc[:-HELD_OUT], ORDERS[name], VARIANCES[name]).fit("opg")


@shared
def forecast_errors(study: Study, name: str, in_sample: bool) -> dict[str, pd.DataFrame]:
    """Errors by origin and horizon, for returns (``mean``) and their squares (``variance``)."""
    y = returns(study).iloc[:-HELD_OUT] if in_sample else returns(study)
    # In sample, origins start early enough for every horizon to forecast the same days.
    origins = range(len(y) - (2 * HELD_OUT - 1 if in_sample else HELD_OUT), len(y))
    future = np.full(len(y) + HELD_OUT, np.nan)
    future[len(y) - HELD_OUT : len(y)] = y.iloc[-HELD_OUT:]
    actual = pd.DataFrame([future[origin : origin + HELD_OUT] for origin in origins])
    actual.columns += 1
    if name == RANDOM_WALK:
        return {"mean": actual}
    fit = joint_fit(study, name)
    models = (
        _model(y.iloc[:origin], ORDERS[name], VARIANCES[name], fit.bandwidth) for origin in origins
    )
    made = [model.fix(fit.params).forecast(HELD_OUT) for model in models]
    return {
        "mean": actual - np.array([forecast.point for forecast in made]),
        "variance": actual**2 - np.array([forecast.shock_variance for forecast in made]),
    }
