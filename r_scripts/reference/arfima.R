# pyregime's own reference code for ARFIMA likelihoods. It is not an established package.

source("common.R", local = TRUE)

# v holds d, then p AR coefficients, then the MA ones.
ar_part <- function(v, p) v[1 + seq_len(p)]
ma_part <- function(v, p) v[-seq_len(1 + p)]

is_stable <- function(v, p) {
  roots <- c(polyroot(c(1, -ar_part(v, p))), polyroot(c(1, ma_part(v, p))))
  abs(v[1]) <= 0.4999 && all(Mod(roots) >= 1 / 0.999)
}

# The innovations, with zeros before the sample.
innovations <- function(x, v, p) {
  if (v[1] != 0) x <- difference(x, v[1])
  if (p > 0) x <- stats::filter(c(numeric(p), x), c(1, -ar_part(v, p)), sides = 1)[-(1:p)]
  if (length(v) > 1 + p) x <- stats::filter(x, -ma_part(v, p), "recursive")
  as.vector(x)
}

spectral_shape <- function(w, v, p) {
  gain <- function(polynomial) Mod(exp(-1i * outer(w, seq_along(polynomial) - 1)) %*% polynomial)^2
  drop((2 * sin(w / 2))^(-2 * v[1]) * gain(c(1, ma_part(v, p))) / gain(c(1, -ar_part(v, p))))
}

autocovariances <- function(n, v, p) {
  d <- v[1]
  radius <- max(1 / Mod(polyroot(c(1, -ar_part(v, p)))), 0.1)
  reach <- length(v) + ceiling(-40 / log(radius))
  psi <- c(1, stats::ARMAtoMA(ar_part(v, p), ma_part(v, p), reach))
  short <- stats::convolve(psi, psi, type = "open")
  lags <- seq_len(n + reach)
  long <- gamma(1 - 2 * d) / gamma(1 - d)^2 * c(1, cumprod((lags - 1 + d) / (lags - d)))
  vapply(0:(n - 1), function(k) sum(short * long[1 + abs(k + -reach:reach)]), 0)
}

# Each gives the quadratic form of the likelihood, and its log determinant at unit variance.
quadratic_form <- function(x, v, p, method) {
  n <- length(x)
  if (method == "css") return(list(ssr = sum(innovations(x, v, p)^2), log_det = 0))
  if (method == "whittle") {
    m <- (n - 1) %/% 2
    shape <- spectral_shape(frequencies(n, m), v, p)
    return(list(ssr = 2 * pi * n * mean(periodogram(x, m) / shape), log_det = n * mean(log(shape))))
  }
  # Schur's algorithm gives the Cholesky factor of a Toeplitz matrix one column at a time.
  gamma <- autocovariances(n, v, p)
  column <- gamma / sqrt(gamma[1])
  other <- column[-1]
  ones <- rep(1, n)
  totals <- c(ssr = 0, log_det = 0, precision = 0)
  for (t in 1:n) {
    solved <- c(x[1], ones[1]) / column[1]
    totals <- totals + c(solved[1]^2, 2 * log(column[1]), solved[2]^2)
    x <- (x - solved[1] * column)[-1]
    ones <- (ones - solved[2] * column)[-1]
    column <- column[-length(column)]
    rho <- other[1] / column[1]
    rotated <- (column - rho * other) / sqrt(1 - rho^2)
    other <- ((other - rho * column) / sqrt(1 - rho^2))[-1]
    column <- rotated
  }
  as.list(totals)
}

# d and the coefficients with the least concentrated deviance. `d` holds the first fixed.
best_filter <- function(x, order, method, d = NULL) {
  deviance <- function(free) {
    v <- c(d, free)
    if (!is_stable(v, order[1])) return(1e10)
    form <- quadratic_form(x / stats::sd(x), v, order[1], method)
    length(x) * log(form$ssr / length(x)) + form$log_det
  }
  count <- is.null(d) + sum(order)
  if (count == 0) return(d)
  if (count == 1) {
    return(c(d, global_minimum(deviance, c(-1, 1) * if (is.null(d)) 0.4999 else 0.999, 0.2)))
  }
  first <- function(value, count) c(value, numeric(count))[seq_len(count)]
  starts <- list(c(0.2, 0, 0), c(-0.2, 0.6, 0), c(0, 0.8, -0.7), c(0, -0.8, 0.7))
  fits <- lapply(starts, function(s) {
    polish(deviance, c(if (is.null(d)) s[1], first(s[2], order[1]), first(s[3], order[2])))
  })
  c(d, fits[[which.min(vapply(fits, deviance, 0))]])
}

arfima <- function(y, order, method, fixed) {
  n <- length(y)
  p <- order[1]
  level <- if (is.null(fixed)) mean(y) else fixed[1]
  v <- if (is.null(fixed)) best_filter(y - level, order, method) else fixed[2:(length(fixed) - 1)]
  form <- quadratic_form(y - level, v, p, method)
  sigma2 <- if (is.null(fixed)) form$ssr / n else fixed[length(fixed)]
  precision <- form$precision
  if (method != "exact") {
    gamma <- autocovariances(n, v, p)
    precision <- n^2 / sum((n - abs((1 - n):(n - 1))) * c(rev(gamma), gamma[-1]))
  }
  # Fisher's information, by the midpoint rule on a grid that is finest near the pole at zero.
  u <- (1:20000 - 0.5) / 20000
  slopes <- jacobian(function(v) log(spectral_shape(pi * u^3, v, p)), v, rep(1e-6, length(v)))
  information <- n * crossprod(slopes, slopes * 3 * u^2) / (2 * length(u))
  covariance <- diag(c(sigma2 / precision, v, 2 * sigma2^2 / n))
  covariance[1 + seq_along(v), 1 + seq_along(v)] <- inverse_or_na(information)
  list(estimates = c(level, v, sigma2), covariance = covariance,
       llf = -(n * log(2 * pi * sigma2) + form$log_det + form$ssr / sigma2) / 2)
}
