"""From the rows of data to a series, with an account of every row that is left out."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyregime.core.errors import InputError
from pyregime.data.files import columns as choosing
from pyregime.data.files import vocabulary
from pyregime.data.files.date_forms import is_date
from pyregime.data.files.dates import read_dates
from pyregime.data.files.delimited import ALIGNED, NOTHING, SPACE
from pyregime.data.files.grid import Grid, as_text, cell_at
from pyregime.data.files.header import Column, Header, find_header
from pyregime.data.files.layout import Layout, find_layout
from pyregime.data.files.notes import Notes, count, listing, quote
from pyregime.data.files.numbers import is_missing, is_number, marks_shown, read_numbers
from pyregime.data.files.ordering import in_time_order
from pyregime.data.files.settings import Settings, option
from pyregime.data.files.timeline import Timeline, find_timeline
from pyregime.display.text import format_label

_CODES_FOR_MISSING = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0)


def extract_series(grid: Grid, settings: Settings, notes: Notes) -> pd.Series:
    """Find the series in a grid, and put it in ascending order."""
    layout = find_layout(grid, settings, notes)
    grid = layout.grid
    header = find_header(layout, notes)
    timeline = find_timeline(layout, header.columns, settings, notes)
    positions = _rows_of_data(layout, header, notes)
    positions, selector = _selected(grid, positions, header, settings, notes)
    used = (*timeline.columns, *selector)
    column, reason = choosing.choose_values(layout, header.columns, used, settings)
    notes.add(f"Took the column {column}{reason}.")
    _report_margins(layout, header, column, timeline, notes)

    cells = {position: cell_at(grid.rows[position], column.position) for position in positions}
    kept = [i for i, cell in cells.items() if not is_missing(cell, settings.missing)]
    if not kept:
        raise InputError(
            f"The column {column} has no values. Choose another with {option('column')}."
        )
    values = read_numbers(
        [cells[position] for position in kept],
        lambda i: grid.place(kept[i]),
        settings.decimal,
        lambda: _decimal_hint(layout, column, timeline),
        notes,
    )
    labels = _labels(grid, positions, set(kept), timeline, settings, notes)
    _report_gaps(grid, sorted(set(positions) - set(kept)), labels, notes)
    series = pd.Series(values, labels.loc[kept].array, dtype=float, name=column.name or None)
    if timeline.spell is None:
        _report_empty_lines(layout, notes)
        series = series.sort_index()
        if series.index[-1] == len(series) - 1:
            series = series.reset_index(drop=True)
    else:
        lines = [grid.lines[position] for position in kept]
        series = in_time_order(series.rename_axis("date"), lines, settings.duplicates, notes)
    _report_suspects(series, column, notes)
    return series


def _rows_of_data(layout: Layout, header: Header, notes: Notes) -> list[int]:
    rows = layout.grid.rows
    top = header.position
    headers = [] if top is None else rows[top : layout.body.start][:5]
    positions: list[int] = []
    skipped: list[int] = []
    for position in layout.body:
        row = rows[position]
        lead = as_text(row[0])
        comment = lead.startswith("#") and not is_missing(lead) and not lead.endswith(("!", "##"))
        (skipped if comment or row in headers else positions).append(position)
    if skipped:
        notes.warn(
            f"Left out {count(len(skipped), 'row')} of comments or repeated headers among the "
            f"data, first in {layout.grid.place(skipped[0])}."
        )
    return positions


def _selected(
    grid: Grid, positions: list[int], header: Header, settings: Settings, notes: Notes
) -> tuple[list[int], tuple[Column, ...]]:
    if settings.where is None:
        return positions, ()
    name, _, wanted = settings.where.partition("=")
    column = choosing.named(header.columns, name, "where")
    texts = {i: as_text(cell_at(grid.rows[i], column.position)) for i in positions}
    chosen = [i for i, text in texts.items() if text == wanted.strip()]
    if not chosen:
        found = listing([quote(text) for text in dict.fromkeys(texts.values())])
        raise InputError(f"No row fits {option('where', settings.where)}. The column has {found}.")
    notes.add(f"Took the {count(len(chosen), 'row')} of {len(positions):,} with {settings.where}.")
    return chosen, (column,)


def _decimal_hint(layout: Layout, column: Column, timeline: Timeline) -> str | None:
    """The decimal mark that the rest of the file shows."""
    sample, separator = layout.sample(), layout.grid.separator
    others = set(layout.numeric) - {column.position, *(c.position for c in timeline.columns)}
    shown = marks_shown(cell_at(row, position) for row in sample for position in others)
    own = [as_text(cell_at(row, column.position)) for row in sample]
    commas = any("," in text for text in own)
    if shown:
        return shown.pop() if len(shown) == 1 else None
    # 1.234 is a fraction in a plain CSV file or a bare list, unless the file looks continental.
    dotted = any(re.match(r"\d\d?\.\d\d?\.\d", as_text(cell)) for row in sample for cell in row)
    continental = commas or dotted or any(re.fullmatch(r".*€|-?\d{3}", text) for text in own)
    plain = separator in (",", SPACE, ALIGNED, NOTHING)
    return "." if plain and not continental else None


def _labels(
    grid: Grid,
    positions: list[int],
    kept: set[int],
    timeline: Timeline,
    settings: Settings,
    notes: Notes,
) -> pd.Series:
    """The date or the number of each row, by its position in the grid."""
    if timeline.spell is None:
        order = "from the last to the first" if timeline.backwards else "as they come"
        notes.add(f"Read the rows {order}, without dates.")
        return pd.Series(np.arange(len(positions))[:: -1 if timeline.backwards else 1], positions)
    texts = {position: timeline.spell(grid.rows[position]) for position in positions}
    # The date of a row without a value still shows whether the day comes first.
    dated = [
        i for i, text in texts.items() if i in kept or (is_date(text) and not settings.date_format)
    ]
    moments = read_dates([texts[i] for i in dated], lambda i: grid.place(dated[i]), settings, notes)
    return pd.Series(pd.DatetimeIndex(moments).as_unit("us"), dated)


def _report_gaps(grid: Grid, gaps: Sequence[int], labels: pd.Series, notes: Notes) -> None:
    def name(position: int) -> str:
        label = labels.get(position)
        if isinstance(label, pd.Timestamp):
            return format_label(label)
        lead = grid.rows[position][0]
        return grid.place(position) + ("" if is_missing(lead) else f" ({quote(lead)})")

    if gaps:
        more = f" and {len(gaps) - 3:,} more" if len(gaps) > 3 else ""
        first = ", ".join(map(name, gaps[:3]))
        notes.warn(f"Left out {count(len(gaps), 'row')} with no value: {first}{more}.")


def _report_empty_lines(layout: Layout, notes: Notes) -> None:
    """Without dates, an empty line may be a missing value."""
    lines = layout.grid.lines[layout.body.start : layout.body.stop]
    steps = np.diff(lines)
    if len(steps) and (empty := int(np.sum(steps - 1))) and (len(steps) < 3 or np.ptp(steps)):
        first = lines[int(np.argmax(steps > 1))]
        notes.warn(f"Left out {count(empty, 'empty row')} among the data, first after row {first}.")


def _report_margins(
    layout: Layout, header: Header, column: Column, timeline: Timeline, notes: Notes
) -> None:
    grid, body = layout.grid, layout.body

    def could_be_data(position: int) -> bool:
        cell = cell_at(grid.rows[position], column.position)
        # Without dates, nothing but its place tells a mistyped value from a remark.
        lone_word = timeline.spell is None and len(as_text(cell).split()) == 1
        return is_number(cell) or (lone_word and position in (body.start - 1, body.stop))

    above = [position for position in range(body.start) if position != header.position]
    below = range(body.stop, len(grid.rows))
    nearest = [position for position in above[-1:] if position == body.start - 1]
    for side, rows, doubtful in (("above", above, nearest), ("below", below, below)):
        sentence = f"Passed over {count(len(rows), 'row')} {side} the data"
        if (found := next(filter(could_be_data, doubtful), None)) is not None:
            cells = quote(" ".join(map(as_text, grid.rows[found])).strip())
            notes.warn(f"{sentence}. Check {grid.place(found)}: {cells}.")
        elif rows:
            notes.add(f"{sentence}.")


def _report_suspects(series: pd.Series, column: Column, notes: Notes) -> None:
    lowest = series.min()
    if lowest in _CODES_FOR_MISSING and not series.between(lowest, lowest / 2, "right").any():
        notes.warn(
            f"Kept {lowest:g} as a value. If it marks a missing one, set "
            f"{option('missing', f'{lowest:g}')}."
        )
    elif lowest <= 0 and any(map(vocabulary.is_price_name, column.labels)):
        bad = series[series <= 0]
        place = "on" if isinstance(bad.index, pd.DatetimeIndex) else "at position"
        notes.add(
            f"Found {count(len(bad), 'price')} of zero or less, first {bad.iloc[0]:g} {place} "
            f"{format_label(bad.index[0])}."
        )
