"""The covariance of ARFIMA's estimates: the regression's, the filter's and then the variance's."""

import math

import numpy as np

from pyregime.core.frozen import FloatArray
from pyregime.memory.arfima_regression import Regression
from pyregime.memory.arma import Arfima
from pyregime.numerics import inference
from pyregime.numerics.regression import block_diagonal


def fisher_covariance(
    regression: Regression, model: Arfima, sigma2: float, nobs: int
) -> FloatArray:
    """For independent normal innovations."""
    return block_diagonal(
        sigma2 * regression.unit_covariance,
        inference.invert(nobs * model.information()),
        np.array([[2 * sigma2**2 / nobs]]),
    )


def robust_covariance(
    regression: Regression, model: Arfima, sigma2: float, innovations: FloatArray
) -> FloatArray:
    """A sandwich, for innovations that cannot be predicted but whose variance may change."""
    weights, slopes = regression.influence(), model.slopes(innovations)
    influence = np.vstack(
        [
            weights * innovations,
            -inference.invert(slopes @ slopes.T) @ slopes * innovations,
            _influence_on_variance(innovations),
        ]
    )
    covariance = influence @ influence.T
    # Residuals miss the innovations before the sample, and what the regression absorbs: all of an
    # innovation, for a dummy of one period. Both get the average variance.
    leverage = np.sum(np.linalg.qr(weights.T)[0] ** 2, axis=1)
    unseen = regression.unit_covariance - weights * (1 - leverage) @ weights.T
    covariance[: len(unseen), : len(unseen)] += sigma2 * unseen
    return covariance


def _influence_on_variance(innovations: FloatArray) -> FloatArray:
    """Squares are autocorrelated where volatility clusters, so their long-run variance counts.

    Moving sums give it with Bartlett's weights, over as many periods as the root of the length.
    """
    surprises = innovations**2 - np.mean(innovations**2)
    if not surprises.any():
        return surprises
    window = math.isqrt(len(surprises))
    moving_sums = np.convolve(surprises, np.ones(window))
    inflation = (moving_sums @ moving_sums / window) / (surprises @ surprises)
    return np.sqrt(inflation) * surprises / len(surprises)
