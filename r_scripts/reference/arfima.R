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

# Each column's standardised one-step errors, and the log determinant at unit variance.
# Schur's algorithm gives the Cholesky factor of a Toeplitz matrix one column at a time.
decorrelated <- function(columns, v, p) {
  n <- nrow(columns)
  gamma <- autocovariances(n, v, p)
  column <- gamma / sqrt(gamma[1])
  other <- column[-1]
  errors <- columns
  log_det <- 0
  for (t in 1:n) {
    errors[t, ] <- columns[1, ] / column[1]
    log_det <- log_det + 2 * log(column[1])
    columns <- (columns - tcrossprod(column, errors[t, ]))[-1, , drop = FALSE]
    column <- column[-length(column)]
    rho <- other[1] / column[1]
    rotated <- (column - rho * other) / sqrt(1 - rho^2)
    other <- ((other - rho * column) / sqrt(1 - rho^2))[-1]
    column <- rotated
  }
  list(errors = errors, log_det = log_det)
}

# The quadratic form of a likelihood, and its log determinant at unit variance.
# The coefficients of any `regressors` are concentrated out.
quadratic_form <- function(x, v, p, method, regressors = NULL) {
  n <- length(x)
  columns <- cbind(x, regressors)
  if (method == "css") {
    white <- list(errors = matrix(apply(columns, 2, innovations, v, p), n), log_det = 0)
  } else if (method == "whittle") {
    m <- (n - 1) %/% 2
    shape <- spectral_shape(frequencies(n, m), v, p)
    waves <- stats::mvfft(columns)[1 + 1:m, , drop = FALSE] / sqrt(m * shape)
    white <- list(errors = rbind(Re(waves), Im(waves)), log_det = n * mean(log(shape)))
  } else {
    white <- decorrelated(columns, v, p)
  }
  errors <- white$errors[, 1]
  if (!is.null(regressors)) errors <- qr.resid(qr(white$errors[, -1]), errors)
  list(ssr = sum(errors^2), log_det = white$log_det)
}

# d and the coefficients with the least concentrated deviance. `d` holds the first fixed.
best_filter <- function(x, order, method, d = NULL, regressors = NULL) {
  deviance <- function(free) {
    v <- c(d, free)
    if (!is_stable(v, order[1])) return(1e10)
    form <- quadratic_form(x / stats::sd(x), v, order[1], method, regressors)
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

# A series or the rows of a matrix after 0, 1 or 2 differences. NULL stays NULL.
changes <- function(x, differences) if (differences > 0 && !is.null(x)) diff(x, differences = differences) else x

# The estimates are the mean, the regressors' coefficients, v, and the variance.
named_estimates <- function(estimates, exog) {
  count <- if (is.null(exog)) 0 else NCOL(exog)
  last <- length(estimates)
  list(mean = estimates[1], slopes = estimates[1 + seq_len(count)],
       v = estimates[(2 + count):(last - 1)], sigma2 = estimates[last])
}

explained <- function(exog, slopes) if (is.null(exog)) 0 else drop(as.matrix(exog) %*% slopes)

# The inverse of a covariance matrix times some columns, as a sum over the one-step errors.
solve_covariance <- function(gamma, columns) {
  solved <- 0 * columns
  variance <- gamma[1]
  weights <- numeric()
  for (t in seq_len(nrow(columns))) {
    if (t > 1) {
      partial <- (gamma[t] - sum(weights * gamma[t - seq_along(weights)])) / variance
      weights <- c(weights - partial * rev(weights), partial)
      variance <- variance * (1 - partial^2)
    }
    filter <- c(-rev(weights), 1)
    solved[1:t, ] <- solved[1:t, ] + filter %*% crossprod(filter, columns[1:t, , drop = FALSE]) / variance
  }
  solved
}

# The estimator of the mean and the coefficients: its weights on the observations, a row for each,
# and its covariance at unit variance. It is generalised least squares, but for the sample mean.
linear_estimator <- function(n, exog, v, p, method) {
  gamma <- autocovariances(n, v, p)
  if (is.null(exog) && method != "exact") {
    variance <- sum((n - abs((1 - n):(n - 1))) * c(rev(gamma), gamma[-1])) / n^2
    return(list(weights = matrix(1 / n, 1, n), covariance = matrix(variance)))
  }
  # The regressors are standardised, and `back` gives the coefficients of the original ones.
  design <- matrix(1, n)
  back <- diag(1)
  if (!is.null(exog)) {
    standard <- scale(exog)
    design <- cbind(1, standard)
    back <- diag(c(1, 1 / attr(standard, "scaled:scale")))
    back[1, -1] <- -attr(standard, "scaled:center") / attr(standard, "scaled:scale")
  }
  solved <- solve_covariance(gamma, design)
  inverse <- inverse_or_na(crossprod(design, solved))
  list(weights = back %*% inverse %*% t(solved), covariance = back %*% inverse %*% t(back), design = design, back = back)
}

# Fisher's information, by the midpoint rule on a grid that is finest near the pole at zero.
fisher_covariance <- function(estimator, n, v, p, sigma2) {
  u <- (1:20000 - 0.5) / 20000
  slopes <- jacobian(function(v) log(spectral_shape(pi * u^3, v, p)), v, rep(1e-6, length(v)))
  information <- n * crossprod(slopes, slopes * 3 * u^2) / (2 * length(u))
  linear <- seq_len(nrow(estimator$weights))
  of_filter <- length(linear) + seq_along(v)
  covariance <- diag(c(linear, v, 2 * sigma2^2 / n))
  covariance[linear, linear] <- sigma2 * estimator$covariance
  covariance[of_filter, of_filter] <- inverse_or_na(information)
  covariance
}

# The inverse of `innovations`.
coloured <- function(e, v, p) innovations(e, c(-v[1], -ma_part(v, p), -ar_part(v, p)), length(v) - 1 - p)

# The sandwich: the sum of squares of each innovation's effect on the estimates.
robust_covariance <- function(estimator, x, v, p, sigma2, method) {
  n <- length(x)
  if (method == "exact") {
    white <- decorrelated(cbind(x, estimator$design), v, p)$errors
    e <- white[, 1]
    loadings <- white[, -1, drop = FALSE] %*% solve(crossprod(white[, -1]), t(estimator$back))
  } else {
    e <- innovations(x, v, p)
    loadings <- apply(estimator$weights, 1, function(row) rev(coloured(rev(row), v, p)))
  }
  series <- coloured(e, v, p)
  slopes <- jacobian(function(v) innovations(series, v, p), v, rep(1e-6, length(v)))
  # Squares are autocorrelated where volatility clusters: Bartlett's weights allow for that.
  surprises <- e^2 - mean(e^2)
  window <- floor(sqrt(n))
  correlations <- stats::acf(surprises, window, plot = FALSE)$acf[-1]
  inflation <- 1 + 2 * sum((1 - seq_len(window) / window) * correlations)
  effects <- cbind(e * loadings, -e * slopes %*% inverse_or_na(crossprod(slopes)), sqrt(inflation) * surprises / n)
  covariance <- crossprod(effects)
  # What residuals miss gets the average variance: the time before the sample, and the leverage.
  leverage <- stats::hat(loadings, intercept = FALSE)
  unseen <- estimator$covariance - crossprod(loadings, (1 - leverage) * loadings)
  linear <- seq_len(ncol(loadings))
  covariance[linear, linear] <- covariance[linear, linear] + sigma2 * unseen
  covariance
}

arfima <- function(y, order, method, fixed, exog = NULL, differences = 0, cov_type = "nonrobust", held = NULL, ...) {
  y <- changes(y, differences)
  exog <- changes(exog, differences)
  n <- length(y)
  p <- order[1]
  if (is.null(fixed)) {
    regressors <- cbind(if (method == "exact") rep(1, n), if (!is.null(exog)) scale(exog))
    v <- best_filter(y - mean(y), order, method, regressors = regressors)
    estimator <- linear_estimator(n, exog, v, p, method)
    linear <- drop(estimator$weights %*% (y - mean(y)))
    at <- list(mean = mean(y) + linear[1], slopes = linear[-1], v = v)
  } else {
    at <- named_estimates(fixed, exog)
    if (is.null(held)) estimator <- linear_estimator(n, exog, at$v, p, method)
  }
  x <- y - at$mean - explained(exog, at$slopes)
  form <- quadratic_form(x, at$v, p, method)
  sigma2 <- if (is.null(fixed)) form$ssr / n else at$sigma2
  covariance <- if (!is.null(held)) {
    matrix(NA, length(fixed), length(fixed))  # A fit on other data keeps its own errors.
  } else if (cov_type == "robust") {
    robust_covariance(estimator, x, at$v, p, sigma2, method)
  } else {
    fisher_covariance(estimator, n, at$v, p, sigma2)
  }
  list(estimates = c(at$mean, at$slopes, at$v, sigma2), covariance = covariance,
       llf = -(n * log(2 * pi * sigma2) + form$log_det + form$ssr / sigma2) / 2)
}
