import dataclasses
import sys

import numpy as np
import pytest

import pyregime as pr
from pyregime.auditing.crosscheck import Verdict, check_within
from pyregime.core import registry
from pyregime.engines.comparison import Comparison, compare_values, entries
from pyregime.modeling.tolerances import OPTIMUM_PARAMS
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
    sound = pr.crosscheck(result)
    assert sound.passed
    assert not any("R failed" in why for why in sound.not_checked.values())
    fields = numeric_fields(result)
    fields.pop("llf_at_limits", None)  # It sets a flag, and R does not compute it.
    if isinstance(result, pr.ModelResult) and "warns" in str(sound.not_checked.values()):
        fields.pop("covariance", None)  # The fit disowns it, and the check says so.
    for field, value in fields.items():
        check = pr.crosscheck(dataclasses.replace(result, **{field: perturb(value)}))
        assert not check.passed, field
        assert not check
        assert "disagree" in check.table["verdict"].tolist()


def test_a_change_of_one_part_in_ten_million_is_caught(r):
    result = pr.gph(series("fractional"))
    table = pr.crosscheck(dataclasses.replace(result, d=result.d * (1 + 1e-7))).table
    assert table.index[table["verdict"] == "disagree"].tolist() == ["d"]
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


@pytest.mark.parametrize("name", registry.all_methods())
def test_a_method_with_known_differences_can_confirm_its_native_result(name):
    method = registry.get_method(name)
    assert method.confirmation or not any(routine.known_differences for routine in method.r)


def test_a_difference_is_not_known_without_a_confirmation(r, monkeypatch):
    test = pr.keenan_test(series("lynx"), 2)
    check = pr.crosscheck(test)
    assert (check.verdict, check.notes[0].split(":")[0]) == ("known difference", "Confirmed")
    unconfirmed = dataclasses.replace(registry.get_method("keenan_test"), confirmation=None)
    monkeypatch.setitem(registry._METHODS, "keenan_test", unconfirmed)
    assert pr.crosscheck(test).verdict == "disagree"


def test_two_nans_are_not_checked(r):
    check = pr.crosscheck(pr.SETAR(series("regimes"), 1, threshold_variable="momentum").fit())
    assert check.table.loc["one_step", "verdict"] == "not checked"
    assert "Not checked: one_step. Neither side gives a number." in str(check)


def test_a_check_of_nothing_does_not_pass(r):
    check = pr.crosscheck(pr.gph(series("fractional")))
    rows = ((Comparison.not_checked("d", "No reason."), Verdict.NOT_CHECKED),)
    empty = dataclasses.replace(check, rows=rows)
    assert (empty.verdict, empty.passed) == ("not checked", False)


@pytest.mark.parametrize(
    ("other", "error", "verdict"),
    [(5.0, 1e13, "not checked"), (2.0, 1e13, "agree"), (2.001, 1, "agree"), (2.1, 1, "disagree")],
)
def test_a_huge_standard_error_does_not_make_any_value_agree(other, error, verdict):
    quantity = dataclasses.replace(OPTIMUM_PARAMS, unit=lambda fit: error)
    (row,) = compare_values(quantity, None, 2.0, other)
    assert Verdict.of(row, Verdict.DISAGREE) == verdict
    assert not (row.agrees and row.tolerance > 0.03)


def test_standard_errors_that_the_fit_disowns_neither_agree_nor_fail(r):
    with pytest.warns(pr.BoundaryWarning):
        fit = pr.LSTAR(series("lynx"), 2, delay=2).fit()
    check = pr.crosscheck(fit)
    assert check.passed
    assert set(check.table.filter(regex="^(bse|covariance)", axis=0)["verdict"]) == {"not checked"}


def test_what_users_act_on_is_in_the_table(r):
    labels = pr.crosscheck(pr.SETAR(series("lynx"), 2, delay=2).fit()).table.query(
        "verdict == 'agree'"
    )
    checked = {label.partition("[")[0] for label in labels.index}
    assert checked >= {"covariance", "pvalues", "conf_int", "aic", "threshold_interval"}
    assert checked >= {"forecast monte-carlo", "forecast bootstrap", "impulse_response"}


def test_derived_numbers_that_would_be_slow_are_listed_as_not_checked(r):
    test = pr.setar_test(series("regimes"), 1, draws=19, seed=1)
    assert check_within(test, 1.0).table.loc["pvalue", "verdict"] == "agree"
    assert "R would take about" in str(check_within(test, 1e-6).not_checked)
