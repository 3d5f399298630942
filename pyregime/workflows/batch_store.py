"""The folder of a batch: its tables, its records, and what is already finished."""

import hashlib
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from pyregime.core.errors import InputError
from pyregime.core.export import csv_text
from pyregime.core.files import PathLike, require_folder, write_atomically

_TABLES = ("table.csv", "series.csv")


@dataclass(frozen=True)
class Outcome:
    """One series' rows of the table, and its record. It is `final` unless a retry might help."""

    rows: list[list[Any]]
    record: str | None = None
    final: bool = True


def digest(data: str | bytes) -> str:
    """SHA-256, in hexadecimal."""
    content = data.encode(errors="backslashreplace") if isinstance(data, str) else data
    return hashlib.sha256(content).hexdigest()


class Store:
    """A series is finished once its note in ``finished/`` is written, which comes last."""

    def __init__(self, folder: PathLike) -> None:
        self._folder = require_folder(folder)
        if not (self._folder / "finished").is_dir():
            for name in _TABLES:
                if (self._folder / name).exists():
                    raise InputError(
                        f"{self._folder / name} is not from a batch, and would be overwritten. "
                        "Choose another folder."
                    )
        require_folder(self._folder / "finished")

    def record_of(self, series: str) -> str:
        """The path of a series' record within the folder, or nothing if it has none."""
        path = self._path("records", series)
        return path.relative_to(self._folder).as_posix() if path.exists() else ""

    def recall(self, series: str, key: str) -> list[list[Any]] | None:
        """The rows made earlier from the same `key`, if they and their record are intact."""
        try:
            note = json.loads(self._path("finished", series).read_bytes())
            if note["seal"] == self._seal(series, key, note["rows"]):
                return note["rows"]
        except (OSError, ValueError, KeyError, TypeError):
            pass
        return None

    def keep(self, series: str, key: str, outcome: Outcome) -> None:
        """Replace whatever the folder holds for a series."""
        note, record = self._path("finished", series), self._path("records", series)
        note.unlink(missing_ok=True)
        if outcome.record is None:
            record.unlink(missing_ok=True)
        else:
            write_atomically(record, outcome.record)
        if outcome.final:
            seal = self._seal(series, key, outcome.rows)
            write_atomically(note, json.dumps({"seal": seal, "rows": outcome.rows}))

    def withdraw_tables(self) -> None:
        """Remove an earlier run's tables, which would not match the records of this one."""
        for name in _TABLES:
            (self._folder / name).unlink(missing_ok=True)

    def write_tables(self, table: pd.DataFrame, series: pd.DataFrame) -> None:
        """Write the tables of a batch that has reached its end."""
        for name, frame in zip(_TABLES, (table, series), strict=True):
            write_atomically(self._folder / name, csv_text(frame))

    def _seal(self, series: str, key: str, rows: list[list[Any]]) -> str:
        record = self._path("records", series)
        return digest(json.dumps([key, rows, record.exists() and digest(record.read_bytes())]))

    def _path(self, kind: str, series: str) -> Path:
        # The hash keeps apart names that differ only in case, or in what a file name cannot hold.
        readable = re.sub(r"[^A-Za-z0-9_]+", "-", series).strip("-")[:60] or "series"
        return self._folder / kind / f"{readable}-{digest(series)[:12]}.json"
