# Adapters for lmtest.

outcome <- function(test) list(statistic = test$statistic, pvalue = test$p.value, df = test$parameter)

breusch_pagan_test <- function(y, X) outcome(lmtest::bptest(y ~ X))

white_test <- function(y, X) {
  pairs <- which(upper.tri(diag(ncol(X)), diag = TRUE), arr.ind = TRUE)
  terms <- cbind(X, X[, pairs[, 1]] * X[, pairs[, 2]])
  outcome(lmtest::bptest(y ~ X, ~ terms, data = list(y = y, X = X, terms = terms)))
}
