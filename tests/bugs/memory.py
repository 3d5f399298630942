"""Bugs in the estimators of d, in ARFIMA, and in memory by regime."""

from tests.bugs.planting import Bug

BUGS = [
    Bug(
        "GPH's p-value is one-sided",
        "memory.estimate:MemoryEstimate.pvalue",
        "2 * special.ndtr",
        "special.ndtr",
        "gph",
    ),
    Bug(
        "the adjusted error ignores the lag window",
        "memory.log_periodogram:SmoothedEstimate.se_adjusted",
        "(weights * loadings) ** 2",
        "loadings**2",
        "smoothed_gph",
    ),
    Bug(
        "the bias terms are odd powers of the frequency",
        "memory.log_periodogram:_andrews_guggenberger",
        "np.arange(2, 2 * degree + 1, 2)",
        "np.arange(1, 2 * degree + 1, 2)",
        "andrews_guggenberger",
    ),
    Bug(
        "a taper's error counts the frequencies that it skips",
        "memory.local_whittle:_finite_sample_error",
        "m // _SPACING[taper] if taper else m",
        "m",
        "local_whittle",
        options={"taper": "cosine"},
    ),
    Bug(
        "FELW's interval uses the asymptotic error",
        "memory.estimate:MemoryEstimate.conf_int",
        "self.se_adjusted",
        "self.se",
        "felw",
    ),
    Bug(
        "the automatic mean is chosen the wrong way round",
        "memory.exact_whittle:_exact_local_whittle",
        "< 0.625",
        "> 0.625",
        "exact_local_whittle",
    ),
    Bug(
        "the fractional filter wraps round",
        "memory.fractional:causal_filter",
        "nobs + weights.shape[-1] - 1",
        "nobs",
        "frac_diff",
    ),
    Bug(
        "Qu's law ignores that d is estimated",
        "memory.qu_law:null_draws",
        " - np.outer(scores[:, -1], energy)",
        "",
        "qu_test",
    ),
    Bug(
        "the threshold's interval uses a chi-squared-like level",
        "regime_memory.threshold_qml:ThresholdQMLResult._accepted",
        "math.sqrt(1 - alpha)",
        "(1 - alpha)",
        "ThresholdMemory",
        "regimes",
    ),
    Bug(
        "the regime-wise forecast swaps the regimes' shares",
        "regime_memory.threshold_fit:ThresholdMemoryResult.regime_forecasts",
        "[1 - regimes.mean(), regimes.mean()]",
        "[regimes.mean(), 1 - regimes.mean()]",
        "ThresholdMemory.arranged",
    ),
    Bug(
        "the forecast's first d follows the mean, not the last value",
        "regime_memory.process:Process.continue_from",
        "values[-1], past",
        "self.mean, past",
        "SmoothMemory",
    ),
    Bug(
        "the high regime starts at the first break",
        "regime_memory.smooth_arranged:_smooth_arranged",
        "estimate(arranged.take(second))",
        "estimate(arranged.take(first))",
        "SmoothMemory.arranged",
    ),
    Bug(
        "the bootstrap ignores that the mean and d are estimated",
        "regime_memory.equality:_equal_memory",
        " - signs @ shared @ loadings.T",
        "",
        "equal_memory_test",
    ),
]
