"""Real downloads, against pandas told exactly how each is written."""

import numpy as np
import pandas as pd
import pytest

import pyregime as pr
from pyregime.data.reader import read_file
from tests.support.series import data_folder

DOWNLOADS = {
    "yahoo_classic_ftse": ("Adj Close", "%Y-%m-%d", {}),
    "yfinance_3header_gspc": ("Close", "%Y-%m-%d", {"skiprows": [1, 2]}),
    "fred_DEXUSUK": ("DEXUSUK", "%Y-%m-%d", {"na_values": "."}),
    "investing_en_dax": ("Price", "%b %d, %Y", {"thousands": ","}),
    "nasdaq_dollar_aapl": (
        "Close/Last",
        "%m/%d/%Y",
        {"skipinitialspace": True, "converters": {1: lambda text: float(text.strip("$"))}},
    ),
    "bundesbank_eurusd": (
        "BBEX3.D.USD.EUR.BB.AC.000",
        "%Y-%m-%d",
        {"sep": ";", "decimal": ",", "na_values": ".", "skiprows": range(1, 9)},
    ),
}


def assert_read_as(reading, column, date_format):
    expected = column.dropna()
    expected.index = pd.to_datetime(expected.index, format=date_format)
    expected = expected.sort_index()
    assert np.array_equal(reading.series.index, expected.index)
    np.testing.assert_allclose(reading.series, expected, rtol=1e-14)
    assert reading.series.name == column.name
    dropped = column.isna().sum()
    assert [text.split(" row")[0] for text in reading.warnings] == [f"Left out {dropped}"][:dropped]


@pytest.mark.parametrize("name", DOWNLOADS)
def test_text_downloads(name):
    path = data_folder() / "downloads" / f"{name}.csv"
    column, date_format, how = DOWNLOADS[name]
    table = pd.read_csv(path, index_col=0, **how)
    assert_read_as(read_file(path), table[column], date_format)


@pytest.mark.filterwarnings("ignore:Unknown extension")
def test_the_workbook():
    path = data_folder() / "downloads" / "excelrates_fx.xlsx"
    with pytest.raises(pr.InputError, match=r"'CHF/EUR'.*--column"):
        read_file(path)
    table = pd.read_excel(path, header=2, index_col=0)
    for name in ("CHF/EUR", "GBP/CHF"):
        assert_read_as(read_file(path, name), table[name], None)


def test_the_price_files():
    paths = list((data_folder() / "prices").glob("*.csv"))
    assert paths
    for path in paths:
        table = pd.read_csv(path, index_col=0)
        assert_read_as(read_file(path), table["close"], "%Y-%m-%d")
