"""pyregime audit."""

from pathlib import Path
from typing import Annotated, Any

import typer

import pyregime as pr
from pyregime.cli.common import Check, CheckOption, Status, say
from pyregime.cli.reading import with_reading_options


@with_reading_options
def audit(
    record: Annotated[Path, typer.Argument(help="A record, or a .toml file of claims.")],
    data: Annotated[
        Path | None, typer.Option(help="The series as fitted, if the record has only its hash.")
    ] = None,
    check: CheckOption = Check.QUICK,
    *,
    reading: dict[str, Any],
) -> None:
    """Recompute a record, or check published numbers. Exits with 1 on a difference."""
    series = None if data is None else pr.read_series(data, **reading)
    outcome = pr.audit(record, series, check=check.value)
    say(outcome)
    if not outcome.passed:
        raise typer.Exit(Status.DIFFERENCE)
