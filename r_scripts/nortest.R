# Adapters for nortest.

outcome <- function(test) list(statistic = test$statistic, pvalue = test$p.value)

anderson_darling_test <- function(y) outcome(nortest::ad.test(y))

kolmogorov_smirnov_test <- function(y) outcome(nortest::lillie.test(y))
