"""The folder of a batch: its tables, its records, and what is already finished.

Batches that differ only in their methods share the table and the records. Results that cannot stay
beside the new ones move to ``earlier/``. Only a repeat of the same work on changed data replaces.
"""

import contextlib
import csv
import hashlib
import io
import itertools
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from pyregime.data.outputs import require_replaceable
from pyregime.data.writing import PathLike, require_folder, write_atomically
from pyregime.display.export import csv_rows, csv_text
from pyregime.engines.dispatch import python_versions
from pyregime.records.format import load, parse_record, record_text

Rows = list[list[Any]]
Versions = Mapping[str, str]

_TABLES = ("table.csv", "series.csv")
_VERSIONS_OF_FIRST_FORMAT = ("pyregime", "python", "numpy", "scipy", "numba")


@dataclass(frozen=True)
class Outcome:
    """One series' rows of the table, and its record. It is `final` unless a retry might help."""

    rows: Rows
    record: str | None = None
    final: bool = True


@dataclass(frozen=True)
class Basis:
    """All but the methods and the versions that decides the results for a series."""

    name: str
    kind: str
    seed: int
    engine: str
    column: str | None
    fingerprint: list[Any]
    warnings: Sequence[str]

    @property
    def settings(self) -> list[Any]:
        """What the user chose."""
        return [self.kind, self.seed, self.engine, self.column]

    @property
    def data(self) -> str:
        """A digest of what was read."""
        return digest(json.dumps([self.name, self.fingerprint, self.warnings]))


@dataclass(frozen=True)
class Held:
    """The rows that the folder holds for a series, on the basis of the present batch.

    `versions` gives, for each method, those that ran it, or None if it is to be tried again.
    """

    rows: Rows = field(default_factory=list)
    versions: Mapping[str, Versions | None] = field(default_factory=dict)

    def lacking(self, labels: Iterable[str]) -> list[str]:
        """The methods that still have to run."""
        return [label for label in labels if self.versions.get(label) != python_versions()]

    def rows_of(self, labels: Iterable[str]) -> Rows:
        """The rows of some methods, in their order."""
        return [row for label in labels for row in self.rows if row[0] == label]

    def rows_beside(self, labels: Sequence[str]) -> Rows:
        """The rows of the other methods. Those of another release say so in their note."""
        rows = []
        for label, *cells, note in (row for row in self.rows if row[0] not in labels):
            release = (self.versions[label] or python_versions())["pyregime"]
            if release != python_versions()["pyregime"]:
                note = f"{note} Computed by pyregime {release}.".strip()
            rows.append([label, *cells, note])
        return rows

    def updated(self, outcome: Outcome) -> "Held":
        """With the rows of an outcome in place of any for the same methods."""
        labels = dict.fromkeys(row[0] for row in outcome.rows)
        rows = [row for row in self.rows if row[0] not in labels] + outcome.rows
        now = dict.fromkeys(labels, python_versions() if outcome.final else None)
        return Held(rows, {**self.versions, **now})


def digest(data: str | bytes) -> str:
    """SHA-256, in hexadecimal."""
    content = data.encode(errors="backslashreplace") if isinstance(data, str) else data
    return hashlib.sha256(content).hexdigest()


class Store:
    """A series is finished once its note in ``finished/`` is written, which comes last."""

    def __init__(self, folder: PathLike, force: bool = False) -> None:
        self._folder, self._force = require_folder(folder), force
        self._tables = [self._folder / name for name in _TABLES]
        self._old_tables: dict[str, bytes] | None = None
        self.earlier: Path | None = None
        require_replaceable(self._tables, force=force)

    def require_room(self, names: Iterable[str]) -> None:
        """Once the inputs are known, refuse a batch that would replace one."""
        require_replaceable(self._tables, force=self._force)
        paths = [self._path(kind, name) for name in names for kind in ("records", "finished")]
        # Whatever cannot be recognised under these names is set aside, and so is not lost.
        require_replaceable(paths, force=True)

    def record_of(self, series: str) -> str:
        """The path of a series' record within the folder, or nothing if it has none."""
        path = self._path("records", series)
        return path.relative_to(self._folder).as_posix() if path.exists() else ""

    def recall(self, basis: Basis) -> Held:
        """The rows made earlier on the same basis, if they and their record are intact."""
        note = self._note(basis.name)
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
            if "versions" not in note:
                return self._recall_first_format(basis, note)
            held = Held(note["rows"], note["versions"])
            if note["seal"] == self._seal(basis, held):
                return held
        return Held()

    def keep(self, basis: Basis, held: Held, outcome: Outcome) -> None:
        """Add an outcome to what the folder holds for a series."""
        note, record = self._path("finished", basis.name), self._path("records", basis.name)
        text = outcome.record
        redone = {row[0] for row in outcome.rows}
        if held.versions.keys() - redone and record.exists():
            results = {key: result for key, result in load(record).items() if key not in redone}
            results |= {} if text is None else parse_record(text, str(record)).content
            text = record_text(results) if results else None
        if record.exists() and self._would_lose(basis, held, redone, text):
            self._set_aside(record, note)
        if text is None:
            record.unlink(missing_ok=True)
        else:
            write_atomically(record, text)
        held = held.updated(outcome)
        content = {"seal": self._seal(basis, held), "settings": basis.settings}
        write_atomically(note, json.dumps(content | vars(held)))

    def withdraw_tables(self, coming: Iterable[tuple[str, str]]) -> None:
        """Remove an earlier run's tables, which would not match the records of this one.

        They are set aside if they hold a series and method that is not `coming` in the new ones.
        """
        if self._old_tables is not None:
            return
        require_replaceable(self._tables, force=self._force)
        self._old_tables = {path.name: path.read_bytes() for path in self._tables if path.exists()}
        old = self._old_tables.get(_TABLES[0], b"").decode(errors="replace")
        if _pairs(old.partition("\n")[2]) - _pairs(csv_rows(coming)):
            self._set_aside()
        for path in self._tables:
            path.unlink(missing_ok=True)

    def write_tables(self, table: pd.DataFrame, series: pd.DataFrame) -> None:
        """Write the tables of a batch that has reached its end."""
        require_replaceable(self._tables, force=self._force)
        for path, frame in zip(self._tables, (table, series), strict=True):
            write_atomically(path, csv_text(frame))

    def _would_lose(self, basis: Basis, held: Held, redone: set[str], text: str | None) -> bool:
        """Whether the record holds a result that the new text neither keeps nor repeats."""
        old = _versions_in(self._path("records", basis.name).read_bytes())
        if not old or text is None or old.keys() - _versions_in(text).keys():
            return True
        if (
            not held.rows
            and self._note(basis.name).get("settings", basis.settings) != basis.settings
        ):
            return True
        now = python_versions().items()
        return any(not now <= old[label].items() for label in old.keys() & redone)

    def _set_aside(self, *paths: Path) -> None:
        """Copy files into a new folder under ``earlier/``, beside the tables that listed them."""
        copies = {
            path.relative_to(self._folder): path.read_bytes() for path in paths if path.exists()
        }
        if self.earlier is None:
            folders = (self._folder / "earlier" / str(number) for number in itertools.count(1))
            self.earlier = next(folder for folder in folders if not folder.exists())
            copies |= {Path(name): content for name, content in (self._old_tables or {}).items()}
        for name, content in copies.items():
            write_atomically(self.earlier / name, content)

    def _note(self, series: str) -> dict[str, Any]:
        with contextlib.suppress(OSError, ValueError, TypeError):
            return dict(json.loads(self._path("finished", series).read_bytes()))
        return {}

    def _recall_first_format(self, basis: Basis, note: dict[str, Any]) -> Held:
        """A note of release 0.1.0 has rows and a seal, made with the versions in its record."""
        record, rows = self._path("records", basis.name).read_bytes(), note["rows"]
        labels = list(dict.fromkeys(row[0] for row in rows))
        recorded, *_ = _versions_in(record).values()
        versions = {name: recorded[name] for name in _VERSIONS_OF_FIRST_FORMAT}
        key = [
            labels,
            basis.kind,
            basis.seed,
            basis.engine,
            versions,
            basis.name,
            basis.fingerprint,
        ]
        seal = digest(json.dumps([digest(json.dumps(key)), rows, digest(record)]))
        return Held(rows, dict.fromkeys(labels, versions)) if note["seal"] == seal else Held()

    def _seal(self, basis: Basis, held: Held) -> str:
        record = self._path("records", basis.name)
        content = record.exists() and digest(record.read_bytes())
        return digest(json.dumps([basis.settings, basis.data, held.rows, held.versions, content]))

    def _path(self, kind: str, series: str) -> Path:
        # The hash keeps apart names that differ only in case, or in what a file name cannot hold.
        readable = re.sub(r"[^A-Za-z0-9_]+", "-", series).strip("-")[:60] or "series"
        return self._folder / kind / f"{readable}-{digest(series)[:12]}.json"


def _versions_in(record: str | bytes) -> dict[str, Versions]:
    """For each method in a batch's record, the versions that ran it. Nothing if it is not one."""
    with contextlib.suppress(ValueError, LookupError, TypeError, AttributeError):
        results = json.loads(record)["content"]["items"]
        return {label: dict(result["versions"]) for label, result in results.items()}
    return {}


def _pairs(table: str) -> set[tuple[str, ...]]:
    """The series and method of each row of a table's text."""
    try:
        return {tuple(row[:2]) for row in csv.reader(io.StringIO(table, newline=""))}
    except csv.Error:
        return {(table,)}
