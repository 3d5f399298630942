"""Drawing a series from a model, with the checks that every model shares."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from pyregime.core import options
from pyregime.core.frozen import FloatArray
from pyregime.core.sample import MOST_OBSERVATIONS
from pyregime.modeling import inputs
from pyregime.modeling.mathematics import Mathematics
from pyregime.modeling.parameters import Values
from pyregime.modeling.pieces import Simulation
from pyregime.modeling.plausibility import check_simulation


def check_length(nobs: int) -> int:
    """Check the length of a simulated series."""
    return options.integer("nobs", nobs, 1, MOST_OBSERVATIONS)


def simulate(
    model: Mathematics[Any],
    params: Values,
    nobs: int,
    burn: int | None,
    seed: int | None,
    given: inputs.Given,
    settings: Mapping[str, Any],
    data: FloatArray | None,
) -> pd.Series:
    """`settings` go to the model's `draw`. `data` are those behind the parameters, if any."""
    nobs = check_length(nobs)
    burn = options.integer("burn", model.burn if burn is None else burn, 0, MOST_OBSERVATIONS)
    rows = inputs.for_simulation(model.sample, nobs, given)
    simulation = Simulation(nobs, burn, options.seed(seed), rows)
    path = options.accepted(model.draw, settings, params, simulation)(
        params, simulation, **settings
    )
    check_simulation(path, data, model.explosive_part(params))
    return pd.Series(path[-nobs:], name=model.sample.name)
