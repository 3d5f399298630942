"""Matplotlib, imported only when something is drawn."""

from typing import Any

import pandas as pd

from pyregime.display.export import latex_text
from pyregime.display.text import printable

REGIME_COLOURS = ("#0072B2", "#D55E00", "#009E73")


def axes(ax: Any = None) -> Any:
    """The axes given, or those of a new figure."""
    return panels(1)[0] if ax is None else ax


def panels(count: int) -> list[Any]:
    """The axes of a new figure, stacked."""
    from matplotlib import pyplot

    size = (9, 1.4 + 2.4 * count)
    _, grid = pyplot.subplots(count, figsize=size, layout="constrained", squeeze=False)
    for ax in grid[:, 0]:
        ax.spines[["top", "right"]].set_visible(False)
    return list(grid[:, 0])


def legend(ax: Any) -> None:
    """Put the legend in a row above the axes, where it hides no data."""
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False, borderaxespad=0)


def literal(name: Any) -> Any:
    """A user's name or label, escaped so that Matplotlib draws it as it is written."""
    from matplotlib import rcParams

    if not isinstance(name, str):
        return name
    if rcParams["text.usetex"]:
        return latex_text(name)
    text = printable(name, keep="\n")
    return text.replace("$", r"\$") if rcParams["text.parse_math"] else text


def time_axis(index: pd.Index) -> Any:
    """An index in a form that Matplotlib can place."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    return index.map(literal) if index.inferred_type in ("string", "categorical") else index


def draw_regimes(ax: Any, series: pd.Series, regimes: pd.Series, names: tuple[str, ...]) -> None:
    """Draw a series with each observation coloured by its regime."""
    recent = series.iloc[-len(regimes) :]
    ax.plot(time_axis(series.index), series.to_numpy(), color="0.8", linewidth=0.5)
    size = 14 if len(series) < 500 else 3
    for number, (name, colour) in enumerate(zip(names, REGIME_COLOURS, strict=False)):
        members = recent[regimes.to_numpy() == number]
        ax.scatter(
            time_axis(members.index), members, size, colour, label=f"{name} regime", zorder=2
        )
    ax.set_ylabel(literal(series.name))
    legend(ax)
