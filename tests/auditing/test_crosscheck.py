import dataclasses
import sys

import numpy as np
import pytest

import pyregime as pr
from pyregime.core import registry
from pyregime.core.comparison import entries
from tests.support.checks import run_method
from tests.support.series import series


def perturb(value):
    if isinstance(value, tuple):
        return tuple(item + 1 if isinstance(item, int) else perturb(item) for item in value)
    return value * 1.05 + 1e-4


def numeric_fields(result):
    values = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    return {
        name: value
        for name, value in values.items()
        if isinstance(value, float | np.ndarray | tuple)
        and any(np.isfinite(v) for _, v in entries("", value))
    }


@pytest.mark.parametrize("name", registry.all_methods())
def test_perturbing_any_number_of_a_native_result_fails_the_check(r, name):
    result = run_method(name, series("volatility"))
    assert pr.crosscheck(result).passed
    fields = numeric_fields(result)
    fields.pop("llf_at_limits", None)  # It sets a flag, and R does not compute it.
    if name == "setar_test":
        fields.pop("pvalue", None)  # The engines draw differently.
    for field, value in fields.items():
        check = pr.crosscheck(dataclasses.replace(result, **{field: perturb(value)}))
        assert not check.passed, field
        assert not check
        assert "disagree" in check.table["verdict"].tolist()


def test_a_change_of_one_part_in_ten_million_is_caught(r):
    result = pr.gph(series("fractional"))
    table = pr.crosscheck(dataclasses.replace(result, d=result.d * (1 + 1e-7))).table
    assert table["verdict"].to_dict() == {"d": "disagree", "se": "agree", "se_estimated": "agree"}
    assert list(table.columns) == ["native", "r", "difference", "tolerance", "verdict", "reason"]
    assert table.loc["d", "difference"] == pytest.approx(result.d * 1e-7, rel=1e-4)


def test_nan_never_agrees_with_a_number(r):
    assert not pr.crosscheck(dataclasses.replace(pr.gph(series("fractional")), d=np.nan)).passed


@pytest.mark.parametrize(("name", "data"), [("tsay_test", "lynx"), ("terasvirta_test", "level")])
def test_a_known_difference_does_not_excuse_a_faulty_native_engine(r, monkeypatch, name, data):
    assert pr.crosscheck(getattr(pr, name)(series(data), 2)).verdict == "known difference"
    module = sys.modules[getattr(pr, name).__module__]
    sound = module.added_terms_test

    def faulty(*arguments):
        fields = sound(*arguments)
        return fields | {"statistic": 1.01 * fields["statistic"]}

    monkeypatch.setattr(module, "added_terms_test", faulty)
    assert pr.crosscheck(getattr(pr, name)(series(data), 2)).verdict == "disagree"


def test_an_r_result_is_checked_against_the_native_engine(r):
    check = pr.crosscheck(pr.gph(series("lynx"), engine="r"))
    assert (check.native.engine, check.r.engine, check.verdict) == ("native", "r", "agree")


def test_an_unfitted_model_is_refused():
    with pytest.raises(pr.InputError, match=r"call \.fit"):
        pr.crosscheck(pr.SETAR(series("lynx"), 2))
