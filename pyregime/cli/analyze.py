"""pyregime analyze."""

import enum
from pathlib import Path
from typing import Annotated

import typer

import pyregime as pr
from pyregime.cli.common import ColumnOption, Engine, EngineOption, Status, progress


class Kind(enum.StrEnum):
    """The values of --kind."""

    PRICES = "prices"
    RETURNS = "returns"
    SERIES = "series"


class Check(enum.StrEnum):
    """The values of --check."""

    QUICK = "quick"
    ALL = "all"
    NONE = "none"


def analyze(
    file: Annotated[Path | None, typer.Argument(help="A CSV file of dates and prices.")] = None,
    example: Annotated[str | None, typer.Option(help="Use sp500 or nasdaq, not a file.")] = None,
    column: ColumnOption = None,
    kind: Annotated[Kind, typer.Option(help="What the column holds.")] = Kind.PRICES,
    engine: EngineOption = Engine.NATIVE,
    check: Annotated[Check, typer.Option(help="quick skips R's slow checks.")] = Check.QUICK,
    seed: Annotated[int, typer.Option(help="For the methods that are random.")] = 0,
) -> None:
    """Analyse the volatility of a series, and check the results against R."""
    from pyregime.report.text import render_text

    if file is not None and example is None:
        data, source = pr.read_series(file, column), file.name
    elif example is not None and file is None:
        data, source = pr.load_example(example), "Example data"
    else:
        raise pr.InputError("Give either a FILE or --example sp500.")
    with progress() as show:
        analysis = pr.analyze(
            data, kind.value, check=check.value, seed=seed, engine=engine.value, progress=show
        )
    typer.echo(render_text(analysis, source))
    if not analysis.passed:
        raise typer.Exit(Status.DIFFERENCE)
