"""Workbooks, Parquet, archives, standard input, and the limits on their size."""

import datetime
import gzip
import io
import os
import random
import re
import struct
import sys
import zipfile

import pandas as pd
import pytest

import pyregime as pr
from pyregime.data.files import grid
from pyregime.data.reader import read_file

DAYS = [datetime.datetime(2024, 1, day) for day in (2, 3, 4)]
VALUES = [1.234, 2.5, 3.0]
ROWS = [["date", "close"], *map(list, zip(DAYS, VALUES, strict=True))]
FRAME = pd.DataFrame({"close": VALUES}, pd.DatetimeIndex(DAYS, name="date"))
CSV = FRAME.to_csv().encode()


def read(content, **options):
    return read_file(io.BytesIO(content), **options)


def assert_clean(reading):
    assert reading.series.to_dict() == dict(zip(DAYS, VALUES, strict=True))


def workbook(hidden=(), **sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def archive(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in members.items():
            packed.writestr(name, content)
    return file.getvalue()


def parquet(frame):
    pytest.importorskip("pyarrow")
    return frame.to_parquet()


def old_workbook(rows):
    """An Excel 97 file of text, numbers, dates and (for None) #N/A. No library here writes one."""
    pytest.importorskip("xlrd")

    def record(code, layout, *values):
        return struct.pack(f"<HH{layout}", code, struct.calcsize(f"<{layout}"), *values)

    def cell(row, column, value):
        if value is None:
            return record(0x205, "HHHBB", row, column, 0, 0x2A, 1)
        if isinstance(value, str):
            return record(0x204, f"HHHHx{len(value)}s", row, column, 0, len(value), value.encode())
        if isinstance(value, float):
            return record(0x203, "HHHd", row, column, 0, value)
        return record(0x203, "HHHd", row, column, 1, (value - datetime.datetime(1899, 12, 30)).days)

    start, end = record(0x809, "HH12x", 0x600, 5), record(0xA, "")
    start += record(0xE0, "HH16x", 0, 0) + record(0xE0, "HH16x", 0, 14)
    stream = start + record(0x85, "I2xBx1s", len(start) + 17, 1, b"S") + end
    stream += record(0x809, "HH12x", 0x600, 0x10)
    stream += b"".join(cell(i, j, v) for i, row in enumerate(rows) for j, v in enumerate(row)) + end

    def entry(name, kind, child, sector, size):
        name = (name + "\0").encode("utf-16-le")
        return struct.pack("<64sHBxiii36xii4x", name, len(name), kind, -1, -1, child, sector, size)

    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H10x9i", 0x3E, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, -2, 0, -2, 0, 0
    )
    chain = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    folder = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    sectors = header.ljust(512, b"\xff") + chain.ljust(512, b"\xff") + folder.ljust(512, b"\0")
    return sectors + stream.ljust(4096, b"\0")


@pytest.mark.parametrize(
    "rows",
    [
        ROWS,
        [["From a bank"], [], *([None, *row] for row in ROWS[:1] + ROWS[:0:-1]), [], ["The end"]],
        [ROWS[0], ["2024-01-02", "1.234"], [DAYS[1].date(), "2.50"], ROWS[3]],
        [ROWS[0], *([45293 + n, value] for n, value in enumerate(VALUES))],
        [[line] for line in CSV.decode().splitlines()],
    ],
    ids=["plain", "title and newest first", "some text", "serial days", "lines in one column"],
)
def test_workbooks(rows):
    assert_clean(read(workbook(data=rows)))


@pytest.mark.parametrize("old", [False, True])
def test_an_error_cell_is_a_missing_value(old):
    gap = [datetime.datetime(2024, 1, 5), None if old else "#N/A"]
    reading = read(old_workbook([*ROWS, gap]) if old else workbook(data=[*ROWS, gap]))
    assert_clean(reading)
    assert reading.warnings == ("Left out 1 row with no value: 2024-01-05.",)


def test_the_only_visible_sheet_with_a_series_is_taken():
    about = [["Rows", 3], ["Version", 2], ["Saved", DAYS[0]]]
    reading = read(workbook(["old"], about=about, old=ROWS[:3], data=ROWS, empty=[]))
    assert_clean(reading)
    assert "Took the sheet 'data'." in reading.notes


@pytest.mark.parametrize("sheet", ["Second", "2", 2])
def test_one_of_several_sheets_must_be_chosen(sheet):
    content = workbook(first=ROWS[:3], second=ROWS)
    with pytest.raises(pr.InputError, match=r"'first', 'second'.*--sheet"):
        read(content)
    with pytest.raises(pr.InputError, match="no sheet 'third'"):
        read(content, sheet="third")
    assert_clean(read(content, sheet=sheet))


def test_a_sheet_that_understates_its_range_is_read_in_full():
    with zipfile.ZipFile(io.BytesIO(workbook(data=ROWS))) as packed:
        members = {name: packed.read(name) for name in packed.namelist()}
    name = "xl/worksheets/sheet1.xml"
    members[name], changes = re.subn(b'ref="A1:B4"', b'ref="A1:B2"', members[name])
    assert changes == 1
    assert_clean(read(archive(members)))


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.rename_axis(None).set_axis([0], axis=1),
        FRAME.reset_index().set_axis([7, 3, 5]),
        FRAME.tz_localize("Asia/Tokyo"),
        FRAME.to_period("D").astype("Float64"),
        pd.concat({"Close": FRAME, "Open": FRAME + 1}, axis=1).rename(columns={"close": "X"}),
    ],
    ids=["indexed", "unnamed", "filtered", "zoned", "periods", "two levels"],
)
def test_parquet(frame):
    assert_clean(read(parquet(frame)))


def test_a_null_in_parquet_is_reported():
    reading = read(parquet(pd.DataFrame({"x": [1.0, None, 3.0]})))
    assert reading.warnings == ("Left out 1 row with no value: row 2.",)


def test_archives_are_unpacked():
    assert_clean(read(gzip.compress(CSV)))
    assert_clean(read(archive({"prices.csv": CSV})))
    with pytest.raises(pr.InputError, match=r"'a\.csv', 'b\.csv'"):
        read(archive({"a.csv": CSV, "b.csv": CSV}))


def test_the_content_tells_the_format_and_the_name_does_not(tmp_path):
    (tmp_path / "préçis 1.xls").write_bytes(CSV)
    assert_clean(read_file(tmp_path / "préçis 1.xls"))


def test_a_dash_is_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CSV.decode().encode("utf-16"))))
    assert_clean(read_file("-"))


@pytest.mark.parametrize("path", ["absent.csv", ".", "a\0b", "ftp://prices.csv", None, 0])
def test_what_is_not_a_file_is_refused(path):
    with pytest.raises(pr.InputError, match=r"Cannot open|Download|must be a path"):
        pr.read_series(path)


FORMATS = {
    "openpyxl": lambda: workbook(data=ROWS),
    "xlrd": lambda: old_workbook(ROWS),
    "pyarrow.parquet": lambda: parquet(FRAME),
}


@pytest.mark.parametrize("module", FORMATS)
def test_a_missing_library_is_named_with_its_fix(module, monkeypatch):
    content = FORMATS[module]()
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(pr.InputError, match=f"Fix: pip install {module.partition('.')[0]}$"):
        read(content)


@pytest.mark.parametrize("module", FORMATS)
def test_a_download_that_was_cut_short_is_refused(module):
    with pytest.raises(pr.InputError, match="damaged"):
        read(FORMATS[module]()[:700])


@pytest.mark.parametrize("module", FORMATS)
def test_random_damage_to_a_binary_file_gives_no_other_error(module):
    content, rng = FORMATS[module](), random.Random(0)
    refused = 0
    for _ in range(int(os.environ.get("PYREGIME_FUZZ_FILES", "30"))):
        damaged = bytearray(content)
        for _ in range(8):
            damaged[rng.randrange(min(len(content), 2000))] = rng.randrange(256)
        try:
            assert len(read(bytes(damaged)).series) <= len(VALUES) + 1
        except pr.InputError:
            refused += 1
    assert refused


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(grid.MOST_BYTES + 1)
    with pytest.raises(pr.InputError, match="size in bytes is 100,000,001; the limit"):
        pr.read_series(tmp_path / "huge.csv")


def test_the_limit_holds_for_streams_and_unpacked_sizes(monkeypatch):
    monkeypatch.setattr(grid, "MOST_BYTES", 50_000)
    long = CSV * 2000
    packed = [gzip.compress(long), archive({"a": long}), workbook(data=ROWS * 300)]
    assert max(map(len, packed)) < grid.MOST_BYTES
    for content in (long, *packed):
        with pytest.raises(pr.InputError, match=r"limit .*50,000"):
            read(content)


@pytest.mark.parametrize(
    ("content", "what"),
    [(b"1\n" * (grid.MOST_ROWS + 1), "rows"), (b"1," * (grid.MOST_COLUMNS + 1), "columns")],
    ids=["rows", "columns"],
)
def test_too_many_rows_or_columns_are_refused(content, what):
    with pytest.raises(pr.InputError, match=f"number of {what}"):
        read(content)
