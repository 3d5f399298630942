# pyregime's own reference code for estimators of d. It is not an established package.

source("common.R", local = TRUE)

gph <- function(y, m, regressor) {
  w <- frequencies(length(y), m)
  x <- -log(if (regressor == "sine") 4 * sin(w / 2)^2 else w^2)
  fit <- summary(stats::lm(log(periodogram(y - mean(y), m)) ~ x))
  list(
    d = fit$coefficients["x", "Estimate"],
    se = sqrt(pi^2 / 6 * fit$cov.unscaled["x", "x"]),
    se_estimated = fit$coefficients["x", "Std. Error"]
  )
}

felw <- function(y, m, trend_order, bounds) {
  y <- y - mean(y)
  if (trend_order > 0) y <- stats::residuals(stats::lm(y ~ stats::poly(seq_along(y), trend_order)))
  objective <- function(d) {
    weight <- if (d <= 0.5) 1 else if (d >= 0.75) 0 else (1 + cos(4 * pi * d)) / 2
    level <- weight * mean(y) + (1 - weight) * y[1]
    log(mean(periodogram(difference(y - level, d), m))) -
      2 * d * mean(log(frequencies(length(y), m)))
  }
  list(d = global_minimum(objective, bounds), se = 1 / (2 * sqrt(m)))
}
