"""A progress bar, in a notebook or on a terminal. A pipe gets none."""

import importlib
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from html import escape
from typing import TypeVar

from pyregime.display.plotting import notebook_shell

Item = TypeVar("Item")

_SECONDS_BETWEEN_UPDATES = 0.25
_hidden: ContextVar[bool] = ContextVar("progress hidden", default=False)


def track(items: Iterator[Item], label: str, total: int) -> Iterator[Item]:
    """Yield the items, and show how many have come. The bar goes away at the end."""
    if _hidden.get():
        return items
    show = _on_terminal if notebook_shell() is None else _in_notebook
    return show(items, label, total)


@contextmanager
def no_progress() -> Iterator[None]:
    """Show no bar in a block."""
    token = _hidden.set(True)
    try:
        yield
    finally:
        _hidden.reset(token)


def _on_terminal(items: Iterator[Item], label: str, total: int) -> Iterator[Item]:
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True, force_jupyter=False)
    if not console.is_terminal:
        return items
    return iter(progress.track(items, label, total, console=console, transient=True))


def _in_notebook(items: Iterator[Item], label: str, total: int) -> Iterator[Item]:
    """One output that is rewritten in place. Rich's own bar would need ipywidgets."""
    display = importlib.import_module("IPython.display").display
    output = display(_bar(label, 0, total), raw=True, display_id=True)
    updated = time.monotonic()
    try:
        for done, item in enumerate(items, 1):
            if time.monotonic() - updated >= _SECONDS_BETWEEN_UPDATES:
                output.update(_bar(label, done, total), raw=True)
                updated = time.monotonic()
            yield item
    finally:
        output.update({"text/plain": ""}, raw=True)


def _bar(label: str, done: int, total: int) -> dict[str, str]:
    count, meter = f"{done} of {total}", f'<progress value="{done}" max="{total}"></progress>'
    return {"text/plain": f"{label}: {count}", "text/html": f"{escape(label)} {meter} {count}"}
