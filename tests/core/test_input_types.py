"""Every method takes the usual containers, and leaves the caller's data alone."""

import copy
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import pyregime as pr
from pyregime.core import sample
from pyregime.core.registry import all_methods
from pyregime.engines import dispatch
from tests.support.checks import run_method
from tests.support.series import series

# Whole numbers, and no negative zero, so that every type holds the very bits.
VALUES = np.round(30 * series("regimes")) + 0.0
GAP = np.arange(len(VALUES)) == 7


def polars():
    return pytest.importorskip("polars")


def with_gap(mark):
    return [mark if gap else value for gap, value in zip(GAP, VALUES.tolist(), strict=True)]


CONTAINERS = {
    "float64": VALUES.copy,
    "list": VALUES.tolist,
    "tuple of int": lambda: tuple(map(int, VALUES)),
    "decimals": lambda: [Decimal(value) for value in VALUES],
    "int16": lambda: VALUES.astype(np.int16),
    "float32": lambda: VALUES.astype(np.float32),
    "big-endian": lambda: VALUES.astype(">f8"),
    "strided": lambda: np.repeat(VALUES, 2)[::2],
    "column": lambda: VALUES[:, None].copy(),
    "masked": lambda: np.ma.array(VALUES, mask=False, copy=True),
    "Int64": lambda: pd.Series(VALUES).astype("Int64"),
    "Float32": lambda: pd.Series(VALUES).astype("Float32"),
    "frame": lambda: pd.DataFrame({"x": VALUES}, pd.bdate_range("2020", periods=len(VALUES))),
    "polars": lambda: polars().Series("x", VALUES.astype(int)),
    "polars frame": lambda: polars().DataFrame({"x": VALUES}),
}
GAPS = {
    "None": lambda: with_gap(None),
    "masked": lambda: np.ma.array(VALUES.astype(int), mask=GAP),
    "masked objects": lambda: np.ma.array(VALUES.astype(object), mask=GAP),
    "Int64": lambda: pd.Series(with_gap(pd.NA), dtype="Int64"),
    "frame": lambda: pd.DataFrame({"x": with_gap(pd.NA)}, dtype="Float64"),
    "polars": lambda: polars().Series(with_gap(None)),
}


class EngineReached(Exception):
    pass


@pytest.fixture
def engine_input(monkeypatch):
    """What a method hands its engine. The result depends on nothing else."""

    def stop(method, data, engine, options):
        raise EngineReached(data, options)

    def run(name, data):
        with pytest.raises(EngineReached) as caught:
            run_method(name, data)
        return caught.value.args

    monkeypatch.setattr(dispatch, "_compute", stop)
    return run


@pytest.mark.parametrize("kind", CONTAINERS)
def test_every_engine_gets_its_own_copy_of_the_same_numbers(kind, engine_input):
    data = CONTAINERS[kind]()
    before = copy.deepcopy(data)
    for name in all_methods():
        expected, expected_options = engine_input(name, VALUES)
        given, options = engine_input(name, data)
        assert given.digest() == expected.digest(), name
        np.testing.assert_equal(options, expected_options, name)
        assert not given.values.flags.writeable, name
        assert not np.shares_memory(given.values, np.asarray(data)), name
        assert np.array_equal(data, before), name
    assert not isinstance(data, np.ndarray) or data.flags.writeable


@pytest.mark.parametrize("kind", CONTAINERS)
def test_results_and_transforms_are_the_same(kind):
    data = CONTAINERS[kind]()
    assert pr.gph(data).d == pr.gph(VALUES).d
    volatility = pr.realized_volatility(data, "block")
    assert volatility.tolist() == pr.realized_volatility(VALUES).tolist()


@pytest.mark.parametrize("kind", GAPS)
def test_every_method_refuses_a_gap(kind):
    for name in all_methods():
        with pytest.raises(pr.InputError, match=r"1 missing .* position 7"):
            run_method(name, GAPS[kind]())


@pytest.mark.parametrize(
    "data",
    [None, 1.5, {1: 2.0}, {1.0, 2.0}, iter([1.0, 2.0]), [[1.0], [2.0, 3.0]], "1.5"],
    ids=lambda data: type(data).__name__,
)
def test_what_is_not_a_series_is_refused(data):
    with pytest.raises(pr.InputError, match="The series must"):
        pr.gph(data)


@pytest.mark.parametrize("zone", [None, "UTC"])
def test_dates_are_not_numbers(zone):
    with pytest.raises(pr.InputError, match="real numbers"):
        pr.gph(pd.Series(pd.date_range("2020", periods=50, tz=zone)))


def test_names_survive():
    assert pr.log_returns(pd.DataFrame({"x": [1, 2]})).name == "x"
    assert pr.log_returns(polars().Series("x", [1, 2])).name == "x"
    assert pr.log_returns(polars().Series([1, 2])).name is None


def test_renaming_a_results_index_leaves_the_callers_alone():
    data = pd.Series(VALUES, pd.bdate_range("2020", periods=len(VALUES), name="day"))
    index = pr.gph(data).sample.index
    index.name = "other"
    assert (data.index.name, index.freq) == ("day", data.index.freq)


def test_a_series_past_the_limit_is_refused():
    with pytest.raises(pr.InputError, match="the limit is 10,000,000"):
        pr.gph(np.broadcast_to(1.0, sample.MOST_OBSERVATIONS + 1))
