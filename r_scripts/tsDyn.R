# Adapters for tsDyn.

setar <- function(y, order, delay, trim) {
  # thDelay counts from 0, and must be below the embedding dimension m.
  fit <- tsDyn::setar(y, m = max(order, delay), mL = order[1], mH = order[2],
                      thDelay = delay - 1, trim = trim)
  estimates <- stats::coef(fit, hyperCoef = FALSE)
  rows <- length(fit$residuals)
  ssr <- sum(fit$residuals^2)
  # tsDyn divides by the length of the series, not by the number of regression rows.
  rescale <- (length(y) - length(estimates)) / (rows - length(estimates))
  list(
    thresholds = tsDyn::getTh(fit),
    estimates = estimates,
    covariance = rescale * stats::vcov(fit, hyperCoef = FALSE),
    ssr = ssr,
    llf = sum(stats::dnorm(fit$residuals, sd = sqrt(ssr / rows), log = TRUE))
  )
}
