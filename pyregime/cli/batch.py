"""pyregime batch."""

from pathlib import Path
from typing import Annotated, Any

import typer

from pyregime.cli.analyze import Kind
from pyregime.cli.common import Engine, EngineOption, ForceOption, say
from pyregime.cli.reading import with_reading_options
from pyregime.core.errors import DataWarning, InputError, muted
from pyregime.display.text import printable

_METHOD_HELP = (
    "A method with any options, such as felw or 'SETAR(order=3)'. May be repeated. "
    "Default: GPH, FELW, Teräsvirta's test and SETAR(2)."
)


@with_reading_options
def batch(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="One series in each.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the table and the records.")],
    method: Annotated[list[str] | None, typer.Option(help=_METHOD_HELP)] = None,
    panel: Annotated[bool, typer.Option("--panel", help="Take every numeric column.")] = False,
    kind: Annotated[Kind, typer.Option(help="What the columns hold.")] = Kind.PRICES,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes. Default: one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, in place of --jobs.")
    ] = None,
    engine: EngineOption = Engine.NATIVE,
    timeout: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="The limit on each call into R.")
    ] = None,
    seed: Annotated[int, typer.Option(help="For the methods that are random.")] = 0,
    force: ForceOption = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Run the same methods on many series. Repeat the command to resume it."""
    from pyregime.engines.choice import engine as using_engine
    from pyregime.workflows import batch as workflow
    from pyregime.workflows.batch_methods import QUICK_METHODS

    if jobs is not None and scheduler is not None:
        raise InputError("Give either --jobs or --scheduler, not both.")
    try:
        # The summary lists the failures.
        with muted(DataWarning), using_engine(engine.value, timeout=timeout):
            done = workflow.batch(
                files,
                method or QUICK_METHODS,
                kind=kind.value,
                out=out,
                panel=panel,
                reading=reading,
                seed=seed,
                jobs=-1 if jobs is None else jobs,
                scheduler=scheduler,
                force=force,
            )
    except KeyboardInterrupt:
        say("Interrupted. Finished series are kept: repeat the command to go on.", err=True)
        raise
    say(f"{done}\n\nWrote {printable(out / 'table.csv')} and {printable(out / 'series.csv')}.")
    if len(done.failures) == len(done.table):
        raise InputError("No series gave a result. The reasons are in the table.")
