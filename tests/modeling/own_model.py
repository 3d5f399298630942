"""A model from outside the package. docs/own-model.md shows this file."""

from dataclasses import dataclass

import numpy as np

import pyregime as pr


@dataclass(frozen=True)
class Options(pr.Specification):
    delay: int = 1


class ThresholdARCH(pr.Model):
    """An AR(1) with regressors, whose variance depends on the sign of an earlier value."""

    specification_class = Options
    capabilities = ("regressors", "conditional variance")

    def parameters(self):
        return [
            pr.Parameter("const", default=0.0),
            pr.Parameter("phi", lower=-1, upper=1),
            pr.Parameter("beta", labels=self.exog_names),
            pr.Parameter("variance", lower=0, strict=True, labels=["after_fall", "after_rise"]),
        ]

    @property
    def lags(self):
        return self.specification.delay

    def design(self):
        columns = [np.ones(len(self.y) - self.lags), self.y[self.lags - 1 : -1]]
        return np.column_stack(columns if self.exog is None else [*columns, self.exog[self.lags :]])

    def estimate(self):
        x, y, rise = self.design(), self.y[self.lags :], self.y[: -self.lags] > 0
        variance = np.ones(2)
        for _ in range(30):  # Weighted least squares, until the weights settle.
            weights = np.where(rise, variance[1], variance[0]) ** -0.5
            slopes = np.linalg.lstsq(x * weights[:, None], y * weights)[0]
            squares = (y - x @ slopes) ** 2
            variance = np.array([squares[~rise].mean(), squares[rise].mean()])
        const, phi, *beta = slopes
        return {"const": const, "phi": phi, "beta": beta, "variance": variance}

    def evaluate(self, params):
        means = self.design() @ [params["const"], params["phi"], *params["beta"]]
        return self.y[self.lags :] - means, self.variance(params, self.y[: -self.lags])

    def step(self, params, past):
        mean = params["const"] + params["phi"] * past.values[:, -1]
        if past.exog is not None:
            mean += past.exog @ params["beta"]
        return mean, self.variance(params, past.values[:, -self.lags])

    def variance(self, params, earlier):
        after_fall, after_rise = params["variance"]
        return np.where(earlier > 0, after_rise, after_fall)
