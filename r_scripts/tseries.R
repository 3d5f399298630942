# Adapters for tseries.

bds_test <- function(y, max_dim, radii, ...) {
  list(values = tseries::bds.test(y, m = max_dim, eps = radii)$statistic)
}

jarque_bera_test <- function(y) {
  test <- tseries::jarque.bera.test(y - y[1])  # So that a high level costs no digits.
  list(statistic = test$statistic, pvalue = test$p.value, df = test$parameter)
}
