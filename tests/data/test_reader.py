import pytest

import pyregime as pr


def read(tmp_path, text, **options):
    path = tmp_path / "prices.csv"
    path.write_text(text, encoding="utf-8")
    return pr.read_series(path, **options)


def test_the_close_is_read_in_ascending_order(tmp_path):
    prices = read(tmp_path, "\ufeffDate,Open,Close\n2024-01-03,1,11.1\n2024-01-02,2,10.5\n")
    assert (prices.name, prices.tolist()) == ("Close", [10.5, 11.1])
    assert str(prices.index[0].date()) == "2024-01-02"


def test_rows_without_a_value_are_reported(tmp_path):
    with pytest.warns(pr.DataWarning, match="1 row"):
        assert len(read(tmp_path, "date,x\n2024-01-02,1\n2024-01-03,null\n2024-01-04,2\n")) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,a,b\n2024-01-02,1,2\n", "--column"),
        ("date,x\n2024-01-02,1\n2024-01-02,2\n", "2024-01-02"),
        ("date,x\n2024-01-02,1\n2024-01-03,oops\n", "oops"),
        ("date,x\n01/02/2024,1\n", "01/02/2024"),
    ],
)
def test_a_file_that_cannot_be_read_for_certain_is_refused(tmp_path, text, message):
    with pytest.raises(pr.InputError, match=message):
        read(tmp_path, text)


def test_a_non_positive_price_is_reported_with_its_date(tmp_path):
    with pytest.raises(pr.InputError, match=r"2024-01-03.* is 0"):
        pr.log_returns(read(tmp_path, "date,x\n2024-01-02,1\n2024-01-03,0\n"))
