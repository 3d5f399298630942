"""Regressors for the methods that need no names, and so refuse none."""

from typing import Any

import pandas as pd

from pyregime.core.sample import Sample


def with_regressors(sample: Sample, key: str, data: Any) -> Sample:
    """`Sample.align`, but columns that repeat a name, as a series' lags do, count as unnamed."""
    if isinstance(data, pd.DataFrame) and len(set(map(str, data.columns))) < data.shape[1]:
        data = data.set_axis(range(data.shape[1]), axis="columns")
    return sample.align(key, data)
