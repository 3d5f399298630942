"""Ordinary files give the same series as a clean one."""

import io
import logging

import pandas as pd
import pytest

import pyregime as pr
from pyregime.data.reader import read_file

DAYS = ["2024-01-12", "2024-01-15", "2024-02-01"]
VALUES = [1010.5, 998.25, 1020.0]
CLEAN = "date,close\n2024-01-12,1010.5\n2024-01-15,998.25\n2024-02-01,1020\n"


def read(content, **options):
    return read_file(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


def table(dates=DAYS, values=VALUES, header="date;close", separator=";"):
    return "\n".join([header, *(f"{d}{separator}{v}" for d, v in zip(dates, values, strict=True))])


def assert_clean(reading, dates=DAYS):
    assert reading.series.tolist() == VALUES
    assert reading.series.index.tolist() == list(map(pd.Timestamp, dates))


@pytest.mark.parametrize(
    ("encoding", "close"),
    [
        *((name, "Clôture") for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        *((name, "Clôture") for name in ("utf-32", "cp1252", "mac_roman", "cp850")),
        ("cp1250", "Zamknięcie"),
        ("cp1251", "Закрытие"),
        ("cp1253", "Κλείσιμο"),
        ("cp932", "終値"),
    ],
)
def test_encodings(encoding, close):
    text = table(values=[f"7;{value}" for value in VALUES], header=f"date;x;{close}")
    reading = read(text.encode(encoding))
    assert_clean(reading)
    assert reading.series.name == close


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n", "\n\n"], ids=repr)
@pytest.mark.parametrize("separator", [",", ";", "\t", " ", "    ", "|", ", ", " ; "], ids=repr)
def test_separators_and_line_ends(separator, end):
    reading = read(CLEAN.replace(",", separator).replace("\n", end))
    assert_clean(reading)
    assert (reading.series.name, reading.warnings) == ("close", ())


@pytest.mark.parametrize(
    "values",
    [
        "1010,5|998,25|1020",
        "1.010,50|998,25|1.020,00",
        "1,010.50|998.25|1,020",
        "1 010,5|998,25|1 020",
        "1\u202f010,5|998,25|1\xa0020",
        "1'010.5|998.25|1\u2019020",
        "$1,010.50|$ 998.25|$1020",
        "1.010,5 €|998,25€|1020",
        "EUR 1010.5|998.25 EUR|1020",
        "1.0105E+03|9.9825e2|1.020E3",
        "1,0105E+03|9,9825E+02|1,020E+03",
        '+1010.5|\'998.25|="1020"',
        "1.0105K|998.25|1.02K",
    ],
)
def test_numbers(values):
    assert_clean(read(table(values=values.split("|"))))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *((text, -1.5) for text in ("\u22121.5", "(1.5)", "1.5-", "-$1.5", "$-1.5", "$(1.50)")),
        ("-1.5%", -1.5),
        (".5", 0.5),
        ("1.234,-", 1234),
        ("Fr. 12.--", 12),
        ("0,123", 0.123),
        ("1234,567", 1234.567),
        ("12,34,567.5", 1234567.5),
        ("0.30000000000000004", 0.1 + 0.2),
    ],
)
def test_one_number(text, value):
    assert read(table(DAYS[:1], [text])).series.tolist() == [value]


@pytest.mark.parametrize(
    "dates",
    [
        "12/01/2024|15/01/2024|01/02/2024",
        "1/12/2024|1/15/2024|2/1/2024",
        "12.01.24|15.01.24|01.02.24",
        "12-01-2024|15-01-2024|01-02-2024",
        "2024/1/12|2024.01.15|2024. 02. 01.",
        "20240112|20240115|20240201",
        "12012024|15012024|1022024",
        "Jan 12, 2024|January 15th, 2024|Thursday, February 1, 2024",
        "12-Jan-24|15-JAN-2024|01FEB2024",
        "24-Jan-12|24-Jan-15|24-Feb-01",
        "12. Januar 2024|Mo., 15. Jän. 2024|1. Feb 2024",
        "12 janv. 2024|lundi 15 janvier 2024|1er févr. 2024",
        "12 de enero de 2024|15 gen 2024|1 lutego 2024",
        "2024年1月12日|2024年1月15日|2024年2月1日",
        "Fri 12/01/2024|Mon 15/01/2024|Thu 01/02/2024",
        "2024-01-12 00:00:00|2024-01-15T00:00:00.000|2024-02-01 0:00",
        "1/12/2024 12:00:00 AM|1/15/2024 12:00:00 AM|2/1/2024 12:00:00 AM",
        "2024-01-12T00:00:00Z|2024-01-15 00:00:00 UTC|2024-02-01 00:00:00+00:00",
        "2024-01-12 00:00:00+11:00|2024-01-15 00:00:00+11:00|2024-02-01 00:00:00+10:00",
        "45303|45306|45323",
        "1705017600|1705276800|1706745600",
        "1705017600000|1705276800000|1706745600000",
    ],
)
def test_dates(dates):
    assert_clean(read(table(dates.split("|"))))


@pytest.mark.parametrize(
    "dates",
    [
        "2023Q4|2024-Q1|2024 Q2",
        "Q4 2023|1Q24|T2 2024",
        "2023-10|2024M01|04/2024",
        "Oct 2023|janvier 2024|2024 Apr",
        "Oct-23|Jan-24|Apr-24",
        "202310|202401|202404",
        "10.2023|01.2024|04.2024",
    ],
)
def test_months_and_quarters(dates):
    assert_clean(read(table(dates.split("|"))), ["2023-10-01", "2024-01-01", "2024-04-01"])


@pytest.mark.parametrize(
    ("header", "dates", "expected"),
    [
        ("Year", "2021|2022|2023", "2021|2022|2023"),
        ("", "192612|192701|192702", "1926-12|1927-01|1927-02"),
        ("date", "30/12/59|02/01/60|03/01/60", "1959-12-30|1960-01-02|1960-01-03"),
        ("Year;Month", "2023;12|2024;1|2024;Feb", "2023-12|2024-01|2024-02"),
        ("Jahr;Quartal", "2023;4|2024;1|2024;Q2", "2023-10|2024-01|2024-04"),
        ("Day;Month;Year", "12;1;2024|15;1;2024|1;2;2024", "|".join(DAYS)),
        ("week", "2024-W01|2024-W02|2024-W03", "2024-01-01|2024-01-08|2024-01-15"),
        (
            "Date;Time",
            "2024-01-12;9:30|2024-01-12;1:00 PM|2024-01-13;09:30:15",
            "2024-01-12 09:30|2024-01-12 13:00|2024-01-13 09:30:15",
        ),
        (
            "<DATE>;<TIME>",
            "20240112;093000|20240112;130000|20240113;000000",
            "2024-01-12 09:30|2024-01-12 13:00|2024-01-13",
        ),
        (
            "time",  # The hour that comes twice when the clocks go back.
            "2023-10-29 02:30+02:00|2023-10-29 02:30+01:00|2023-10-29 03:30+01:00",
            "2023-10-29 00:30|2023-10-29 01:30|2023-10-29 02:30",
        ),
    ],
)
def test_other_calendars(header, dates, expected):
    assert_clean(read(table(dates.split("|"), header=f"{header};x")), expected.split("|"))


def rows(pattern):
    return "".join(
        pattern.format(d=d, v=v, n=n) + "\n"
        for n, (d, v) in enumerate(zip(DAYS, VALUES, strict=True), 1)
    )


LAYOUTS = {
    "title": ("Daily prices; in euros, 2024\n\n" + CLEAN, "close"),
    "date as title": ("2024-03-01\n" + CLEAN, "close"),
    "metadata": ("Symbol,ABC\nRows,3\nCreated,2024-03-01\n,\n" + CLEAN, "close"),
    "comments": ("# made by hand\n# date,close\n" + rows("{d},{v}"), "close"),
    "excel's sep line": ("sep=;\n" + table(), "close"),
    "footer": (CLEAN + '\n"Source: a bank, 2024"\nRetrieved,2024-03-01\n\x1a', "close"),
    "no header": (rows("{d},{v}"), None),
    "title and no header": ("Prices of 2024\n" + rows("{d}\t5\t{v}").replace("\t5", "\t"), None),
    "compact dates and no header": (rows("{d},{v}").replace("-", ""), None),
    "units": ("Day,Level\n,points\n" + rows("{d},{v}"), "Level"),
    "three header rows": (
        "Price,Close,High\nTicker,^X,^X\nDate,,\n" + rows("{d},{v},2000"),
        "Close",
    ),
    "ticker above": (",X,X\n,High,Close\nDate\n" + rows("{d},2000,{v}"), "Close"),
    "agency": (
        '"";KEY;KEY_FLAGS\n"";A rate;\nDezimalstellen;4;\nStand vom;14.04.2024 16:01:15 Uhr;\n'
        + rows("{d};{v};").replace(".", ","),
        "KEY",
    ),
    "adjusted close": ("Date,Close,Adj Close\n" + rows("{d},5,{v}"), "Adj Close"),
    "empty adjusted close": ("Date,Close,Adj Close\n" + rows("{d},{v},"), "Close"),
    "previous close": ("Date,Prev Close,Last\n" + rows("{d},5,{v}"), "Last"),
    "quoted": ('"Date","Price","Vol."\n' + rows('"{d}","{v:,}","1.5M"'), "Price"),
    "dollars": ("Date, Close/Last, Volume\n" + rows("{d}, ${v}, 200"), "Close/Last"),
    "short rows": ("date,close,note\n" + rows("{d},{v}").replace("5\n", "5,split\n", 1), "close"),
    "trailing separators": (CLEAN.replace("\n", ",,\n"), "close"),
    "empty first column": (",date,close\n" + rows(",{d},{v}"), "close"),
    "dates last": ("close,date\n" + rows("{v},{d}"), "close"),
    "text beside": ("isin,date,x,name\n" + rows('DE0008469008,{d},{v},"A, b\nc"'), "x"),
    "text with numbers": ("date;x;note\n" + rows("{d};{v};up 2 from 3 to 5 and more"), "x"),
    "row numbers": (",date,x\n" + rows("{n},{d},{v}"), "x"),
    "R's row numbers": ('"date" "x"\n' + rows('"{n}" "{d}" {v}'), "x"),
    "R's row names": ("X.Open,X.Close\n" + rows("{d},5.5,{v}"), "X.Close"),
    "lined up": ("Date        Open  Adj Close\n" + rows("{d}  5.5  {v:9}"), "Adj Close"),
    "words and spaces": ("Date x\n12 Jan 2024 1010.5\n15 Jan 2024 998.25\n1 Feb 2024 1020", "x"),
    "times and spaces": ("Date Time Open Close\n" + rows("{d} 00:00 5 {v}"), "Close"),
    "quotes and spaces": (
        'x date\n$1010.5 "Fri, 12 Jan 2024"\n$998.25 "15 Jan 2024"\n$1020 "1 Feb 2024"',
        "x",
    ),
    "marks and spaces": ("date a x\n" + rows("{d} ND {v}"), "x"),
    "printed frame": ("     Open  Close\nDate\n" + rows("{d}  5.5  {v:9}"), "Close"),
    "ticker as name": ("date,7203\n" + rows("{d},{v}"), "7203"),
    "vintages": ("realtime_start,date,value\n" + rows("2024-03-01,{d},{v}"), "value"),
    "whole lines quoted": ('"date,close"\n' + rows('"{d},{v}"'), "close"),
    "newest first": (table(DAYS[::-1], VALUES[::-1]), "close"),
    "dates across": (f"name,{','.join(DAYS)}\nopen,1,2,3\nclose,1010.5,998.25,1020\n", "close"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout):
    text, name = LAYOUTS[layout]
    reading = read(text)
    assert_clean(reading)
    assert (reading.series.name, reading.warnings) == (name, ())


@pytest.mark.parametrize(
    "name",
    [
        *("Schlusskurs", "Zuletzt", "Dernier", "Cours de clôture", "Cierre", "Último", "Chiusura"),
        *("Slotkoers", "Fechamento", "Stängningskurs", "<CLOSE>", "4. close", "Close*"),
        *("Close (EUR)", "PX_LAST", "OBS_VALUE"),
    ],
)
def test_the_close_under_its_usual_names(name):
    reading = read(f"date,open,{name},volume\n" + rows("{d},5,{v},7"))
    assert_clean(reading)
    assert f"Took the column {name!r}, for its name." in reading.notes


@pytest.mark.parametrize(
    "text",
    [
        "1010.5\n998.25\n1020\n",
        "x\n1010.5\n998.25\n1020\n",
        "My series\n\nx\n1010,5\n998,25\n1020,0\nSource: me\n",
        "x\n1 010,5\n998,25\n1 020,0\n",
        ",0\n0,1010.5\n1,998.25\n2,1020\n",
        "period,x\n3,1020\n2,998.25\n1,1010.5\n",
        "time,x\n1990.25,1010.5\n1990.5,998.25\n1990.75,1020\n",
        "Rows,3\nopen,close\n1,1010.5\n5,998.25\n3,1020\n",
    ],
)
def test_no_dates(text):
    series = read(text).series
    assert series.tolist() == VALUES
    assert series.index.equals(pd.RangeIndex(3))


@pytest.mark.parametrize("mark", ["", ".", "-", "NA", "n/a", "NaN", "null", "#N/A", "#NV", "k.A."])
def test_missing_values_are_counted(mark):
    reading = read(CLEAN.replace("2024-02", f"2024-01-16,{mark}\n2024-02") + f"2024-02-02,{mark}")
    assert_clean(reading)
    assert reading.warnings == ("Left out 2 rows with no value: 2024-01-16, 2024-02-02.",)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (CLEAN + "2024-01-15,998.25\n", "1 row with a repeated date"),
        (CLEAN + "Total,3028.75\n", "Check line 5"),
        (CLEAN.replace("close\n", "close\nyesterday,7\n"), "Check line 2"),
        ("close\noops\n1010.5\n998.25\n1020\n", "Check line 2: 'oops'"),
        ("x\n1010.5\n998.25\n1020\noops\n", "Check line 5: 'oops'"),
        (CLEAN.replace("2024-02", "February\n2024-02"), r"line 4 \('February'\)"),
        (CLEAN.replace("2024-02", "date,close\n2024-02"), "repeated headers"),
        (CLEAN.replace("2024-02", "#2024-01-16,5\n2024-02"), "comments"),
        (table(DAYS[1:] + DAYS[:1], VALUES[1:] + VALUES[:1]), "out of order"),
    ],
)
def test_whatever_is_left_out_or_moved_gives_a_warning(text, warning):
    with pytest.warns(pr.DataWarning, match=warning):
        assert pr.read_series(io.StringIO(text)).tolist() == VALUES


@pytest.mark.parametrize("gap", ["NA", "", '""'])
def test_a_gap_in_a_series_without_dates_gives_a_warning(gap):
    with pytest.warns(pr.DataWarning, match="Left out 1 "):
        assert pr.read_series(io.StringIO(f"x\n1\n2\n{gap}\n3\n4\n")).tolist() == [1, 2, 3, 4]


def test_a_first_row_that_may_be_the_header_of_pandas_gives_a_warning():
    with pytest.warns(pr.DataWarning, match="skip_rows=1"):
        assert len(pr.read_series(io.StringIO(pd.Series(VALUES).to_csv(index=False)))) == 4


def test_a_likely_code_for_missing_gives_a_warning():
    with pytest.warns(pr.DataWarning, match='missing="-999"'):
        assert len(pr.read_series(io.StringIO(CLEAN + "2024-02-02,-999\n"))) == 4


def test_read_series_keeps_and_logs_the_notes(caplog):
    with caplog.at_level(logging.INFO, "pyregime"):
        series = pr.read_series(io.StringIO(CLEAN))
    assert series.attrs["notes"] == read(CLEAN).notes == tuple(caplog.messages)
    assert caplog.messages[0] == "Took the column 'close'."


def test_a_non_positive_price_is_reported_with_its_date():
    reading = read(CLEAN.replace("998.25", "0"))
    assert "Found 1 price of zero or less, first 0 on 2024-01-15." in reading.notes
    with pytest.raises(pr.InputError, match=r"2024-01-15.* is 0"):
        pr.log_returns(reading.series)
