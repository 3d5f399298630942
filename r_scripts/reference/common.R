# pyregime's own reference code: plain R from the equations. It is not an established package.

# Coefficients of (1 - L)^d, from the binomial series.
difference_weights <- function(d, count) {
  lags <- seq_len(count - 1)
  c(1, cumprod((lags - 1 - d) / lags))
}

# (1 - L)^d x, with zeros before the sample.
difference <- function(x, d) {
  n <- length(x)
  padding <- numeric(stats::nextn(2 * n) - n)
  product <- stats::fft(c(x, padding)) * stats::fft(c(difference_weights(d, n), padding))
  Re(stats::fft(product, inverse = TRUE))[1:n] / length(product)
}

frequencies <- function(n, m) 2 * pi * (1:m) / n

periodogram <- function(x, m) Mod(stats::fft(x)[1 + 1:m])^2 / (2 * pi * length(x))

# The global minimum: scan, then refine the best point.
global_minimum <- function(objective, bounds, step = 0.02) {
  grid <- seq(bounds[1], bounds[2], length.out = ceiling(diff(bounds) / step) + 1)
  best <- which.min(vapply(grid, objective, 0))
  around <- grid[c(max(best - 1, 1), min(best + 1, length(grid)))]
  stats::optimize(objective, around, tol = 1e-10)$minimum
}
