import numpy as np
import pandas as pd
import pytest

import pyregime as pr
from tests.support.indexes import DAY_FORMS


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


@pytest.mark.parametrize("form", DAY_FORMS)
def test_weeks_are_found_in_any_form_of_dates(form):
    returns = daily("2024-01-12")
    weekly = pr.realized_volatility(returns.set_axis(DAY_FORMS[form](returns.index)))
    assert (weekly**2).tolist() == pytest.approx([5, 4, 5])


def test_dates_as_text_leave_longer_blocks_alone():
    days = pd.Series(1.0, pd.bdate_range("2024-01-01", periods=42).strftime("%Y-%m-%d"))
    assert (pr.realized_volatility(days, size=21) ** 2).tolist() == pytest.approx([21, 21])
    months = pd.Series(1.0, [f"2024-{month:02}-01" for month in range(1, 7)])
    assert (pr.realized_volatility(months, size=3) ** 2).tolist() == pytest.approx([3, 3])
