# Adapters for TSA.

tsay_test <- function(y, lags) {
  test <- TSA::Tsay.test(y, order = lags)
  # TSA does not report the degrees of freedom.
  terms <- choose(lags + 1, 2)
  list(statistic = test$test.stat, pvalue = test$p.value,
       df = c(terms, length(y) - 2 * lags - terms - 1))
}

threshold_lr_test <- function(y, lags, delay, trim) {
  test <- TSA::tlrt(y, p = lags, d = delay, a = trim, b = 1 - trim)
  list(statistic = test$test.statistic, pvalue = test$p.value)
}

keenan_test <- function(y, lags) {
  test <- TSA::Keenan.test(y, order = lags)
  list(statistic = test$test.stat, pvalue = test$p.value, df = c(1, length(y) - 2 * lags - 2))
}
