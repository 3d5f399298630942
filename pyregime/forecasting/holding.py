"""Taking a fit, by pyregime, arch or statsmodels, on to a backtest's later data."""

import dataclasses
from typing import Any

import numpy as np

from pyregime.core.errors import InputError
from pyregime.core.frozen import FloatArray
from pyregime.core.sample import Sample
from pyregime.forecasting.point_forecasts import comes_from
from pyregime.modeling.new_data import periods_between
from pyregime.modeling.pieces import INPUTS
from pyregime.modeling.result import ModelResult


def continued(fit: ModelResult, sample: Sample, origin: int) -> ModelResult | None:
    """A fit to the data up to `origin`, with the rest of the sample appended.

    None if it was fitted to something else, such as a transform, whose later values are unknown.
    """
    first = origin - len(fit.sample)
    if first < 0 or not np.array_equal(fit.sample.values, sample.values[first:origin]):
        return None
    if not fit.sample.aligned.keys() <= sample.aligned.keys():
        return None
    aligned = {key: _columns_of(fit, key, sample, origin)[first:] for key in fit.sample.aligned}
    longer = dataclasses.replace(sample.rows(first), aligned=aligned, columns=fit.sample.columns)
    return fit._on(longer, 0)


def future_inputs(fit: ModelResult, sample: Sample, origin: int, horizon: int) -> dict[str, Any]:
    """The arguments that a fit's forecast needs, out of a backtest's inputs."""
    found = {}
    for key in fit.sample.aligned:
        argument = INPUTS[key].argument
        if key in sample.aligned:
            found[argument] = _columns_of(fit, key, sample, origin)[origin : origin + horizon]
        elif horizon > fit.model.delay_of(key):
            raise InputError(
                f"Its forecasts need future values of {argument}. Give it to backtest."
            )
    return found


def can_hold(fit: Any) -> bool:
    """Whether `held_on` knows this kind of fit."""
    of_statsmodels = comes_from(fit, "statsmodels") and hasattr(fit, "apply")
    return isinstance(fit, ModelResult) or comes_from(fit, "arch") or of_statsmodels


def held_on(fit: Any, later: Any) -> Any:
    """A fit's parameters on the data of a `later` model, or of a later fit."""
    if isinstance(fit, ModelResult):
        return fit._on(later.sample, periods_between(fit.sample.index, later.sample.index) or 0)
    model = later if hasattr(later, "fit") else later.model
    if comes_from(fit, "statsmodels"):
        return fit.apply(model.data.orig_endog, exog=_own_regressors(model))
    held = model.fix(fit.params)
    if model.scale != fit.model.scale:
        raise InputError(
            "arch rescaled the data, so its parameters cannot be held. Scale the series yourself, "
            "and pass rescale=False."
        )
    return held


def _own_regressors(model: Any) -> Any:
    """The ARIMA of statsmodels puts its trend among its regressors, and keeps the user's apart."""
    return getattr(model, "_input_exog", model.data.orig_exog)


def _columns_of(fit: ModelResult, key: str, sample: Sample, origin: int) -> FloatArray:
    """The backtest's own columns that a fit used. Their past must be what the fit was given."""
    fitted, given = fit.sample.aligned[key], sample.aligned[key]
    shared = min(len(fitted), origin)
    past, chosen = given[origin - shared : origin], []
    for name, column in zip(fit.sample.names(key), fitted[-shared:].T, strict=True):
        same = [int(each) for each in np.flatnonzero((past == column[:, None]).all(axis=0))]
        named = [each for each in same if sample.names(key)[each] == name]
        if not (named or len(same) == 1):
            raise InputError(
                f"The model's {name!r} is not a column of the backtest's {INPUTS[key].argument}, "
                "so its future is unknown. Lag or transform it before the backtest."
            )
        chosen.append((named or same)[0])
    return given[:, chosen]
