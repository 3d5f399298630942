# Adapters for urca. It gives statistics, and no p-values.

MODEL <- c(c = "constant", ct = "trend")

adf_test <- function(y, trend, lags) {
  type <- c(n = "none", c = "drift", ct = "trend")[[trend]]
  list(statistic = urca::ur.df(y, type = type, lags = lags)@teststat[1])
}

dfgls_test <- function(y, trend, lags) {
  list(statistic = urca::ur.ers(y, "DF-GLS", MODEL[[trend]], lag.max = lags)@teststat)
}

phillips_perron_test <- function(y, trend, kernel, bandwidth) {
  list(statistic = urca::ur.pp(y, "Z-tau", MODEL[[trend]], use.lag = bandwidth)@teststat)
}

schmidt_phillips_test <- function(y, form, kernel, bandwidth) {
  list(statistic = urca::ur.sp(y, type = form, pol.deg = 1)@teststat)
}

kpss_test <- function(y, trend, kernel, bandwidth) {
  type <- c(c = "mu", ct = "tau")[[trend]]
  list(statistic = urca::ur.kpss(y, type = type, use.lag = bandwidth)@teststat)
}

# urca gives the sums of squares. It divides by an autoregressive estimate of the long-run
# variance, which with no lags is a plain variance; the kernel estimate takes its place.
ers_test <- function(y, trend, kernel, bandwidth) {
  y <- y - mean(y)
  lagged <- y[-length(y)]
  plain <- stats::lm(diff(y) ~ lagged)
  e <- stats::residuals(if (trend == "c") plain else stats::lm(diff(y) ~ lagged + seq_along(lagged)))
  covariances <- drop(stats::acf(e, length(e) - 1, "covariance", FALSE, demean = FALSE)$acf)
  lags <- seq_along(e) - 1
  weights <- if (kernel == "bartlett") sandwich::kweights(lags / (bandwidth + 1), "Bartlett") else
    sandwich::kweights(lags / bandwidth, "Quadratic Spectral")
  test <- urca::ur.ers(y, "P-test", MODEL[[trend]], lag.max = 0)
  list(statistic = test@teststat * stats::sigma(plain)^2 / (2 * sum(weights * covariances) - covariances[1]))
}
