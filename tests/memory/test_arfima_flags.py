import numpy as np
import pytest
from statsmodels.datasets import macrodata

import pyregime as pr
from pyregime.memory.arfima_result import filter_flags
from pyregime.memory.arma import Arfima
from tests.support.checks import flags_allowed
from tests.support.series import autoregression, fractional, noise


def share_flagged(draw, order):
    with flags_allowed():
        fits = [pr.ARFIMA(draw(seed), order).fit() for seed in range(20)]
    return np.mean([bool(fit.provenance.warnings) for fit in fits])


def test_unemployment_is_flagged_though_the_exact_likelihood_stops_short_of_the_limit():
    with pytest.warns(pr.BoundaryWarning, match="cannot exclude.*may need differencing"):
        fit = pr.ARFIMA(macrodata.load_pandas().data.unemp).fit()
    assert fit.params["d"] < 0.4985


def test_nonstationary_series_are_flagged():
    assert share_flagged(lambda seed: fractional(300, seed, 0.6), (0, 0)) >= 0.9
    assert share_flagged(lambda seed: noise(300, seed).cumsum(), (1, 0)) >= 0.8


def test_ordinary_stationary_series_are_not():
    assert share_flagged(lambda seed: fractional(300, seed, 0.3), (0, 0)) <= 0.05
    assert share_flagged(lambda seed: autoregression(300, seed, 0.7), (1, 0)) <= 0.1


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([0.46], "may need differencing"),
        ([-0.46], "overdifferenced"),
        ([0.0, 0.97], "unit root"),
        ([0.0, -0.98], "unit root"),
        ([0.0, 1.0, -0.96], "unit root"),
    ],
    ids=str,
)
def test_an_estimate_is_near_an_edge_only_for_a_short_series(values, message):
    model = Arfima.unpack(np.array(values), len(values) - 1)
    (flag,) = filter_flags(model, 200)
    assert message in str(flag)
    assert not list(filter_flags(model, 5000))
    assert not list(filter_flags(model))
