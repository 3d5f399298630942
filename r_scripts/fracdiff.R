# Adapters for fracdiff.

# fracdiff takes an exponent and truncates; the half keeps rounding from losing a frequency.
bandwidth_exponent <- function(m, n) log(m + 0.5) / log(n)

gph <- function(y, m, regressor) {
  fit <- fracdiff::fdGPH(y, bandw.exp = bandwidth_exponent(m, length(y)))
  # sd.reg divides by m - 1, and the regression has two coefficients.
  list(d = fit$d, se = fit$sd.as, se_estimated = fit$sd.reg * sqrt((m - 1) / (m - 2)))
}

smoothed_gph <- function(y, m, window, lags) {
  n <- length(y)
  fit <- fracdiff::fdSperio(y, bandwidth_exponent(m, n), beta = bandwidth_exponent(lags, n))
  list(d = fit$d, se = fit$sd.as, se_estimated = fit$sd.reg * sqrt((m - 1) / (m - 2)), dropped = 0)
}

frac_diff <- function(y, d, demean) {
  # diffseries always demeans. One more value can make the mean zero, and the filter is causal.
  if (demean) return(list(values = fracdiff::diffseries(y, d)))
  list(values = fracdiff::diffseries(c(y, -sum(y)), d)[seq_along(y)])
}
