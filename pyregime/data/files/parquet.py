"""From a Parquet file to a grid."""

import io

import pandas as pd

from pyregime.core import options
from pyregime.data.files import grid
from pyregime.data.files.workbook import damage_reported, optional_module


def read_parquet(content: bytes) -> grid.Grid:
    """Read every column, after the index if pandas has stored one."""
    parquet = optional_module("pyarrow.parquet", "a Parquet file")
    with damage_reported("Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(content))
        about = file.metadata
        grid.check_size(about.num_rows, about.num_columns, about.num_rows * about.num_columns)
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        options.within_limit("The file's unpacked size in bytes", size, grid.MOST_BYTES)
        table = file.read(use_threads=False, use_pandas_metadata=True).to_pandas(use_threads=False)
        levels = table.columns.nlevels
        columns = [
            _cells(list(name) if levels > 1 else [name], values) for name, values in table.items()
        ]
        # Row numbers that are left over from filtering are neither dates nor values.
        if any(table.index.names) or not pd.api.types.is_integer_dtype(table.index):
            columns[:0] = [
                _cells([name] * levels, table.index.get_level_values(level).to_series())
                for level, name in enumerate(table.index.names)
            ]
    rows: list[grid.Row] = [list(row) for row in zip(*columns, strict=True)]
    # A row of nulls is a gap in the series, not an empty line.
    for row in rows[levels:]:
        if not grid.trimmed(row):
            row.append("null")
    return grid.Grid(rows, list(range(1 - levels, len(rows) + 1 - levels)), header_rows=levels)


def _cells(names: list[object], values: pd.Series) -> grid.Row:
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    present = values.astype(object).where(values.notna(), None)
    return [*("" if name is None else str(name) for name in names), *map(grid.typed_cell, present)]
