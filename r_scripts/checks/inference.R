# pyregime's own reference code for what follows from estimates and their covariance.

wald_inference <- function(estimates, covariance, regular) {
  errors <- sqrt(diag(as.matrix(covariance)))
  intervals <- estimates + outer(errors, stats::qnorm(c(0.025, 0.975)))
  list(pvalues = 2 * stats::pnorm(-abs(estimates / errors)),
       conf_int = intervals[regular == 1, , drop = FALSE])
}

# `count` is every estimated parameter, variances and searched thresholds included.
criteria <- function(llf, count, nobs) {
  list(aic = -2 * llf + 2 * count, bic = -2 * llf + log(nobs) * count)
}
