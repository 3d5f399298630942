"""Tables as CSV, Markdown and LaTeX, in which every name stays text."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import pandas as pd

from pyregime.display.text import format_label, printable

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf)", re.IGNORECASE)
_STARRED = re.compile(_NUMBER.pattern + r"\**", re.IGNORECASE)
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"[": "{[}", "]": "{]}", "*": "{*}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
)


def grid(table: pd.DataFrame, cell: Callable[[Any], Any] = lambda value: value) -> list[list[Any]]:
    """A header row, then each row of a table behind its labels."""

    def labels(key: Any) -> list[str]:
        return [format_label(part) for part in (key if isinstance(key, tuple) else (key,))]

    depth = table.index.nlevels
    header = ["" if name is None else str(name) for name in table.index.names]
    header += [" ".join(labels(column)) for column in table.columns]
    rows = zip(table.index, table.to_numpy(dtype=object), strict=True)
    return [header] + [
        (labels(key) if depth > 1 else [format_label(key)]) + [cell(value) for value in row]
        for key, row in rows
    ]


def csv_rows(rows: Iterable[Sequence[Any]]) -> str:
    """CSV with exact floats. Text that a spreadsheet would run as a formula gets an apostrophe."""

    def cell(value: Any) -> str:
        if value is None or value is pd.NA or (isinstance(value, float) and value != value):
            return ""
        text = repr(float(value)) if isinstance(value, float) else str(value)
        formula = text.lstrip().startswith(("=", "+", "-", "@")) and not _STARRED.fullmatch(text)
        return printable("'" + text if formula else text, keep="\n\t")

    buffer = io.StringIO()
    csv.writer(buffer).writerows([cell(value) for value in row] for row in rows)
    return buffer.getvalue()


def csv_text(table: pd.DataFrame) -> str:
    """A table as CSV, with its index unless that only numbers the rows."""
    skipped = int(isinstance(table.index, pd.RangeIndex) and table.index.name is None)
    return csv_rows(row[skipped:] for row in grid(table))


def markdown_text(text: str) -> str:
    """Escape whatever Markdown would read as markup."""
    return re.sub(r"([\\`*_\[\]<>|&$~#])", r"\\\1", printable(" ".join(text.split())))


def markdown_table(rows: Sequence[Sequence[str]]) -> str:
    """A pipe table whose first row is the header."""
    lines = ["| " + " | ".join(map(markdown_text, row)) + " |" for row in rows]
    return "\n".join([lines[0], "|:--" + "|--:" * (len(rows[0]) - 1) + "|", *lines[1:]])


def latex_text(text: str) -> str:
    """Escape whatever LaTeX would read as markup."""
    return printable(re.sub(r"[\t\n\r]", " ", text)).translate(_LATEX)


def latex_table(rows: Sequence[Sequence[str]], *, header: bool = True) -> str:
    """A ``tabular`` that needs no package."""

    def cell(text: str) -> str:
        return "$-$" + text[1:] if text[:1] == "-" and _NUMBER.fullmatch(text) else latex_text(text)

    lines = [" & ".join(map(cell, row)) + r" \\" for row in rows]
    if header:
        lines.insert(1, r"\hline")
    opening = rf"\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}"
    return "\n".join([opening, r"\hline", *lines, r"\hline", r"\end{tabular}"])
