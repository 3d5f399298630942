"""Regressors whose standard errors cannot be trusted."""

from collections.abc import Iterator, Sequence

import numpy as np

from pyregime.core.errors import IdentificationWarning, PyregimeWarning
from pyregime.core.frozen import FloatArray

_FEWEST_OBSERVATIONS = 5


def sparseness_flags(columns: FloatArray, names: Sequence[str]) -> Iterator[PyregimeWarning]:
    """A dummy for one event fits it exactly, so errors that rest on the scores see no noise."""
    squares = (columns - np.median(columns, axis=0)) ** 2
    totals = squares.sum(axis=0)
    concentration = ((squares / np.where(totals > 0, totals, 1)) ** 2).sum(axis=0)
    is_sparse = concentration > 1 / _FEWEST_OBSERVATIONS + 1e-9
    if sparse := [name for name, flagged in zip(names, is_sparse, strict=True) if flagged]:
        yield IdentificationWarning(
            f"The coefficient of {', '.join(sparse)} rests on fewer than {_FEWEST_OBSERVATIONS} "
            'observations, too few for this standard error. Use cov_type="nonrobust".'
        )
