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

# The Whittle objective of a spectrum G * gains^(-2 d), with G concentrated out.
whittle_objective <- function(gains, ordinates) {
  function(d) log(mean(gains^(2 * d) * ordinates)) - 2 * d * mean(log(gains))
}

# The standard error that the curvature of an average over `count` terms implies.
curvature_error <- function(objective, d, count, step = 1e-4) {
  curvature <- (objective(d + step) - 2 * objective(d) + objective(d - step)) / step^2
  if (curvature > 0) 1 / sqrt(count * curvature) else NA
}

# Derivatives of a vector function, one column a parameter, by central differences.
jacobian <- function(f, at, steps) {
  sapply(seq_along(at), function(i) {
    shift <- replace(numeric(length(at)), i, steps[i])
    (f(at + shift) - f(at - shift)) / (2 * steps[i])
  })
}

# The covariance of a Gaussian quasi-likelihood's estimates, from functions that give the residuals
# and their standard deviations. Parameters that are not `free` get NA.
gaussian_sandwich <- function(residuals, sigma, at, free, steps, cov_type = "robust") {
  covariance <- matrix(NA, length(at), length(at))
  if (!any(free)) return(covariance)
  part <- function(f) function(values) f(replace(at, free, values))
  s <- sigma(at)
  u <- residuals(at) / s
  in_mean <- jacobian(part(residuals), at[free], steps[free]) / s
  in_sigma <- jacobian(part(sigma), at[free], steps[free]) / s
  information <- crossprod(in_mean) + 2 * crossprod(in_sigma)
  bread <- inverse_or_na(information)
  meat <- crossprod(in_sigma * (u^2 - 1) - in_mean * u)
  covariance[free, free] <- switch(cov_type, robust = bread %*% meat %*% bread, opg = inverse_or_na(meat), bread)
  covariance
}

# A minimum by Nelder and Mead's method, restarted until it stops improving.
polish <- function(objective, start, scale = rep(0.3, length(start))) {
  for (round in 1:20) {
    control <- list(reltol = 1e-13, maxit = 3000, parscale = scale)
    step <- stats::optim(0 * start, function(shift) objective(start + shift), control = control)
    gain <- objective(start) - step$value
    start <- start + step$par
    if (gain < 1e-8) break
  }
  start
}

inverse_or_na <- function(information) {
  if (anyNA(information) || any(diag(information) <= 0)) return(NA * information)
  units <- outer(sqrt(diag(information)), sqrt(diag(information)))
  smallest <- min(eigen(information / units, symmetric = TRUE)$values)
  if (smallest > 1e-13) solve(information / units) / units else NA * information
}
