"""What the commands share: exit statuses, options and progress."""

import enum
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from pyregime.display.text import printable


class Status(enum.IntEnum):
    """The command line's exit statuses."""

    SUCCESS = 0
    DIFFERENCE = 1
    BAD_INPUT = 2
    R_CANNOT_RUN = 3


class Engine(enum.StrEnum):
    """The values of --engine."""

    NATIVE = "native"
    R = "r"


class Check(enum.StrEnum):
    """The values of --check."""

    QUICK = "quick"
    ALL = "all"
    NONE = "none"


CheckOption = Annotated[Check, typer.Option(help="How much R runs. quick skips its slow checks.")]
EngineOption = Annotated[Engine, typer.Option(help="Which engine computes the results.")]
ForceOption = Annotated[
    bool, typer.Option("--force", help="Replace files that pyregime did not write. Never an input.")
]


def say(text: object, *, err: bool = False) -> None:
    """Print lines, with any control character that a file or its name brought spelled out."""
    rows = str(text).split("\r\n")  # CSV ends its rows so.
    typer.echo("\r\n".join(printable(row, keep="\n\t") for row in rows), err=err)


@contextmanager
def progress() -> Iterator[Callable[[str], object]]:
    """Show what is running, on a terminal only."""
    from rich.console import Console
    from rich.text import Text

    console = Console(stderr=True)
    if not console.is_terminal:
        yield lambda label: None
        return
    with console.status("Starting") as status:
        yield lambda label: status.update(Text(printable(label)))
