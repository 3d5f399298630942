"""Monte Carlo: SmoothMemory by both methods, on the design of Boutahar et al. (2008), Table 1."""

import pandas as pd
from common import accuracy, parse_draws, repeat, score, show

import pyregime as pr

NOBS = 5000
GAMMAS = (0.5, 5, 10, 20, 30, 50)
FORMS = {"AR form": {}, "the paper's MA form": {"form": "ma", "lags": 500, "burn": 500}}
# Both take the location as 0, as the paper does. Every tenth prefix moves a break by under ten.
METHODS = {"qml": {"location": 0.0}, "arranged": {"location": 0.0, "start": 1000, "step": 10}}


def fit(seed, truth, form, method):
    x = pr.SmoothMemory.simulate(truth, NOBS, seed=seed, **FORMS[form])
    result = pr.SmoothMemory(x).fit(method, **METHODS[method])
    return score(result, truth) | {"flagged": method == "qml" and not result.gamma_identified}


def summarise(draws, gamma, form, method):
    truth = {"d_low": 0.15, "d_high": 0.35, "gamma": gamma}
    scores = repeat(fit, draws, truth, form, method)
    table = accuracy(scores, truth)
    row = table.loc[["d_low", "d_high"], ["bias", "RMSE", "coverage %"]].unstack().to_dict()
    row["median", "gamma"] = gamma + scores["error gamma"].median()
    row["flagged %", "gamma"] = 100 * scores["flagged"].mean()
    return row


if __name__ == "__main__":
    draws = parse_draws(__doc__, 200)
    for form in FORMS:
        rows = {(g, m): summarise(draws, g, form, m) for g in GAMMAS for m in METHODS}
        show(f"{form}: {draws} draws", pd.DataFrame(rows).T)
