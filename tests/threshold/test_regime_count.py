import numpy as np
import pytest

import pyregime as pr
from tests.support.checks import assert_matches_r, flags_allowed
from tests.support.series import NAMES, autoregression, noise, series, two_regimes

PAIRS = [(1, 2), (1, 3), (2, 3)]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("regimes", PAIRS, ids=str)
@pytest.mark.parametrize(("order", "delay"), [(1, 1), (2, 2), (1, 2)])
def test_the_statistic_matches_r(r, name, regimes, order, delay):
    test = pr.setar_test(series(name)[:150], order, delay, draws=19, seed=0, regimes=regimes)
    assert_matches_r(
        test, "grid of thresholds", "one at a time", *["level is large"] * (name == "level")
    )


@pytest.mark.parametrize(
    ("bootstrap", "regimes", "robust"),
    [
        ("residual", (1, 2), False),
        ("fixed", (1, 2), False),
        ("fixed", (1, 2), True),
        ("fixed", (2, 3), False),
    ],
)
def test_the_pvalue_is_rs_within_simulation_error(r, bootstrap, regimes, robust):
    options = {"bootstrap": bootstrap, "regimes": regimes, "robust": robust, "seed": 1}
    y = series("linear")[:60]
    with flags_allowed():
        from_r = pr.setar_test(y, 1, draws=199, engine="r", **options)
    native = pr.setar_test(y, 1, draws=1999, **options)
    assert native.pvalue == pytest.approx(from_r.pvalue, abs=3 * np.sqrt(0.25 / 199))


@pytest.mark.parametrize("bootstrap", ["fixed", "residual"])
def test_size_and_power(bootstrap):
    draws = [autoregression(100, seed) for seed in range(300)]
    pvalues = [
        pr.setar_test(y, 1, draws=39, bootstrap=bootstrap, seed=i).pvalue
        for i, y in enumerate(draws)
    ]
    assert 0.02 <= np.mean(np.array(pvalues) <= 0.05) <= 0.085
    assert pr.setar_test(series("regimes"), 1, draws=99, bootstrap=bootstrap, seed=0).pvalue == 0.01


@pytest.mark.parametrize("bootstrap", ["fixed", "residual"])
def test_two_against_three(bootstrap):
    options = {"draws": 99, "bootstrap": bootstrap, "seed": 0, "regimes": (2, 3)}
    three = pr.SETAR.simulate([[1, 0.5], [-1, -0.5], [1, -0.5]], (-0.5, 0.7), 400, seed=0)
    assert pr.setar_test(three, 1, **options).pvalue == 0.01
    pvalues = [pr.setar_test(two_regimes(120, seed), 1, **options).pvalue for seed in range(20)]
    assert 0.3 < np.mean(pvalues) < 0.7


def test_only_the_robust_test_keeps_its_size_under_arch():
    def arch(seed):
        y = noise(300, seed)
        for t in range(1, 300):
            y[t] *= np.sqrt(0.4 + 0.6 * y[t - 1] ** 2)
        return y

    plain, robust = (
        np.mean(
            [
                pr.setar_test(arch(s), 1, draws=99, seed=s, robust=flag).pvalue <= 0.05
                for s in range(300)
            ]
        )
        for flag in (False, True)
    )
    assert robust < 0.09 < 0.2 < plain
