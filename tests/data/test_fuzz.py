"""Seeded random files. PYREGIME_FUZZ_FILES sets how many each test tries."""

import csv
import datetime
import io
import os
import random

import numpy as np
import pytest

import pyregime as pr
from pyregime.data.reader import read_file

SEEDS = range(int(os.environ.get("PYREGIME_FUZZ_FILES", "100")))
DATE_FORMATS = [
    *("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y", "%m/%d/%y", "%Y%m%d", "%Y/%m/%d"),
    *("%b %d, %Y", "%d %B %Y", "%d-%b-%y", "%a, %d %b %Y"),
    *("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S+09:00", "%m/%d/%Y %H:%M"),
]
TITLES = [["Prices, daily; 2024"], ["Rows", "20"], ["Saved", "2024-03-01"], [], ["# a note"]]
JUNK = [*'",;\t \n\r.-/:0159e%$(#\0é', "NA", "2024-01-02", "1,234", "Jan", "date", "close", "\n\n"]


def random_file(rng):
    """A series saved in some ordinary way, and the series."""
    day = datetime.datetime(rng.randint(1975, 2022), rng.randint(1, 12), rng.randint(1, 28))
    level, separator = 10 ** rng.uniform(-1, 6), rng.choice(",;\t| ")
    empty = "NA" if separator == " " else ""
    date_format, places = rng.choice(DATE_FORMATS), rng.choice([0, 1, 2, 2, 3, 4])
    marks = rng.choice([("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("'", ".")])
    if separator in ", " and marks[0] == "." and not places:
        places = 1  # In a plain CSV file, 1.234 is a fraction.
    unit = rng.choice(["{}", "{}", "${}", "{} €"])

    def write(value):
        return unit.format(f"{value:,.{places}f}".translate(dict(zip(b",.", marks, strict=True))))

    names = ["Date", "Close", *rng.sample(["Open", "Volume", "Note"], rng.randint(0, 3))]
    if rng.random() < 0.3:
        rng.shuffle(names)
    truth, rows = {}, []
    for _ in range(rng.choice([2, 5, 20, 40])):
        day += datetime.timedelta(rng.choice([1, 1, 1, 3]))
        value = round(level * rng.uniform(0.9, 1.1), places)
        cells = {"Date": day.strftime(date_format), "Open": write(level), "Close": write(value)}
        cells |= {"Volume": rng.randrange(10**7), "Note": rng.choice([empty, "ok", "up 2, down 1"])}
        if truth and rng.random() < 0.1:
            cells["Close"] = rng.choice([empty, ".", "NA", "null", "-"])
        else:
            truth[day] = value
        rows.append([cells[name] for name in names])
    rows = [*rng.sample(TITLES, rng.choice([0, 0, 1, 3])), names, *rows[:: rng.choice([1, -1])]]
    rows += rng.choice([[], [[], ["Source: a bank"]]])
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=separator,
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows(rows)
    settled = {"decimal": marks[1], "date_order": "mdy" if date_format[1] == "m" else "dmy"}
    return text.getvalue(), truth, settled


def check_ordinary(seed):
    rng = random.Random(seed)
    text, truth, settled = random_file(rng)
    content = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    try:
        series = read_file(io.BytesIO(content)).series
    except pr.InputError as error:
        if "--decimal" not in str(error) and "--date-order" not in str(error):
            raise
        series = read_file(io.BytesIO(content), **settled).series
    assert series.to_dict() == truth, text


def check_damaged(seed):
    rng = random.Random(seed)
    text = random_file(rng)[0][: rng.choice([30, 100, 400, None])]
    for _ in range(rng.choice([1, 3, 10])):
        start = rng.randrange(len(text) + 1)
        text = text[:start] + rng.choice(JUNK) + text[start + rng.choice([0, 1, 1, 9]) :]
    options = rng.choice([{}, {}, {"column": 2}, {"date_column": 1}, {"date_column": "none"}])
    try:
        series = read_file(io.BytesIO(text.encode()), **options).series
    except pr.InputError:
        return
    assert len(series), text
    assert np.isfinite(series).all(), text
    assert series.index.is_monotonic_increasing, text
    assert series.index.is_unique, text


def check_one_slip(seed):
    """A slip in one line of a long file changes no other row without a word."""
    rng = random.Random(seed)
    text, truth, settled = random_file(rng)
    start = rng.randrange(len(text))
    slipped = text[:start] + rng.choice(JUNK[:-7]) + text[start + rng.choice([0, 1]) :]
    try:
        reading = read_file(io.BytesIO(slipped.encode()), **settled)
    except pr.InputError:
        return
    if len(truth) > 10 and len(reading.warnings) == len(
        read_file(io.StringIO(text), **settled).warnings
    ):
        assert len(truth.items() - reading.series.to_dict().items()) <= 2, slipped


@pytest.mark.parametrize("check", [check_ordinary, check_damaged, check_one_slip])
def test_a_random_file_is_read_rightly_or_refused(check):
    for seed in SEEDS:
        check(seed)
