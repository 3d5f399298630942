"""What the reader has to say about a file, and the wording that its messages share."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from pyregime.display.text import printable


@dataclass
class Notes:
    """Sentences in the order of reading. Those in `warnings` mean that data may be affected."""

    sentences: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, sentence: str) -> None:
        self.sentences.append(printable(sentence))

    def warn(self, sentence: str) -> None:
        self.add(sentence)
        self.warnings.append(self.sentences[-1])


def count(number: int, noun: str) -> str:
    """Write "1 row" or "2 rows"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def quote(cell: object) -> str:
    """Quote text from a file, shortened and with its control characters escaped."""
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(items: Sequence[str], most: int = 20) -> str:
    """Join items, up to a number that can be read."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
