# pyregime's own reference code for SEMIFARMA's trend. It is not an established package.

source("arfima.R", local = TRUE)

KERNEL_POWERS <- c(uniform = 0, epanechnikov = 1, bisquare = 2, triweight = 3)

# One weighted regression at each point: a derivative in t / n, and the point's own weight.
local_fit <- function(x, reach, kernel, degree, derivative = 0) {
  n <- length(x)
  half <- floor(reach + 1e-9)
  u <- (-half:half) / reach
  powers <- outer(u, 0:degree, "^")
  weights <- pmax(1 - u^2, 0)^KERNEL_POWERS[[kernel]]
  smoother <- function(rows) {
    design <- powers[rows, , drop = FALSE]
    solve(crossprod(design, weights[rows] * design))[derivative + 1, ] %*% t(weights[rows] * design)
  }
  interior <- smoother(seq_along(u))
  centred <- x - mean(x)
  fits <- vapply(1:n, function(t) {
    near <- max(1, t - half):min(n, t + half)
    row <- if (length(near) == length(u)) interior else smoother(near - t + half + 1)
    c(sum(row * centred[near]), row[t - near[1] + 1])
  }, numeric(2))
  values <- fits[1, ] * factorial(derivative) * (n / reach)^derivative
  list(values = values + (derivative == 0) * mean(x), own = fits[2, ])
}

# The series less its regressors' part, by least squares on what the trend leaves of each.
net_of <- function(x, w, reach, kernel, degree) {
  if (ncol(w) == 0) return(x)
  rest <- function(values) values - local_fit(values, reach, kernel, degree)$values
  drop(x - w %*% qr.solve(apply(w, 2, rest), rest(x), tol = 1e-10))
}

# The weights of the trend's value at the end of n observations, the latest first.
end_weights <- function(reach, kernel, degree, n) {
  u <- -(0:min(floor(reach + 1e-9), n - 1)) / reach
  heights <- pmax(1 - u^2, 0)^KERNEL_POWERS[[kernel]]
  weights <- heights * if (degree == 1) sum(heights * u^2) - sum(heights * u) * u else 1
  weights / sum(weights)
}

# The trend of data that begin `start` periods after a fitted sample, and of one period more.
# After that sample it is estimated from earlier observations, for which the fitted trend stands in
# where there are none.
placed_trend <- function(x, fitted, start, weights) {
  fitted_at <- function(t) fitted[pmin(pmax(start + t, 1), length(fitted))]
  vapply(1:(length(x) + 1), function(t) {
    if (start + t <= length(fitted)) return(fitted_at(t))
    earlier <- t - seq_along(weights)
    sum(weights * ifelse(earlier >= 1, x[pmax(earlier, 1)], fitted_at(earlier)))
  }, 0)
}

cross_validated_reach <- function(x, w, kernel, degree) {
  reaches <- unique(round(exp(seq(log(5), log(length(x) %/% 2), length.out = 40))))
  errors <- vapply(reaches, function(reach) {
    net <- net_of(x, w, reach, kernel, degree)
    fit <- local_fit(net, reach, kernel, degree)
    mean(((net - fit$values) / (1 - fit$own))^2)
  }, 0)
  reaches[which.min(errors)]
}

# The variance constant of Beran and Feng, in the time domain. A(s) is the kernel's
# autocorrelation; integrating by parts makes one formula hold for either sign of d.
variance_constant <- function(d, kernel) {
  power <- KERNEL_POWERS[[kernel]]
  K <- function(u) (1 - u^2)^power / beta(0.5, power + 1)
  A <- Vectorize(function(s) stats::integrate(function(u) K(u) * K(u + s), -1, 1 - s)$value)
  if (abs(d) < 1e-8) return(2 * pi * A(0))
  rest <- stats::integrate(function(s) (A(s) - A(0)) * s^(2 * d - 1), 0, 2, rel.tol = 1e-9)$value
  4 * gamma(1 - 2 * d) * sin(pi * d) * (rest + A(0) * 2^(2 * d) / (2 * d))
}

# The ARFIMA(0, d, 0) or (1, d, 0) with the least BIC on a grid, by Whittle's likelihood of the
# cosine transforms that follow the lowest `skipped`. Gives d and the spectrum's constant at zero.
noise_model <- function(errors, skipped, d) {
  n <- length(errors)
  w <- pi * (skipped:(min(skipped + 2 * round(n^0.8), n) - 1)) / n
  mirrored <- stats::fft(c(errors, rev(errors)))[skipped + seq_along(w)]
  ordinates <- Mod(mirrored)^2 / (4 * pi * n)
  grid <- expand.grid(ar = tanh(-15:30 / 10), d = if (is.null(d)) -9:9 / 20 else d)
  sines <- log(2 * sin(w / 2))
  cosines <- cos(w)
  fits <- mapply(function(d, ar) {
    log_shape <- -2 * d * sines - log(1 - 2 * ar * cosines + ar^2)
    level <- mean(ordinates / exp(log_shape))
    c(bic = sum(log(level) + log_shape) + log(length(w)) * ((d != 0) + (ar != 0)),
      d = d, constant = level / (1 - ar)^2)
  }, grid$d, grid$ar)
  as.list(fits[, which.min(fits["bic", ])])
}

plug_in_reach <- function(x, w, kernel, degree, d) {
  n <- length(x)
  allowed <- function(h) round(min(max(h * n, 5), n %/% 2))
  inner <- (floor(0.05 * n) + 1):(n - floor(0.05 * n))
  second_moment <- 1 / (2 * KERNEL_POWERS[[kernel]] + 3)
  reach <- allowed(n^(-1 / 3))
  seen <- numeric()
  while (!reach %in% seen && length(seen) < 50) {
    seen <- c(seen, reach)
    net <- net_of(x, w, reach, kernel, degree)
    fit <- local_fit(net, reach, kernel, degree)
    noise <- noise_model(net - fit$values, ceiling(2 * sum(fit$own)), d)
    pilot <- allowed((reach / n)^((5 - 2 * noise$d) / (7 - 2 * noise$d)))
    curvature <- sum(local_fit(net, pilot, kernel, 3, 2)$values[inner]^2) / n
    constant <- (1 - 2 * noise$d) * 0.9 * noise$constant * variance_constant(noise$d, kernel) /
      (curvature * second_moment^2)
    reach <- allowed((constant * n^(2 * noise$d - 1))^(1 / (5 - 2 * noise$d)))
  }
  reach
}

# What the restricted likelihood adds for a trend with `trend_df` degrees of freedom.
restriction <- function(v, p, trend_df, n) {
  if (trend_df == 0) return(0)
  j <- seq_len(ceiling(trend_df))
  sum(pmin(trend_df - j + 1, 1) * log(spectral_shape(pi * (j - 0.5) / n, v, p))) / 2
}
