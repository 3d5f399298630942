"""Bugs in SEMIFARMA and HYGARCH."""

from tests.bugs.planting import Bug

BUGS = [
    Bug(
        "SEMIFARMA's intervals take the trend as known",
        "volatility.semifarma_result:SEMIFARMAResult.forecast",
        " + trend_error**2",
        "",
        "SEMIFARMA",
    ),
    Bug(
        "SEMIFARMA forecasts from the trend's first value",
        "volatility.semifarma_result:SEMIFARMAResult._continue",
        "trend[-1]",
        "trend[0]",
        "SEMIFARMA",
    ),
    Bug(
        "the restricted likelihood lacks its half",
        "volatility.restriction:Restriction.evaluate",
        "log_spectrum @ self.shares / 2",
        "log_spectrum @ self.shares",
        "SEMIFARMA",
    ),
    Bug(
        "HYGARCH's level is omega alone",
        "volatility.variance:Hyperbolic.forward",
        "params[0] / (1 - params[3])",
        "params[0]",
        "HYGARCH",
        "linear",
    ),
]
