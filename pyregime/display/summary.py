"""A result laid out for reading, as text, HTML, Markdown, LaTeX or CSV."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

import pandas as pd

from pyregime.display import export
from pyregime.display.text import format_label, printable

TEXT_WIDTH = 96


def format_value(value: Any) -> str:
    """Write one cell: six significant digits for a float, commas for a tuple."""
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, tuple):
        return ", ".join(map(format_value, value)) or "none"
    return printable(format_label(value))


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    """A table with every cell, label and heading as printable text."""

    def label(value: Any) -> Any:
        return printable(value) if isinstance(value, str) else value

    shown = table.map(format_value).rename(index=label, columns=label)
    return shown.rename_axis(index=label, columns=label)


def _paragraph(note: str) -> str:
    return printable(note.replace("\n", " "))


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """A title, labelled facts, tables and notes. Print it, or show it in a notebook."""

    title: str
    facts: Mapping[str, Any] = field(default_factory=dict)
    tables: Sequence[pd.DataFrame] = ()
    notes: Sequence[str] = ()

    def __repr__(self) -> str:
        title, facts = printable(self.title), self._fact_rows()
        width = max((len(key) for key, _ in facts), default=0)
        heading = [title, "=" * len(title), *(f"{key:<{width}}  {value}" for key, value in facts)]
        blocks = ["\n".join(heading)]
        blocks += [_shown(table).to_string() for table in self.tables]
        blocks += [textwrap.fill(_paragraph(note), TEXT_WIDTH) for note in self.notes]
        return "\n\n".join(blocks)

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>{escape(key)}</th><td>{escape(value)}</td></tr>"
            for key, value in self._fact_rows()
        )
        parts = [f"<h4>{escape(printable(self.title))}</h4>", f"<table>{rows}</table>"]
        parts += [_shown(table).to_html(border=0) for table in self.tables]
        parts += [f"<p>{escape(_paragraph(note))}</p>" for note in self.notes]
        return "\n".join(parts)

    def to_markdown(self) -> str:
        """The summary as Markdown."""
        blocks = [f"### {export.markdown_text(self.title)}"]
        blocks += [export.markdown_table([["", ""], *self._fact_rows()])] * bool(self.facts)
        blocks += [export.markdown_table(export.grid(t, format_value)) for t in self.tables]
        return "\n\n".join([*blocks, *map(export.markdown_text, self.notes)]) + "\n"

    def to_latex(self) -> str:
        """The summary as LaTeX that needs no package."""
        blocks = [rf"\textbf{{{export.latex_text(self.title)}}}"]
        blocks += [export.latex_table(self._fact_rows(), header=False)] if self.facts else []
        blocks += [export.latex_table(export.grid(t, format_value)) for t in self.tables]
        return "\n\n".join([*blocks, *map(export.latex_text, self.notes)]) + "\n"

    def to_csv(self) -> str:
        """The summary as CSV with every digit: the facts, then each table after an empty row."""
        rows: list[list[Any]] = [[self.title]]
        rows += [[k, v if isinstance(v, float) else format_value(v)] for k, v in self.facts.items()]
        for table in self.tables:
            rows += [[], *export.grid(table)]
        return export.csv_rows(rows + [[note] for note in self.notes])

    def _fact_rows(self) -> list[list[str]]:
        return [[printable(key), format_value(value)] for key, value in self.facts.items()]


class Summarized:
    """Base of whatever is shown, in a terminal or a notebook, as its summary."""

    def summary(self) -> Summary:
        """Lay it out for reading."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


class Check(Summarized):
    """Base of the outcome of a check."""

    @property
    def passed(self) -> bool:
        """Whether the check found nothing wrong."""
        raise NotImplementedError

    def __bool__(self) -> bool:
        # Without this, `assert crosscheck(result)` could never fail.
        return self.passed
