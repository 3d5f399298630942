"""ARFIMA's sandwich."""

import numpy as np
import pandas as pd
import pytest

import pyregime as pr
from tests.support.checks import assert_matches_r, flags_allowed
from tests.support.series import noise, series

METHODS = ["exact", "whittle", "css"]


def garch(nobs, seed):
    """With unit variance."""
    errors, variance = noise(nobs, seed), 1.0
    for t in range(nobs):
        errors[t] *= np.sqrt(variance)
        variance = 0.2 + 0.25 * errors[t] ** 2 + 0.55 * variance
    return errors


def test_it_covers_under_garch_errors_where_fishers_information_does_not():
    truth, scores = pd.Series({"x1": 1.0, "d": 0.2, "sigma2": 1.0}), {"nonrobust": [], "robust": []}
    for seed in range(150):
        errors = garch(2001, seed)
        x = np.abs(errors[:-1]) * noise(2000, 1000 + seed)
        model = pr.ARFIMA(x + pr.frac_diff(errors[1:], -0.2), exog=x)
        params = model.fit("css").params
        for kind, found in scores.items():
            found.append(((params - truth) / model.fix(params, "css", cov_type=kind).bse).dropna())
    plain, robust = (pd.DataFrame(found).std() for found in scores.values())
    assert (plain > 1.25).all()
    assert (np.abs(robust[["x1", "d"]] - 1) < 0.2).all()
    # The variance's estimate is skewed, so its interval still falls short, but by far less.
    assert robust["sigma2"] < 0.65 * plain["sigma2"]


@pytest.mark.parametrize("method", METHODS)
def test_under_normal_errors_it_is_fishers_even_for_an_event_dummy(method):
    exog = pd.DataFrame({"trend": np.arange(3000), "event": 1.0 * (np.arange(3000) == 900)})
    model = pr.ARFIMA(pr.ARFIMA.simulate({"d": 0.3, "ma.L1": 0.4}, 3000, seed=0), (0, 1), exog=exog)
    plain = model.fit(method)
    robust = model.fix(plain.params, method, cov_type="robust")
    np.testing.assert_allclose(robust.bse, plain.bse, rtol=0.25)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("exog", [None, np.round(noise(400, 8).cumsum(), 9)], ids=["plain", "exog"])
def test_it_matches_the_own_r_reference(r, method, exog):
    with flags_allowed():
        fit = pr.ARFIMA(series("volatility"), (1, 0), exog=exog).fit(method, cov_type="robust")
        check = assert_matches_r(fit)
    assert check.table.loc["bse[d]", "verdict"] == "agree"


def test_fracdiff_never_stands_in_for_it(r, hide):
    hide("arfima")
    check = assert_matches_r(pr.ARFIMA(series("fractional")).fit(cov_type="robust"))
    assert (check.r.provenance.routine, check.verdict) == ("own R reference", "agree")
