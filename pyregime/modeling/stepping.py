"""Running a model forward one period at a time, from its `step`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pyregime.core.frozen import FloatArray
from pyregime.core.sample import Sample
from pyregime.modeling.pieces import Errors, Future, Past

_MOST_CELLS = 2_000_000  # Each future has its own copy of the past, so they run in groups.


def run_steps(
    step: Callable[[Past], Any],
    sample: Sample,
    errors: Errors,
    shocks: FloatArray,
    future: Future,
    lags: int | None,
) -> FloatArray:
    """Continue a sample once for each row of unit shocks. `lags` limits what `step` is shown."""
    unexplained = len(sample) - len(errors.residuals)
    histories = np.array(
        [
            sample.values,
            np.append(np.zeros(unexplained), errors.residuals),
            np.append(np.full(unexplained, errors.variances[0]), errors.variances),
        ]
    )[:, : future.origin]
    if lags is not None:
        histories = histories[:, max(future.origin - lags, 0) :]
    exog, z = future.inputs.get("exog"), future.inputs.get("z")
    states = None if z is None else np.append(sample.aligned["z"][: future.origin], z)

    def run(group: FloatArray) -> FloatArray:
        known = histories.shape[1]
        # Time runs down the memory, so that one period of every future lies together.
        grown = np.empty((3, known + future.horizon, len(group))).transpose(0, 2, 1)
        grown[:, :, :known] = histories[:, None]
        values, residuals, variances = grown
        for ahead, now in enumerate(range(known, known + future.horizon)):
            past = Past(
                values[:, :now],
                residuals[:, :now],
                variances[:, :now],
                None if exog is None else exog[ahead],
                None if states is None else states[: future.origin + ahead + 1],
            )
            mean, variances[:, now] = step(past)
            residuals[:, now] = np.sqrt(variances[:, now]) * group[:, ahead]
            values[:, now] = mean + residuals[:, now]
        return values[:, known:].copy()

    size = max(_MOST_CELLS // (histories.shape[1] + future.horizon), 1)
    with np.errstate(over="ignore", invalid="ignore"):  # The caller names an explosion.
        return np.vstack([run(shocks[i : i + size]) for i in range(0, len(shocks), size)])
