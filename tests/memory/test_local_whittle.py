import numpy as np
import pyelw
import pytest

import pyregime as pr
from tests.support.checks import assert_matches_r, flags_allowed
from tests.support.series import NAMES, fractional, noise, series

TAPERS = {None: "none", "hurvich-chen": "hc"} | {t: t for t in ("bartlett", "cosine", "kolmogorov")}


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("taper", TAPERS)
def test_matches_the_own_r_reference(r, name, taper):
    with flags_allowed():
        assert_matches_r(pr.local_whittle(series(name), 0.75, taper=taper))


@pytest.mark.parametrize("d", [-0.3, 0.4])
@pytest.mark.parametrize("taper", TAPERS)
def test_matches_pyelw(d, taper):
    # pyelw does not demean, and takes m as a multiple of the taper's spacing.
    x = fractional(1501, 2, d)
    peer = pyelw.LW(taper=TAPERS[taper]).fit(x - x.mean(), m=120)
    ours = pr.local_whittle(x, m=120, taper=taper)
    assert ours.d == pytest.approx(peer.d_hat_, abs=1e-6)
    if taper == "hurvich-chen":
        assert ours.se == pytest.approx(peer.se_, rel=1e-6)
    if taper is None:
        assert ours.se == pytest.approx(peer.ase_)
        assert ours.se_estimated == pytest.approx(peer.se_, rel=1e-6)


def test_a_nonstationary_series_is_flagged_without_a_taper_and_recovered_with_one():
    x = fractional(4000, 0, 1.3)
    with pytest.warns(pr.BoundaryWarning, match="Use felw"):
        pr.local_whittle(x)
    tapered = pr.local_whittle(x, taper="hurvich-chen")
    assert tapered.d == pytest.approx(1.3, abs=3 * tapered.se)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("trim", [0.02, 0.1])
def test_qu_matches_the_own_r_reference(r, name, trim):
    assert_matches_r(pr.qu_test(series(name), trim=trim))


@pytest.mark.parametrize(
    ("trim", "published"),
    {0.02: [1.118, 1.252, 1.374, 1.517], 0.05: [1.022, 1.155, 1.277, 1.426]}.items(),
)
def test_qu_critical_values(trim, published):
    # Both sets are simulated. Ours has a standard error of 0.01 at the 1% level.
    found = pr.qu_test(series("lynx"), trim=trim).critical_values.tolist()
    assert found == pytest.approx(published, abs=0.03)


def test_qu_size_and_power():
    true = [pr.qu_test(fractional(3000, seed, 0.4)).pvalue < 0.05 for seed in range(400)]
    shifts = np.repeat([0, 1, 0.3, -0.5, 0.6], 600)
    spurious = [pr.qu_test(shifts + noise(3000, seed)).pvalue < 0.05 for seed in range(50)]
    assert 0.01 <= np.mean(true) <= 0.07
    assert np.mean(spurious) > 0.9
