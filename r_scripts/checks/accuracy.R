# pyregime's own reference code for the accuracy of two forecasts.

source("../reference/ties.R", local = TRUE)

# A loss is NaN where it is undefined: at an outcome of zero, or for a negative variance.
forecast_losses <- function(y, f) {
  cbind(squared = (y - f)^2,
        absolute = abs(y - f),
        percentage = ifelse(y == 0, NaN, 100 * abs((y - f) / y)),
        qlike = ifelse(f > 0 & y >= 0, log(abs(f)) + y / f, NaN))
}

accuracy <- function(y, first, second, loss, ...) {
  one <- forecast_losses(y, drop(first))
  other <- forecast_losses(y, drop(second))
  means <- rbind(colMeans(one), colMeans(other))
  list(wins = mean(other[, loss] - one[, loss] > tie_tolerance(c(one[, loss], other[, loss]))),
       accuracy = unname(cbind(means, sweep(means[, 1:3], 2, means[2, 1:3], "/"))))
}
