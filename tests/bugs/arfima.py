"""Bugs in ARFIMA."""

from tests.bugs.planting import Bug

BUGS = [
    Bug(
        "ARFIMA reports Whittle's estimates as exact",
        "memory.arfima:_arfima",
        "estimate(y, order, method)",
        'estimate(y, order, "whittle")',
        "ARFIMA",
    ),
    Bug(
        "the error of ARFIMA's mean ignores the memory",
        "memory.arfima:_arfima",
        "[[sigma2 / precision]]",
        "[[sigma2 / nobs]]",
        "ARFIMA",
        "fractional",
    ),
    Bug(
        "ARFIMA's forecast errors do not accumulate",
        "memory.arfima_result:ARFIMAResult.forecast",
        "responses**2 @ variances",
        "variances",
        "ARFIMA",
    ),
]
