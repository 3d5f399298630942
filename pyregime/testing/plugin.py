"""The pytest fixture ``r_reference``. pytest finds it when pyregime is installed.

Every pytest run then imports it, so it must load under old versions of pytest, and load little.
"""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("pyregime").addoption(
        "--r-reference",
        choices=("auto", "record", "replay"),
        default="auto",
        help="auto: ask R where it runs, else replay; record: replace the files; replay: no R",
    )


@pytest.fixture
def r_reference(request: pytest.FixtureRequest) -> Iterator[Any]:
    """A `Recording` of R's answers to this test, kept in ``r_answers/`` beside it."""
    from pyregime.testing.recording import Recording

    name = request.node.nodeid.partition("::")[2]
    # The hash keeps apart names that differ only in case or in punctuation.
    stem = f"{re.sub(r'[^A-Za-z0-9_]+', '-', name)[:80]}-{_short_hash(name)}"
    module = Path(getattr(request, "path", None) or request.node.fspath)  # pytest 6 has no path.
    path = module.parent / "r_answers" / module.stem / f"{stem}.json"
    with Recording(path, request.config.getoption("--r-reference")) as recording:
        yield recording
    if recording.replayed:
        request.node.user_properties.append(("r_reference", "replayed"))


def _short_hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:8]


def pytest_terminal_summary(terminalreporter: Any) -> None:
    replayed = {
        report.nodeid
        for reports in terminalreporter.stats.values()
        for report in reports
        if ("r_reference", "replayed") in (getattr(report, "user_properties", None) or ())
    }
    if replayed:
        terminalreporter.line(f"pyregime: {len(replayed)} test(s) replayed R's recorded answers")
