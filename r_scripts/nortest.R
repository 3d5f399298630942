# Adapters for nortest. The first value is taken off, so that a high level costs no digits.

outcome <- function(test) list(statistic = test$statistic, pvalue = test$p.value)

anderson_darling_test <- function(y) outcome(nortest::ad.test(y - y[1]))

kolmogorov_smirnov_test <- function(y) outcome(nortest::lillie.test(y - y[1]))
