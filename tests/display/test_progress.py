"""Progress bars outside a notebook."""

import io
import sys

import pytest

from pyregime.engines.parallel import parallel_map


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def written(monkeypatch):
    """Gives a function that runs a map, and returns what it wrote to a kind of standard error."""
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("TERM", "xterm")

    def run(stream):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stderr", stream)
            assert parallel_map(abs, [-1, -2], "Work") == [1, 2]
        return stream.getvalue()

    return run


def test_a_terminal_shows_a_bar_and_erases_it(written):
    text = written(Terminal())
    assert "Work" in text
    assert "100%" in text
    assert text.endswith("\x1b[2K")


def test_a_pipe_gets_nothing(written):
    assert written(io.StringIO()) == ""
