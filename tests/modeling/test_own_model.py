"""A model that is defined outside the package gets everything that the package's own have."""

import ast
import inspect
import pickle
from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm

import pyregime as pr
from pyregime.core.registry import all_methods
from tests.modeling import own_model
from tests.modeling.models import EXOG, Y
from tests.modeling.own_model import ThresholdARCH
from tests.support.checks import python

SOURCE = inspect.getsource(own_model)
TRUTH = {"const": 0.1, "phi": 0.6, "after_fall": 2.0, "after_rise": 0.5}


class Level(pr.Model):
    def parameters(self):
        return [pr.Parameter("mean"), pr.Parameter("sigma2", lower=0, strict=True)]

    def estimate(self):
        return {"mean": self.y.mean(), "sigma2": self.y.var()}

    def evaluate(self, params):
        return self.y - params["mean"], params["sigma2"]

    def step(self, params, past):
        return params["mean"], params["sigma2"]


def test_it_is_short_and_uses_public_names_alone():
    assert len(SOURCE.splitlines()) < 80
    nodes = list(ast.walk(ast.parse(SOURCE)))
    assert not [n for n in nodes if isinstance(n, ast.ImportFrom) and "pyregime" in n.module]
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    assert not [node.attr for node in attributes if node.attr.startswith("_")]
    used = {node.attr for node in attributes if getattr(node.value, "id", "") == "pr"}
    assert used == {"Model", "Parameter", "Specification"} <= set(pr.__all__)


def test_the_docs_walk_through_the_same_code():
    page = (Path(__file__).parents[2] / "docs" / "own-model.md").read_text()
    code = SOURCE.partition("\n\n")[2]
    assert [line for line in code.splitlines() if line not in page.splitlines()] == []


@pytest.mark.parametrize("units", [1, 1e-6, 1e6])
def test_its_standard_errors_are_those_of_weighted_least_squares(units):
    y, model = Y * units, ThresholdARCH(Y * units, exog=EXOG)
    for ours, theirs in (("nonrobust", "fixed scale"), ("robust", "HC0")):
        fit = model.fit(ours)
        design = sm.add_constant(EXOG.assign(phi=y.shift(1))).iloc[1:]
        weights = 1 / np.where(y.iloc[:-1] > 0, fit.params["after_rise"], fit.params["after_fall"])
        peer = sm.WLS(y.iloc[1:], design, weights).fit(cov_type=theirs)
        np.testing.assert_allclose(fit.bse[peer.bse.index], peer.bse, rtol=1e-6)
        assert fit.llf == pytest.approx(peer.llf)


def test_monte_carlo_recovers_its_parameters_on_two_workers():
    study = pr.monte_carlo(
        lambda seed: ThresholdARCH.simulate(TRUTH, 400, seed=seed),
        ThresholdARCH,
        draws=150,
        truth=TRUTH,
        seed=1,
        jobs=2,
    )
    scores = study.summary().loc["ThresholdARCH"].loc[list(TRUTH)]
    assert scores["coverage"].between(0.88, 0.99).all(), scores
    assert (scores["bias"].abs() < 0.05).all()


@pytest.mark.parametrize("refit", [1, 10, False])
def test_it_wins_a_backtest_on_its_own_data(refit):
    y = ThresholdARCH.simulate(TRUTH | {"rate": 1, "oil": -1}, 300, exog=EXOG, seed=1)
    models = {"own": ThresholdARCH, "level": Level}
    test = pr.backtest(y, models, 250, 2, refit=refit, exog=EXOG, seed=1)
    assert test.problems.empty
    assert test.accuracy().loc[1, "MSE"].idxmin() == "own"


def test_it_stands_in_a_table_beside_the_others():
    fits = {"own": ThresholdARCH(Y).fit(), "SETAR": pr.SETAR(Y, 2).fit()}
    assert pr.compare_models(fits).loc["N"].dropna().tolist() == [298, 298]
    assert "after_fall" in repr(pr.model_table(fits))


def test_another_process_opens_its_pickle_and_explains_its_record(tmp_path):
    fit = ThresholdARCH(Y).fit()
    (tmp_path / "fit.pickle").write_bytes(pickle.dumps(fit))
    pr.save(fit, tmp_path / "fit.json")
    code = f"""
import pickle, pyregime as pr
try:
    pr.load({str(tmp_path / "fit.json")!r})
except pr.InputError as error:
    print("import its class first" in str(error))
print(pickle.load(open({str(tmp_path / "fit.pickle")!r}, "rb")).resid.sum())
print(pr.load({str(tmp_path / "fit.json")!r}).resid.sum())
"""
    printed = python("-c", code, cwd=Path(__file__).parents[2], check=True).stdout.split()
    assert printed == ["True", *[str(fit.resid.sum())] * 2]


def test_it_is_not_taken_for_one_of_the_packages_methods():
    assert "ThresholdARCH" not in {*all_methods(), *pr.find_models()}
    with pytest.raises(pr.RUnavailableError, match="no R side"):
        ThresholdARCH(Y).fit(engine="r")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"lags": 2}, "no option 'lags'. The options are cov_type, delay"),
        ({"delay": 1.5}, "delay must be a whole number"),
        ({"cov_type": "HC3"}, "cov_type must be one of"),
        ({"threshold_variable": Y}, "takes no threshold_variable"),
    ],
)
def test_its_options_are_checked(settings, message):
    with pytest.raises(pr.InputError, match=message):
        ThresholdARCH(Y, **settings)


def test_a_subclass_uses_its_own_mathematics_or_else_its_parents():
    class Median(Level):
        def estimate(self):
            return pr.Estimate(super().estimate() | {"mean": np.median(self.y)}, converged=False)

    class Quarterly(pr.SETAR):
        def __init__(self, y):
            super().__init__(y, 4)

    with pytest.warns(pr.ConvergenceWarning):
        fit = Median(Y).fit()
    assert (fit.params["mean"], fit.provenance.method) == (Y.median(), "Median")
    assert Level(Y).fit().params["mean"] == pytest.approx(Y.mean())
    assert "did not converge" in repr(fit.apply(Y))
    assert Quarterly(Y).fit().provenance.method == "SETAR"


def test_a_subclass_that_changes_only_a_helper_is_its_own_model_too():
    class Doubled(ThresholdARCH):
        def variance(self, params, earlier):
            return 2 * super().variance(params, earlier)

    plain, doubled = (model(Y).fix(TRUTH).std_resid for model in (ThresholdARCH, Doubled))
    np.testing.assert_allclose(plain, doubled * np.sqrt(2))


def test_faults_of_a_model_are_flagged_or_named():
    class Bounded(Level):
        def parameters(self):
            return [pr.Parameter("mean", upper=-5), pr.Parameter("sigma2", lower=0)]

        def estimate(self):
            return [-5, np.mean((self.y + 5) ** 2)]

    class Idle(Level):
        def parameters(self):
            return [*super().parameters(), pr.Parameter("idle", default=1.0)]

    class Negative(Level):
        def evaluate(self, params):
            return self.y, -1.0

    with pytest.warns(pr.BoundaryWarning, match=r"\(mean\)"):
        assert Bounded(Y).fit().bse.isna().tolist() == [True, False]
    with pytest.warns(pr.IdentificationWarning, match="flat in idle"):
        Idle(Y).fit()
    with pytest.raises(pr.InputError, match="a variance is not positive"):
        Negative(Y).fit()


def test_a_fit_keeps_the_definition_that_made_it():
    def define(scale):
        class Scaled(Level):
            def evaluate(self, params):
                return self.y - scale * params["mean"], params["sigma2"]

        return Scaled

    first = define(1)(Y).fit()
    define(2)(Y).fit()
    assert first.resid.mean() == pytest.approx(0, abs=1e-12)
    assert first.apply(Y).resid.mean() == pytest.approx(0, abs=1e-12)


def test_a_model_that_looks_ahead_cannot_take_new_data_until_it_holds_what_it_took():
    class Peeking(Level):
        def evaluate(self, params):
            return self.y - self.held.get("centre", self.y.mean()), params["sigma2"]

    class Holding(Peeking):
        def hold(self, params, start):
            return self.held or {"centre": self.y.mean()}

    with pytest.raises(pr.InputError, match="evaluate looks ahead"):
        pr.backtest(Y, {"model": Peeking}, refit=False)
    with pytest.warns(pr.IdentificationWarning):
        fit = Holding(Y[:200]).fit()
    np.testing.assert_allclose(fit.append(Y[200:]).fittedvalues, Y[:200].mean())


def test_an_option_that_results_would_lose_is_refused():
    class Loose(Level):
        scale = 1

        def __init__(self, y, scale):
            super().__init__(y)
            self.scale = scale

    with pytest.raises(pr.InputError, match="'scale', which its results would lose"):
        Loose(Y, 2).fit()
