import numpy as np
import pytest
from scipy import special, stats

from pyregime.numerics.sup_chi2 import sup_chi2_sf


@pytest.mark.parametrize("df", [1, 2, 5])
def test_matches_a_simulated_process(df):
    rng, steps, span = np.random.default_rng(df), 400, 2.2
    state = rng.standard_normal((40_000, df))
    highest = (state**2).sum(axis=1)
    decay = np.exp(-span / steps / 2)
    for _ in range(steps):
        state = decay * state + np.sqrt(1 - decay**2) * rng.standard_normal(state.shape)
        highest = np.maximum(highest, (state**2).sum(axis=1))
    # A path seen at steps falls short of its supremum by this much (Siegmund 1985).
    shortfall = -special.zeta(0.5) / np.sqrt(2 * np.pi) * np.sqrt(span / steps)
    for chance in (0.9, 0.5, 0.1, 0.01):
        statistic = (np.sqrt(np.quantile(highest, 1 - chance)) + shortfall) ** 2
        error = np.sqrt(chance * (1 - chance) / 40_000)
        assert sup_chi2_sf(statistic, df, span) == pytest.approx(chance, abs=4 * error)


def test_a_single_split_is_chi_squared():
    assert sup_chi2_sf(5.0, 3, 0.0) == pytest.approx(stats.chi2.sf(5.0, 3))


@pytest.mark.parametrize("df", [1, 3, 10])
def test_the_far_tail_joins_the_solved_part(df):
    joint = stats.chi2.isf(1e-9, df)
    inner, outer = (sup_chi2_sf(joint + step, df, 3.0) for step in (-1e-6, 1e-6))
    assert outer == pytest.approx(inner, rel=0.01)
