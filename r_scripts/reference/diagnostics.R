# pyregime's own reference code for diagnostics, with the options that urca lacks.
# It is not an established package.

arch_lm_test <- function(y, lags) {
  squares <- stats::embed(as.vector(scale(y))^2, lags + 1)
  statistic <- nrow(squares) * summary(stats::lm(squares[, 1] ~ squares[, -1]))$r.squared
  list(statistic = statistic, pvalue = stats::pchisq(statistic, lags, lower.tail = FALSE), df = lags)
}

long_run <- function(e, kernel, bandwidth) {
  covariances <- drop(stats::acf(e, length(e) - 1, "covariance", FALSE, demean = FALSE)$acf)
  lags <- seq_len(length(e) - 1)
  x <- 6 * pi * lags / (5 * bandwidth)
  weights <- if (kernel == "bartlett") pmax(1 - lags / (bandwidth + 1), 0) else 3 / x^2 * (sin(x) / x - cos(x))
  covariances[1] + 2 * sum(weights * covariances[-1])
}

terms <- function(n, trend) cbind(1, 1:n)[, seq_len(match(trend, c("n", "c", "ct")) - 1), drop = FALSE]

first_order <- function(y, trend) {
  if (trend != "n") y <- y - mean(y)
  design <- cbind(y[-length(y)], terms(length(y) - 1, trend))
  summary(stats::lm(diff(y) ~ 0 + design))
}

phillips_perron_test <- function(y, trend, kernel, bandwidth) {
  fit <- first_order(y, trend)
  short <- mean(fit$residuals^2)
  long <- long_run(fit$residuals, kernel, bandwidth)
  correction <- (long - short) / (2 * sqrt(long)) * (length(y) - 1) * fit$coefficients[1, 2] / fit$sigma
  list(statistic = sqrt(short / long) * fit$coefficients[1, 3] - correction)
}

schmidt_phillips_test <- function(y, form, kernel, bandwidth) {
  n <- length(y)
  detrended <- y - y[1] - (0:(n - 1)) * (y[n] - y[1]) / (n - 1)
  fit <- summary(stats::lm(diff(y) ~ detrended[-n]))$coefficients
  e <- first_order(y, "ct")$residuals
  ratio <- long_run(e, kernel, bandwidth) / mean(e^2)
  list(statistic = if (form == "tau") fit[2, 3] * sqrt(ratio) else n * fit[2, 1] * ratio)
}

kpss_test <- function(y, trend, kernel, bandwidth) {
  e <- stats::lm.fit(terms(length(y), trend), y - mean(y))$residuals
  list(statistic = sum(cumsum(e)^2) / length(y)^2 / long_run(e, kernel, bandwidth))
}

ers_test <- function(y, trend, kernel, bandwidth) {
  n <- length(y)
  ssr <- function(a) {
    quasi <- function(x) x - a * c(0, x[-n])
    sum(stats::lm.fit(apply(terms(n, trend), 2, quasi), quasi(y - mean(y)))$residuals^2)
  }
  a <- 1 - (if (trend == "c") 7 else 13.5) / n
  list(statistic = (ssr(a) - a * ssr(1)) / long_run(first_order(y, trend)$residuals, kernel, bandwidth))
}
