"""From prices to returns and volatility."""

from typing import Any

import numpy as np
import pandas as pd

from pyregime.core.errors import InputError
from pyregime.core.sample import as_sample, describe_position


def log_returns(prices: Any) -> pd.Series:
    r"""Continuously compounded returns, as fractions.

    .. math:: r_t = \log(p_t / p_{t-1})

    Parameters
    ----------
    prices : array_like
        Positive prices, oldest first.

    Returns
    -------
    pandas.Series
        One shorter than `prices`. Each return has the label of its later price.

    Examples
    --------
    >>> import pyregime as pr
    >>> pr.log_returns([100, 110, 99]).round(4).tolist()
    [0.0953, -0.1054]
    """
    sample = as_sample(prices, allow_constant=True)
    sample.require(2, "a return")
    if len(bad := np.flatnonzero(sample.values <= 0)):
        raise InputError(
            f"Prices must be positive, but the value at {describe_position(sample.index, bad[0])} "
            f"is {sample.values[bad[0]]:g}."
        )
    return sample.series(np.diff(np.log(sample.values)), sample.name)
