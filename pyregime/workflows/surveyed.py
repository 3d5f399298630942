"""The models of an analysis: those that declare a `Survey`."""

from typing import Any

import numpy as np
import pandas as pd

from pyregime.modeling.model import find_models
from pyregime.modeling.result import ModelResult


def surveyed_models(*, has_returns: bool) -> list[Any]:
    """Their classes, in order. A model of returns is left out where there are none."""
    models = [model for model in find_models().values() if model.survey is not None]
    usable = [model for model in models if has_returns or model.survey.series != "returns"]
    return sorted(usable, key=lambda model: model.survey.position)


def fit_surveyed(model: Any, y: pd.Series) -> ModelResult:
    """Fit a model with the options that it declares for an analysis."""
    return model.method().call(y, **model.survey.options)


def logs_of(volatility: pd.Series) -> pd.Series:
    """The logarithm. A model's own check then names any period without a change."""
    with np.errstate(divide="ignore"):
        return np.log(volatility)
