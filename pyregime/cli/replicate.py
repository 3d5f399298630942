"""pyregime replicate."""

from pathlib import Path
from typing import Annotated

import typer

from pyregime.auditing.papers import NAMES
from pyregime.cli.common import progress


def replicate(
    data: Annotated[Path, typer.Option(help="The folder of price files.")],
    papers: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PAPER]...", help=f"Any of {', '.join(NAMES)}. Default: all."),
    ] = None,
    out: Annotated[Path | None, typer.Option(help="A folder for the report and the CSV.")] = None,
    draws: Annotated[int, typer.Option(help="Repetitions behind each simulated cell.")] = 20,
    seed: Annotated[int, typer.Option(help="For simulations and simulated forecasts.")] = 0,
) -> None:
    """Recompute the tables and figures of five papers, and judge every published value.

    A difference from a paper is a finding, so it leaves the exit status at 0.
    """
    from pyregime.core.files import require_folder
    from pyregime.report.replication import write_replication
    from pyregime.workflows import replication

    if out is not None:
        require_folder(out)
    with progress() as show:
        outcome = replication.replicate(data, papers, draws=draws, seed=seed, progress=show)
        show("Writing the report")
        paths = () if out is None else write_replication(outcome, out)
    typer.echo(f"{outcome}\n")
    for path in paths:
        typer.echo(f"Wrote {path}")
    if out is None:
        typer.echo("Add --out DIR for a report of every cell and figure.")
