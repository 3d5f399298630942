"""Regressors keep their names and dates, and the numbered labels go on selecting them."""

import pickle

import numpy as np
import pandas as pd
import pytest

import pyregime as pr
from tests.support.checks import assert_matches_r
from tests.support.series import noise

DATES = pd.period_range("1990Q1", periods=80, freq="Q")
X = pd.DataFrame({"const": 1.0, "rate": np.round(noise(80, 1), 9)}, DATES)
Z = pd.Series(np.round(noise(80, 2), 9), DATES, name="oil")
Y = (3 * (np.arange(80) >= 40) + X["rate"] - Z + noise(80, 3)).round(9)


def fitted(X=X, Z=Z):
    return pr.bai_perron(Y, X, 1, 1, Z=Z)


@pytest.fixture(scope="module")
def unnamed():
    return fitted(X.to_numpy(), Z.to_numpy())


@pytest.mark.parametrize("kept", ["in memory", "pickled", "saved"])
def test_columns_keep_their_names(kept, unnamed, tmp_path):
    fit = fitted()
    if kept == "pickled":
        fit = pickle.loads(pickle.dumps(fit))
    elif kept == "saved":
        pr.save(fit, tmp_path / "fit.json")
        fit = pr.load(tmp_path / "fit.json")
    assert list(fit.params) == list(fit.bse) == ["const", "rate", "oil"]
    labels = ["const[0]", "rate[0]", "const[1]", "rate[1]", "oil"]
    assert list(fit.cov_params()) == list(fit.cov_params().index) == labels
    pd.testing.assert_frame_equal(fit.params, fitted().params)
    assert fit.params["rate"].tolist() == unnamed.params["X1"].tolist()


def test_without_names_the_labels_are_numbered(unnamed):
    pd.testing.assert_index_equal(unnamed.params.columns, pd.Index(["X0", "X1", "Z0"]))
    assert list(fitted(X.to_numpy()).params) == ["X0", "X1", "oil"]


READINGS = {
    "column": lambda fit: fit.params["X1"],
    "attribute": lambda fit: fit.params.X1,
    "loc": lambda fit: fit.params.loc[0, "X1"],
    "at": lambda fit: fit.bse.at[1, "Z0"],
    "get": lambda fit: fit.params.get("X1"),
    "in": lambda fit: ["X1" in fit.params, "X2" in fit.params.columns],
    "list": lambda fit: fit.params[["Z0", "X0"]],
    "list in loc": lambda fit: fit.params.loc[1, ["X1", "X0"]],
    "slice": lambda fit: fit.params.loc[:, "X1":"Z0"],
    "row": lambda fit: [fit.params.loc[1]["X1"], fit.params.iloc[0].X0],
    "iterrows": lambda fit: [row["X1"] for _, row in fit.params.iterrows()],
    "ratio": lambda fit: (fit.params / fit.bse).round(2)["X1"],
    "transposed": lambda fit: fit.params.T.loc["Z0"],
    "mean": lambda fit: fit.params.copy().mean()["X1"],
    "reordered": lambda fit: fit.params.iloc[:, ::-1]["X0"],
    "pickled table": lambda fit: pickle.loads(pickle.dumps(fit.params))["X1"],
    "covariance": lambda fit: fit.cov_params().loc["X0[1]", "Z0"],
    "covariance column": lambda fit: fit.cov_params()["X1[0]"]["X1[1]"],
    "covariance block": lambda fit: fit.cov_params().loc[["X0[1]", "Z0"], ["X0[0]", "Z0"]],
}


@pytest.mark.parametrize("reading", READINGS)
@pytest.mark.parametrize("names", [["const", "rate"], ["X1", "X2"]], ids=" ".join)
def test_numbered_labels_select_what_they_did(unnamed, reading, names):
    read = READINGS[reading]
    np.testing.assert_array_equal(read(fitted(X.set_axis(names, axis=1))), read(unnamed))


def test_a_label_of_no_column_is_an_error():
    params = fitted().params
    for table, label in ((params, "X2"), (params, ["X0", "X2"]), (params[["rate"]], "X0")):
        with pytest.raises(KeyError):
            table[label]


def test_tables_with_and_without_names_combine_as_plain_ones_do(unnamed):
    both = pd.concat([fitted().params, unnamed.params])
    assert list(both) == ["const", "rate", "oil", "X0", "X1", "Z0"]
    assert both.count().tolist() == [2] * 6


@pytest.mark.parametrize(
    ("x_names", "z_name", "labels"),
    [
        (["const", "rate"], "rate", ["X.const", "X.rate", "Z.rate"]),
        (["X1", "X2"], "oil", ["X.X1", "X.X2", "Z.oil"]),
        (["const", "rate"], "rate[1]", ["X.const", "X.rate", "Z.rate[1]"]),
        ([0, 1], "X0", ["X0", "X1", "Z.X0"]),
        (["const", "X1"], "oil", ["const", "X1", "oil"]),
        (["rate", "rate"], "oil", ["X0", "X1", "oil"]),
    ],
)
def test_names_that_clash_are_told_apart(unnamed, x_names, z_name, labels):
    fit = fitted(X.set_axis(x_names, axis=1), Z.rename(z_name))
    assert list(fit.params) == labels
    np.testing.assert_array_equal(fit.params[["X0", "X1", "Z0"]], unnamed.params)


@pytest.mark.parametrize(
    "test", [pr.break_tests, pr.white_test, lambda y, X: pr.chow_test(y, 40, X)]
)
def test_the_tests_take_columns_that_repeat_a_name(test):
    repeated = X.set_axis(["rate", "rate"], axis=1)
    assert test(Y, repeated).statistic == test(Y, X.to_numpy()).statistic


def test_the_summary_has_each_segments_coefficients_and_errors():
    fit = fitted()
    table = fit.summary().tables[-1]
    assert len(table) == 5
    assert table.loc[("1", "rate")].tolist() == [fit.params.loc[1, "rate"], fit.bse.loc[1, "rate"]]
    assert table.loc[("all", "oil")].tolist() == [fit.params.loc[0, "oil"], fit.bse.loc[0, "oil"]]
    assert "| all | oil |" in fit.summary().to_markdown()


def test_the_summary_says_why_it_has_no_coefficients():
    fit = fitted(X.assign(event=np.arange(80) == 70))
    assert "No coefficients: Within a segment, the regressors are collinear" in repr(fit)


def test_x_and_z_may_cover_different_spans_of_a_dated_series():
    fit = pr.bai_perron(Y[5:75], X[2:], 1, Z=Z[:78])
    assert fit.params.equals(pr.bai_perron(Y[5:75], X[5:75], 1, Z=Z[5:75]).params)


def test_beside_an_undated_series_their_dates_must_agree():
    with pytest.raises(pr.InputError, match="X and Z have different indexes"):
        pr.bai_perron(Y[1:].to_numpy(), X[1:], Z=Z[:-1])


@pytest.mark.parametrize("z_name", ["oil", "rate"])
def test_named_columns_are_checked_against_r(r, z_name):
    check = assert_matches_r(fitted(Z=Z.rename(z_name)), "mbreaks")
    assert list(check.not_checked) == ["diagnostics"]
    assert any(label.startswith("cov_params[") for label in check.table.index)
