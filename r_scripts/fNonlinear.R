# Adapters for fNonlinear.

# Both neural network tests report a chi-squared form, then an F form.
one_form <- function(test, form, df) {
  position <- if (form == "F") 2 else 1
  list(statistic = test$statistic[position], pvalue = test$p.value[position], df = df[1:position])
}

terasvirta_test <- function(y, lags, form) {
  test <- fNonlinear::tnnTest(y, lag = lags, description = "")@test
  one_form(test, form, test$parameter[2:3])
}

white_nn_test <- function(y, lags, hidden, components, standardize, form, seed) {
  if (standardize) y <- as.vector(scale(y))
  set.seed(seed, kind = "Mersenne-Twister")
  test <- fNonlinear::wnnTest(y, lag = lags, qstar = components, q = hidden, description = "")@test
  one_form(test, form, test$parameter[4:5])
}
