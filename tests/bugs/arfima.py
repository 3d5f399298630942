"""Bugs in ARFIMA."""

import numpy as np

from tests.bugs.planting import Bug
from tests.support.series import fractional

_PERSISTENT = np.round(fractional(301, 11, 0.8), 9)

BUGS = [
    Bug(
        "ARFIMA reports Whittle's estimates as exact",
        "memory.arfima:ARFIMA.estimate",
        "self.order, method,",
        'self.order, "whittle",',
        "ARFIMA",
    ),
    Bug(
        "the error of ARFIMA's mean ignores the memory",
        "memory.arfima_regression:_by_levinson",
        "root @ root.T",
        "ordinary.inverse_gram",
        "ARFIMA",
        "fractional",
    ),
    Bug(
        "ARFIMA's forecast errors do not accumulate",
        "memory.levinson:Predictors.forecast",
        "responses * np.sqrt",
        "np.eye(horizon) * np.sqrt",
        "ARFIMA",
    ),
    Bug(
        "Whittle's fit keeps the least-squares coefficients of the regressors",
        "memory.arfima_regression:_by_conjugate_gradients",
        "ordinary.coefficients + weights @ ordinary.residuals",
        "ordinary.coefficients",
        "ARFIMA",
        "fractional",
        {"exog": _PERSISTENT, "method": "whittle"},
    ),
    Bug(
        "the intervals of a differenced ARFIMA are those of the differences",
        "memory.arfima:ARFIMA._exact_forecast",
        "loadings.cumsum(axis=0)",
        "loadings.copy()",
        "ARFIMA",
        "lynx",
        {"differences": 1, "method": "css"},
    ),
]
