import numpy as np
import pandas as pd
import pytest

import pyregime as pr


def daily(*missing):
    return pd.Series(1.0, pd.bdate_range("2024-01-01", "2024-01-19").drop(list(missing)))


def test_a_holiday_is_an_unchanged_price_or_is_rescaled():
    carried = pr.realized_volatility(daily("2024-01-12"))
    assert (carried**2).tolist() == pytest.approx([5, 4, 5])
    assert carried.index.day.tolist() == [5, 11, 19]
    rescaled = pr.realized_volatility(daily("2024-01-12"), holidays="rescale")
    assert rescaled.tolist() == pytest.approx([np.sqrt(5)] * 3)


def test_blocks_ignore_the_calendar_and_report_what_is_left():
    with pytest.warns(pr.DataWarning, match="last 4 return"):
        assert pr.realized_volatility(daily("2024-01-03"), "block").index.day.tolist() == [8, 15]


def test_a_week_with_no_return_is_reported():
    with pytest.warns(pr.DataWarning, match="1 week"):
        assert len(pr.realized_volatility(daily(*pd.bdate_range("2024-01-08", periods=5)))) == 2


def test_weeks_need_dates():
    with pytest.raises(pr.InputError, match="need returns on dates"):
        pr.realized_volatility(np.ones(10), "week")
