"""pyregime analyze."""

import enum
from pathlib import Path
from typing import Annotated, Any

import typer

import pyregime as pr
from pyregime.cli.common import Check, CheckOption, Engine, EngineOption, Status, progress
from pyregime.cli.reading import with_reading_options


class Kind(enum.StrEnum):
    """The values of --kind."""

    PRICES = "prices"
    RETURNS = "returns"
    SERIES = "series"


@with_reading_options
def analyze(
    file: Annotated[Path | None, typer.Argument(help="A file of prices, or - for input.")] = None,
    example: Annotated[str | None, typer.Option(help="Use sp500 or nasdaq, not a file.")] = None,
    kind: Annotated[Kind, typer.Option(help="What the column holds.")] = Kind.PRICES,
    out: Annotated[Path | None, typer.Option(help="For report.html and record.json.")] = None,
    engine: EngineOption = Engine.NATIVE,
    check: CheckOption = Check.QUICK,
    seed: Annotated[int, typer.Option(help="For the methods that are random.")] = 0,
    *,
    reading: dict[str, Any],
) -> None:
    """Analyse the volatility of a series, check the results against R, and write a report."""
    if (file is None) == (example is None):
        raise pr.InputError("Give either a FILE or --example sp500.")
    from pyregime.core.files import require_folder, write_atomically
    from pyregime.data.reader import read_file

    notes: tuple[str, ...]
    if file is None:
        data, source, notes = pr.load_example(str(example)), f"Example data: {example}", ()
    else:
        read = read_file(file, **reading)
        data, notes = read.series, read.notes
        source = "Standard input" if str(file) == "-" else file.name
    folder = None if out is None else require_folder(out)
    with progress() as show:
        show("Loading")
        from pyregime.report.analysis import render_report
        from pyregime.report.text import render_text

        analysis = pr.analyze(
            data, kind.value, check=check.value, seed=seed, engine=engine.value, progress=show
        )
        if folder is not None:
            show("Writing the report")
            pr.save(analysis, folder / "record.json")
            write_atomically(folder / "report.html", render_report(analysis, source, notes))
    typer.echo(render_text(analysis, source, notes))
    typer.echo(f"Report: {folder / 'report.html'}" if folder else "--out DIR writes a report.")
    if not analysis.passed:
        raise typer.Exit(Status.DIFFERENCE)
