import numpy as np
import pandas as pd
import pytest

import pyregime as pr
from tests.support.checks import assert_matches_r, flags_allowed
from tests.support.series import NAMES, noise, series


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "options", [{}, {"horizon": 4, "mr_lags": 8}, {"loss": "absolute", "horizon": 2}], ids=str
)
def test_matches_r(r, name, options):
    y = series(name)
    with flags_allowed():
        assert_matches_r(pr.compare_forecasts(y[2:], y[1:-1], (y[1:-1] + y[:-2]) / 2, **options))


@pytest.mark.parametrize("loss", ["percentage", "qlike"])
def test_losses_for_positive_series_match_r(r, loss):
    y = series("lynx")
    assert_matches_r(pr.compare_forecasts(y[2:], y[1:-1], y[:-2], loss=loss))


def test_size_of_every_test():
    tables = (
        pr.compare_forecasts(np.zeros(100), noise(100, 2 * s), noise(100, 2 * s + 1)).table
        for s in range(600)
    )
    rejected = np.mean([table["pvalue"] < 0.05 for table in tables], axis=0)
    assert ((rejected > 0.02) & (rejected < 0.08)).all()


def test_accuracy_and_wins():
    result = pr.compare_forecasts([1, 2, 4, 2, 1], [1, 1, 3, 2, 3], [2, 4, 2, 2, 2])
    assert result.wins == 0.6
    first = result.accuracy.loc["first"]
    qlike = np.mean(np.log([1, 1, 3, 2, 3]) + np.array([1, 2, 4 / 3, 1, 1 / 3]))
    assert first[:5].tolist() == pytest.approx([1.2, 0.8, 55, qlike, 0.6])


def test_r_checks_the_wins_and_the_accuracy(r, monkeypatch):
    y = series("lynx")
    result = pr.compare_forecasts(y[2:], y[1:-1], y[:-2], loss="qlike")
    assert not assert_matches_r(result).not_checked
    for name, wrong in {"wins": 1 - result.wins, "accuracy": result.accuracy[::-1]}.items():
        with monkeypatch.context() as patch:
            swapped = wrong if name == "wins" else wrong.set_axis(result.accuracy.index)
            patch.setattr(type(result), name, swapped)
            assert not pr.crosscheck(result).passed


def test_identical_forecasts_have_pvalues_of_one(r):
    with pytest.warns(pr.DataWarning, match="identical losses"):
        result = pr.compare_forecasts(series("linear"), np.zeros(200), np.zeros(200))
    assert (result.table["pvalue"] == 1).all()
    assert_matches_r(result)


def test_a_negative_long_run_variance_falls_back_on_bartletts(r):
    first = np.round(np.tile([2.0, 0.5], 50) + 0.1 * noise(100, 0), 9)
    with pytest.warns(pr.DataWarning, match="Bartlett"):
        result = pr.compare_forecasts(np.zeros(100), first, np.ones(100), horizon=2)
    assert result.statistic > 0
    assert_matches_r(result)


def test_misaligned_indexes_are_refused():
    y = pd.Series(series("linear"), pd.date_range("2020-01-01", periods=200))
    with pytest.raises(pr.InputError, match="different indexes"):
        pr.compare_forecasts(y[1:], y[:-1], y[1:])
    with pytest.raises(pr.InputError, match="different indexes"):
        pr.compare_forecasts(y[1:].to_numpy(), y[:-1], y[1:])
    plain = y.reset_index(drop=True)
    with pytest.raises(pr.InputError, match="different indexes"):
        pr.compare_forecasts(plain[1:], plain[:-1], plain[:-1])
    with pytest.raises(pr.InputError, match="one row for each"):
        pr.compare_forecasts(y, y[1:], y)


def test_undefined_losses_are_refused():
    with pytest.raises(pr.InputError, match="positive forecasts"):
        pr.compare_forecasts(np.ones(9), -np.ones(9), np.ones(9), loss="qlike")
    with pytest.raises(pr.InputError, match="differ by a constant"):
        pr.compare_forecasts(np.zeros(9), np.ones(9), np.full(9, 2))
