"""Reading one series from a CSV file."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyregime.core.errors import DataWarning, InputError, warn

_CLOSE_NAMES = ("adj close", "close", "price")
_MISSING = ("", ".", "na", "n/a", "nan", "null")


@dataclass(frozen=True, eq=False)
class Reading:
    """A series from a file, and sentences on how it was read."""

    series: pd.Series
    notes: tuple[str, ...]


def read_file(path: str | os.PathLike[str], column: str | None = None, **options: Any) -> Reading:
    """Read a series, and say how it was read."""
    series = read_series(path, column, **options)
    return Reading(series, (f"Took the column {series.name!r}.",))


def read_series(path: str | os.PathLike[str], column: str | None = None) -> pd.Series:
    r"""Read a series from a UTF-8 CSV file with one header row and ISO dates first.

    Parameters
    ----------
    path : str or path
    column : str, optional
        The column of values. By default the close, or the only column.

    Returns
    -------
    pandas.Series
        On ascending dates, named after its column. Rows with no value are left out, with a warning.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import pyregime as pr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "prices.csv")
    ...     _ = path.write_text("date,close\n2024-01-02,10.5\n2024-01-03,11\n")
    ...     pr.read_series(path).tolist()
    [10.5, 11.0]
    """
    try:
        with open(path, encoding="utf-8-sig") as file:  # noqa: PTH123
            cells = pd.read_csv(file, header=None, dtype=str, keep_default_na=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read as a UTF-8 CSV file: {error}") from None
    cells = cells.fillna("").map(str.strip)
    table = cells.iloc[1:].set_axis(cells.iloc[0].tolist(), axis=1)
    dates = pd.to_datetime(table.iloc[:, 0], format="%Y-%m-%d", errors="coerce")
    if dates.isna().any():
        found = table.iloc[:, 0][dates.isna()].iloc[0]
        raise InputError(f"The first column must hold dates such as 2024-01-31, not {found!r}.")
    if dates.duplicated().any():
        raise InputError(f"The date {dates[dates.duplicated()].iloc[0].date()} occurs twice.")
    if pd.to_datetime(table.columns[0], format="%Y-%m-%d", errors="coerce") is not pd.NaT:
        raise InputError(f"{path} has no header row.")
    text = table[_choose_column(list(table.columns[1:]), column)]
    text.index = pd.DatetimeIndex(dates, name="date")
    missing = text.str.lower().isin(_MISSING)
    try:
        series = text[~missing].astype(np.float64).sort_index()
    except ValueError as error:
        raise InputError(f"The column {text.name!r} must hold numbers: {error}") from None
    if missing.any():
        warn(DataWarning(f"Left out {missing.sum()} row(s) of {path} that have no value."))
    return series


def _choose_column(names: list[str], wanted: str | None) -> str:
    if wanted is not None:
        matches = [name for name in names if name == wanted]
    else:
        by_preference = ([n for n in names if n.lower() == close] for close in _CLOSE_NAMES)
        matches = next(filter(None, by_preference), names)
    if len(matches) != 1:
        raise InputError(f"Name one column of values (--column). The file has: {names}.")
    return matches[0]
