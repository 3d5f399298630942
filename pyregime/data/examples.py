"""Real series to try things on. They ship with arch."""

import importlib.util
from pathlib import Path

import pandas as pd

from pyregime.core import options
from pyregime.data.outputs import protect_input

EXAMPLES = ("sp500", "nasdaq")


def load_example(name: str = "sp500") -> pd.Series:
    """Load the daily closes of a stock index, from 1999 to 2018.

    Parameters
    ----------
    name : {"sp500", "nasdaq"}

    Returns
    -------
    pandas.Series

    Examples
    --------
    >>> import pyregime as pr
    >>> len(pr.load_example("sp500"))
    5031
    """
    name = options.choice("name", name, EXAMPLES)
    # Importing arch takes seconds, and only its file is needed.
    arch = importlib.util.find_spec("arch")
    if arch is None or arch.origin is None:
        raise ModuleNotFoundError("The example data comes with arch, which is not installed.")
    path = Path(arch.origin).parent / "data" / name / f"{name}.csv.gz"
    protect_input(path)
    table = pd.read_csv(path)
    dates = pd.DatetimeIndex(pd.to_datetime(table["Date"], format="%m/%d/%Y"), name="date")
    return pd.Series(table["Adj Close"].to_numpy(), dates, name=name)
