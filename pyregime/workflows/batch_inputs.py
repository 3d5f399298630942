"""The series of a batch, from memory, from files or from a panel. A bad one keeps its place."""

import copy
import dataclasses
import io
import itertools
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from pyregime.core.errors import InputError
from pyregime.core.sample import Sample, as_sample
from pyregime.data.files import columns as choosing
from pyregime.data.files.extraction import extract_series
from pyregime.data.files.grid import MOST_BYTES, Grid, Row, cell_at, trimmed
from pyregime.data.files.header import Column, find_header
from pyregime.data.files.layout import find_layout
from pyregime.data.files.notes import Notes
from pyregime.data.files.numbers import marks_shown
from pyregime.data.files.settings import Settings
from pyregime.data.files.source import load_grid
from pyregime.data.files.timeline import find_timeline
from pyregime.data.outputs import protect_input
from pyregime.data.reader import Reading, read_file
from pyregime.engines.parallel import as_completed
from pyregime.workflows.batch_store import digest
from pyregime.workflows.estimates import describe_failure

# A series' name, and what reads it without a disk, or why nothing can.
Reader = tuple[str, Callable[[], Reading] | str]


@dataclass(frozen=True)
class Member:
    """One series and how it was read or, without a `sample`, why it cannot be used."""

    name: str
    sample: Sample | None = None
    problem: str = ""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def fingerprint(self) -> list[Any]:
        """Everything about the data that reaches the table or the record."""
        if self.sample is None:
            return [self.problem]
        index = self.sample.index
        labels = digest(pd.util.hash_pandas_object(index).to_numpy().tobytes())
        axis = [labels, str(index.dtype), str(index.names), str(getattr(index, "freq", None))]
        return [self.sample.digest(), self.sample.name, *axis]


def gather(
    data: Any, panel: bool, reading: Mapping[str, Any], progress: str | None
) -> list[Member]:
    """Every series in `data`, in order, each with a name of its own."""
    if isinstance(data, pd.DataFrame | Mapping):
        if reading:
            raise InputError("reading applies to files, and the data is already in memory.")
        members = [_from_memory(str(name), values) for name, values in data.items()]
    else:
        paths = _paths(data)
        settings = Settings.checked(**reading)
        if panel and settings.column is not None:
            raise InputError("A panel takes every column. Give either a column or panel, not both.")
        readers: list[Reader] = []
        for name, path in zip(_names(paths), paths, strict=True):
            try:
                if panel:
                    readers += _panel_readers(path, f"{name}: " * (len(paths) > 1), settings)
                else:
                    readers.append((name, _file_reader(path, reading)))
            except Exception as error:
                readers.append((name, describe_failure(error)))
        # Parsing takes longer than the quick methods do, so the workers share it too.
        read = dict(as_completed(_read, readers, progress, lost=_unread))
        members = [read[position] for position in range(len(readers))]
    if not members:
        raise InputError("The batch has no series. Give at least one file or column.")
    name, times = Counter(member.name for member in members).most_common(1)[0]
    if times > 1:
        raise InputError(f"{times} series are named {name!r}. Give each once, under its own name.")
    return members


def _paths(data: Any) -> list[Path]:
    several = isinstance(data, Iterable) and not isinstance(data, str)
    paths = list(data) if several else [data]
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError("data must be a DataFrame, a dict of series by name, or paths of files.")
    return [Path(path) for path in paths]


def _names(paths: list[Path]) -> list[str]:
    stems = Counter(path.stem for path in paths)
    return [path.stem if stems[path.stem] == 1 else path.as_posix() for path in paths]


def _from_memory(name: str, values: Any) -> Member:
    if isinstance(values, pd.Series) and (present := values.notna().to_numpy()).any():
        values = values.iloc[present.argmax() : len(present) - present[::-1].argmax()]
    return _checked(name, values)


def _checked(
    name: str, values: Any, notes: Iterable[str] = (), warnings: Iterable[str] = ()
) -> Member:
    member = Member(name, notes=tuple(notes), warnings=tuple(warnings))
    try:
        return dataclasses.replace(member, sample=as_sample(values))
    except InputError as error:
        return dataclasses.replace(member, problem=str(error))


def _read(reader: Reader) -> Member:
    name, read = reader
    if isinstance(read, str):
        return Member(name, problem=read)
    try:
        reading = read()
    except Exception as error:
        several = "Several columns could hold the series" in str(error)
        hint = " To take them all, set panel=True (--panel)."
        return Member(name, problem=describe_failure(error) + hint * several)
    return _checked(name, reading.series, reading.notes, reading.warnings)


def _unread(reader: Reader) -> Member:
    return Member(reader[0], problem="The worker process died while it read this series.")


def _file_reader(path: Path, reading: Mapping[str, Any]) -> Callable[[], Reading]:
    if path.is_file() and path.stat().st_size <= MOST_BYTES:
        protect_input(path)
        return partial(read_file, io.BytesIO(path.read_bytes()), **reading)
    here = read_file(path, **reading)  # Standard input, or else the reader's own refusal.
    return lambda: here


def _panel_readers(path: Path, prefix: str, settings: Settings) -> Iterator[Reader]:
    """Survey the file once, so that each column can be read with its dates as a narrow file."""
    shared = Notes()
    layout = find_layout(load_grid(path, settings, shared), settings, shared)
    columns = find_header(layout, shared).columns
    keys = list(find_timeline(layout, columns, settings, shared).columns)
    changes: dict[str, Any] = {}
    if not keys or settings.date_column is not None:
        changes["date_column"] = 1 if keys else "none"
    if settings.where is not None:
        label, _, wanted = settings.where.partition("=")
        keys.append(choosing.named(columns, label, "where"))
        changes["where"] = f"{len(keys)}={wanted}"
    # A column without numbers is a failure if it is empty, and a label if it holds text.
    chosen = [
        column
        for column in columns
        if column not in keys
        and (
            column.position in layout.numeric
            or (column.name and not choosing.present(layout, column, settings))
        )
    ]
    if not chosen:
        raise InputError("The file has no column of numbers.")
    marks = marks_shown(cell_at(row, c.position) for row in layout.sample() for c in chosen)
    if settings.decimal is None and len(marks) == 1:
        changes["decimal"] = marks.pop()
    narrow = dataclasses.replace(settings, column=len(keys) + 1, **changes)
    grid, uses = layout.grid, Counter(column.name for column in chosen)
    if below := len(grid.rows) - layout.body.stop:
        shared.warn(f"Passed over {below} row(s) below the data.")

    def cells(column: Column) -> Row:
        body = (cell_at(grid.rows[position], column.position) for position in layout.body)
        return [column.name or f"column {column.position + 1}", *body]

    dates, lines = list(map(cells, keys)), [0, *(grid.lines[i] for i in layout.body)]
    for column in chosen:
        unique = column.name and uses[column.name] == 1
        name = column.name if unique else f"{column.name} ({column.position + 1})".strip()
        read = partial(_read_narrow, [*dates, cells(column)], lines, grid.separator, narrow, shared)
        yield prefix + name, read


def _read_narrow(
    columns: list[Row], lines: list[int], separator: str | None, settings: Settings, shared: Notes
) -> Reading:
    rows = [trimmed(list(row)) for row in zip(*columns, strict=True)]
    grid = Grid(list(filter(None, rows)), list(itertools.compress(lines, rows)), separator, 1)
    notes = copy.deepcopy(shared)
    series = extract_series(grid, settings, notes)
    return Reading(series, tuple(dict.fromkeys(notes.sentences)), tuple(notes.warnings))
