"""One value for each date, oldest first."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyregime.core.errors import InputError
from pyregime.data.files.notes import Notes, count
from pyregime.data.files.settings import option
from pyregime.display.text import format_label


def in_time_order(
    series: pd.Series, lines: Sequence[int], duplicates: str | None, notes: Notes
) -> pd.Series:
    """Drop repeated dates and sort. `lines` tells where each value is in the file."""
    repeated = series.index.duplicated(keep=duplicates or "first")
    if repeated.any():
        differs = (series != series.groupby(level=0).transform("first")).to_numpy()
        if differs.any() and duplicates is None:
            second = int(np.argmax(differs))
            first = int(np.argmax(series.index == series.index[second]))
            raise InputError(
                f"The date {format_label(series.index[first])} has different values: "
                f"{series.iloc[first]:.15g} in row {lines[first]} and {series.iloc[second]:.15g} "
                f"in row {lines[second]}. Keep one with {option('duplicates', 'first', 'last')} "
                f"or, if the file stacks several series, choose one with {option('where')}."
            )
        kept = f"keeping the {duplicates} in the file" if differs.any() else "with the same value"
        notes.warn(
            f"Left out {count(int(repeated.sum()), 'row')} with a repeated date, {kept}, "
            f"first {format_label(series.index[repeated][0])}."
        )
        series = series[~repeated]
    if series.index.is_monotonic_increasing:
        return series
    if series.index.is_monotonic_decreasing:
        notes.add("Reversed the rows, which were newest first.")
    else:
        # A row out of place may have a mistyped date, so it is worth a look.
        rises = series.index[1:] > series.index[:-1]
        turn = int(np.argmax(rises != (rises.mean() >= 0.5)))
        before, after = map(format_label, series.index[turn : turn + 2])
        notes.warn(f"Sorted the rows, which were out of order: {after} came after {before}.")
    return series.sort_index()
