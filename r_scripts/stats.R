# Adapters for R's own stats package.

ljung_box_test <- function(y, lags, fitted) {
  test <- stats::Box.test(y, lag = lags, type = "Ljung-Box", fitdf = fitted)
  list(statistic = test$statistic, pvalue = test$p.value, df = test$parameter)
}

mcleod_li_test <- function(y, lags) ljung_box_test((y - mean(y))^2, lags, 0)
