"""pyregime r doctor and pyregime r install."""

from pathlib import Path
from typing import Annotated

import typer

from pyregime.cli.common import Status, say
from pyregime.core.errors import InputError

app = typer.Typer(help="Examine and set up R.", no_args_is_help=True)


@app.command()
def doctor(
    everything: Annotated[bool, typer.Option("--all", help="List the dependencies too.")] = False,
) -> None:
    """Show R, rpy2 and each package against renv.lock, with the fix for each problem."""
    from pyregime.bridge.doctor import diagnose

    findings = diagnose()
    shown = [f for f in findings if f.essential or f.optional or everything]
    say(f"{'':<16}{'installed':<15}{'renv.lock':<15}status")
    for finding in shown:
        versions = f"{finding.found or '-':<15}{finding.locked or '-':<15}"
        say(f"{finding.component:<16}{versions}{finding.status}")
        if finding.advice:
            say(f"    {finding.advice}")
    if hidden := [finding for finding in findings if finding not in shown]:
        matching = sum(not finding.advice for finding in hidden)
        say(f"{matching} of {len(hidden)} dependencies match renv.lock; --all lists them.")
    if any(finding.essential and finding.unusable for finding in findings):
        raise typer.Exit(Status.R_CANNOT_RUN)


@app.command()
def install(
    packages: Annotated[list[str] | None, typer.Argument(help="Default: all in use.")] = None,
    locked: Annotated[bool, typer.Option("--locked", help="Restore renv.lock with renv.")] = False,
    lockfile: Annotated[Path | None, typer.Option(help="Restore this lockfile instead.")] = None,
    repository: Annotated[
        str | None, typer.Option(help="A CRAN mirror or a local folder. Default: R's own mirror.")
    ] = None,
) -> None:
    """Install missing R packages into pyregime's private library."""
    from pyregime.bridge.install import install_missing, restore_locked
    from pyregime.bridge.locate import LOCKFILE

    if not (locked or lockfile):
        install_missing(packages or (), repository, say)
    elif packages:
        raise InputError("A lockfile is restored whole: name packages or --locked, not both.")
    else:
        restore_locked(lockfile or LOCKFILE, repository, say)
