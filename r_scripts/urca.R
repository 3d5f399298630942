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
