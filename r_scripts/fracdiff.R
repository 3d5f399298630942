# Adapters for fracdiff.

# fracdiff takes an exponent and truncates; the half keeps rounding from losing a frequency.
bandwidth_exponent <- function(m, n) log(m + 0.5) / log(n)

gph <- function(y, m, regressor) {
  fit <- fracdiff::fdGPH(y, bandw.exp = bandwidth_exponent(m, length(y)))
  # sd.reg divides by m - 1, and the regression has two coefficients.
  list(d = fit$d, se = fit$sd.as, se_estimated = fit$sd.reg * sqrt((m - 1) / (m - 2)))
}
