from functools import partial

import numpy as np
import pandas as pd
import pytest

import pyregime as pr
from pyregime.workflows.monte_carlo import monte_carlo
from tests.bridge.processes import dask_cluster
from tests.support.series import noise, series


def white(seed):
    return np.random.default_rng(seed).standard_normal(200)


def test_the_summary_is_what_a_plain_loop_gives():
    def simulate(seed):
        return pr.ARFIMA.simulate({"d": 0.2}, 300, seed=seed)

    study = monte_carlo(simulate, pr.gph, 60, truth={"d": 0.2}, alpha=0.3, seed=1)
    fits = [pr.gph(simulate(seed)) for seed in study.table["seed"]]
    d, se = np.array([(fit.d, fit.se) for fit in fits]).T
    critical = 1.0364333894937898
    expected = {
        "truth": 0.2,
        "mean": d.mean(),
        "sd": d.std(ddof=1),
        "bias": d.mean() - 0.2,
        "mc_se": d.std(ddof=1) / np.sqrt(60),
        "rmse": np.sqrt(np.mean((d - 0.2) ** 2)),
        "coverage": np.mean(abs(d - 0.2) <= critical * se),
        "rejections": np.mean(abs(d) >= critical * se),
        "draws": 60,
        "missing": 0,
    }
    assert len(set(d)) == 60
    assert study.summary().loc["gph", "d"].to_dict() == pytest.approx(expected)


def test_a_test_has_its_size_and_a_mean_its_variance():
    estimators = {"Ljung-Box": partial(pr.ljung_box_test, lags=3), "mean": np.mean}
    study = monte_carlo(white, estimators, 1001, truth={"value": 0}, seed=2)
    summary = study.summary()
    assert summary.loc[("Ljung-Box", "statistic"), "rejections"] == pytest.approx(0.05, abs=0.025)
    assert summary.loc[("mean", "value"), "rmse"] == pytest.approx(200**-0.5, rel=0.1)
    assert summary["coverage"].isna().all()
    assert study.table["draw"].unique().tolist() == list(range(1001))
    shorter = monte_carlo(white, estimators, 5, seed=2)
    pd.testing.assert_frame_equal(shorter.table, study.table.head(10), check_exact=True)


def test_a_fit_simulates_and_a_model_is_fitted():
    fit = pr.SETAR(series("regimes"), 1).fit()
    truth = {**fit.params, "threshold1": fit.thresholds[0]}
    study = monte_carlo(fit.simulate, lambda y: pr.SETAR(y, 1), 40, truth=truth, seed=1)
    summary = study.summary().loc["estimate"]
    assert (summary.loc[fit.params.index, "coverage"] > 0.75).all()
    assert summary.loc["threshold1", "rmse"] < 0.2


def test_failures_are_counted_and_shown_and_spare_the_other_estimators():
    def fragile(y):
        first, y[:] = y[0], 0
        return {"ratio": 1 / int(first > 0)}

    with pytest.warns(pr.DataWarning, match=r"fragile failed in \d+ of 30 draws") as caught:
        study = monte_carlo(white, {"fragile": fragile, "GPH": pr.gph}, 30, seed=1)
    seeds = study.table.loc[study.table["estimator"] == "GPH", "seed"]
    bad = [seed for seed in seeds if white(seed)[0] <= 0]
    assert study.failures["seed"].tolist() == bad
    assert study.summary()["missing"].to_dict() == {("fragile", "ratio"): len(bad), ("GPH", "d"): 0}
    assert "ZeroDivisionError" in str(caught[0].message)
    assert f"failed in {len(bad)} of 30" in repr(study)
    assert f"failed in {len(bad)} of 30" in study._repr_html_()


def test_a_draw_with_a_warning_stays_in():
    study = monte_carlo(white, partial(pr.felw, bounds=(0.6, 1)), 4, seed=1)
    assert (len(study.table), len(study.failures)) == (4, 0)
    assert "felw warned in 4 of 4 draws" in repr(study)


def test_any_workers_give_the_same_table_even_with_a_random_estimator():
    estimators = {"bootstrap": partial(pr.setar_test, order=1, draws=49), "BDS": pr.bds_test}
    run = partial(monte_carlo, lambda s: noise(150, s), estimators, 12, seed=3)
    serial = run().table
    assert not serial.equals(run(seed=4).table)
    pd.testing.assert_frame_equal(run(jobs=2).table, serial, check_exact=True)
    with dask_cluster() as cluster:
        spread = run(scheduler=cluster.scheduler_address)
    pd.testing.assert_frame_equal(spread.table, serial, check_exact=True)


def test_a_drawn_seed_repeats_the_study():
    study = monte_carlo(white, np.mean, 3)
    assert monte_carlo(white, np.mean, 3, seed=study.seed).table.equals(study.table)


def test_a_misspelt_truth_is_pointed_out():
    with pytest.warns(pr.DataWarning, match=r"truth names \['D'\].*\['d'\]"):
        monte_carlo(white, pr.gph, 2, truth={"D": 0})


def test_a_missing_r_stops_the_study():
    def needs_r(y):
        raise pr.RUnavailableError("no R")

    with pytest.raises(pr.RUnavailableError):
        monte_carlo(white, {"R": needs_r, "mean": np.mean}, 2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"simulate": [1.0]}, "function of a seed"),
        ({"simulate": lambda seed: 1 / 0}, "In the simulation: ZeroDivisionError"),
        ({"estimate": {}}, "function of the data"),
        ({"estimate": np.sort}, "ndarray does not fit in a table"),
        ({"truth": 0.3}, "truth must map"),
        ({"draws": 10**7}, "draws must be at most"),
        ({"alpha": 5}, "alpha must be"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(pr.InputError, match=message):
        monte_carlo(**{"simulate": white, "estimate": pr.gph, "draws": 2} | changes)
