# pyregime's own reference code for the likelihoods of ThresholdMemory and SmoothMemory.
# It is not an established package.

source("common.R", local = TRUE)
source("ties.R", local = TRUE)

# A fit that was taken to other data keeps the tolerance for ties of its own sample.
boundary <- function(y, threshold, held) {
  threshold + if (is.null(held)) tie_tolerance(y[-length(y)]) else held$tie_tolerance
}
is_high <- function(y, threshold, held) y[-length(y)] > boundary(y, threshold, held)

# Parameters: mean, d_low, d_high, threshold, sigma_low, sigma_high.
threshold_residuals <- function(y, p, held = NULL) {
  ifelse(is_high(y, p[4], held), difference(y - p[1], p[3])[-1], difference(y - p[1], p[2])[-1])
}
threshold_sigma <- function(y, p, held = NULL) ifelse(is_high(y, p[4], held), p[6], p[5])
threshold_llf <- function(y, p, held = NULL) {
  sum(stats::dnorm(threshold_residuals(y, p, held), sd = threshold_sigma(y, p, held), log = TRUE))
}

threshold_sandwich <- function(y, p, free, cov_type) {
  gaussian_sandwich(function(p) threshold_residuals(y, p), function(p) threshold_sigma(y, p), p,
                    free, 1e-4 * c(stats::sd(y), 1, 1, 0, p[5:6]), cov_type)
}

# Completes the first four parameters with each regime's root mean square residual.
with_sigmas <- function(y, p) {
  e <- threshold_residuals(y, p)
  high <- is_above(y[-length(y)], p[4])
  c(p[1:4], sqrt(mean(e[!high]^2)), sqrt(mean(e[high]^2)))
}

allowed_thresholds <- function(y, trim) {
  lagged <- merge_ties(y[-length(y)])
  smallest <- max(ceiling(trim * length(lagged) - 1e-9), 40)
  below <- rank(lagged, ties.method = "max")
  sort(unique(lagged[below >= smallest & length(lagged) - below >= smallest]))
}

maximize <- function(llf, start, lower, upper, scale) {
  control <- list(fnscale = -1, parscale = scale, factr = 10, ndeps = rep(1e-4, length(start)),
                  maxit = 500)
  stats::optim(start, llf, method = "L-BFGS-B", lower = lower, upper = upper, control = control)$par
}

threshold_qml <- function(y, memory, threshold, trim, bounds, fixed, cov_type = "robust",
                          held = NULL, exog = NULL) {
  centre <- mean(y)
  free <- c(TRUE, memory != "high", memory != "low", FALSE, TRUE, TRUE)
  moving <- free[1:3]
  best_at <- function(cut, start = c(0, rep(mean(bounds), 2))) {
    complete <- function(v) with_sigmas(y, c(replace(numeric(3), moving, v) + c(centre, 0, 0), cut))
    llf <- function(v) {
      p <- complete(v)
      -sum(log(threshold_sigma(y, p) / stats::sd(y)))
    }
    complete(maximize(llf, start[moving], c(-Inf, bounds[c(1, 1)])[moving],
                      c(Inf, bounds[c(2, 2)])[moving], c(stats::sd(y), 0.3, 0.3)[moving]))
  }
  if (!is.null(fixed)) {
    p <- fixed
    free[] <- FALSE
  } else if (!is.null(threshold)) {
    p <- best_at(threshold)
  } else {
    # A fit at one threshold gives a likelihood at all the others. The most promising are refitted.
    cuts <- allowed_thresholds(y, trim)
    lagged <- y[-length(y)]
    sizes <- findInterval(cuts, sort(lagged))
    promise <- function(p) {
      squares <- function(d) difference(y - p[1], d)[-1][order(lagged)]^2
      low <- cumsum(squares(p[2]))[sizes]
      high <- rev(cumsum(rev(squares(p[3]))))[sizes + 1]
      rest <- length(lagged) - sizes
      -sizes * log(low / sizes) - rest * log(high / rest)
    }
    coarse <- lapply(unique(cuts[round(seq(1, length(cuts), length.out = 16))]), best_at)
    promises <- matrix(sapply(coarse, promise), length(cuts))
    fits <- lapply(utils::head(order(-apply(promises, 1, max)), 8), function(i) {
      best_at(cuts[i], coarse[[which.max(promises[i, ])]][1:3] - c(centre, 0, 0))
    })
    p <- fits[[which.max(vapply(fits, threshold_llf, 0, y = y))]]
  }
  list(estimates = p, covariance = threshold_sandwich(y, p, free, cov_type),
       llf = threshold_llf(y, p, held))
}

# Parameters: mean, d_low, d_high, gamma, location, sigma. Each observation has its own filter.
smooth_residuals <- function(y, p) {
  n <- length(y)
  d <- p[2] + (p[3] - p[2]) * stats::plogis(p[4] * (y[-n] - p[5]))
  x <- y - p[1]
  vapply(2:n, function(t) sum(difference_weights(d[t - 1], t) * x[t:1]), 0)
}

smooth_sandwich <- function(y, p, free, cov_type) {
  unit <- sqrt(mean((y - mean(y))^2))
  gaussian_sandwich(function(p) smooth_residuals(y, p), function(p) rep(p[6], length(y) - 1), p,
                    free, 1e-5 * c(unit, 1, 1, p[4], unit / (1 + p[4] * unit), p[6]), cov_type)
}

# What is `held` decides only the regime of a value at the location, and not the likelihood.
smooth_qml <- function(y, location, bounds, fixed, cov_type = "robust", held = NULL, exog = NULL) {
  n <- length(y)
  centre <- mean(y)
  unit <- sqrt(mean((y - centre)^2))
  # For the search, interpolation between exact filters stands in for the sum over lags.
  knots <- seq(bounds[1] - 0.05, bounds[2] + 0.05, length.out = 160)
  filtered <- sapply(knots, function(d) difference(y - centre, d)[-1])
  ones <- sapply(knots, function(d) cumsum(difference_weights(d, n))[-1])
  interpolate <- function(table, d) {
    position <- (d - knots[1]) / (knots[2] - knots[1]) + 1
    left <- floor(position)
    total <- 0
    for (i in -2:3) {
      weight <- Reduce(`*`, lapply(setdiff(-2:3, i), function(j) (position - left - j) / (i - j)))
      total <- total + weight * table[cbind(seq_along(d), left + i)]
    }
    total
  }
  # Searched: both d, log gamma and the location, in standard units. The mean has a closed form.
  unpack <- function(v) c(v[1:2], exp(v[3]) / unit, centre + unit * v[4])
  concentrate <- function(v) {
    q <- unpack(v)
    d <- q[1] + (q[2] - q[1]) * stats::plogis(q[3] * (y[-n] - q[4]))
    a <- interpolate(filtered, d)
    b <- interpolate(ones, d)
    shift <- sum(a * b) / sum(b^2)
    c(centre + shift, q, sqrt(mean((a - shift * b)^2)))
  }
  llf <- function(v) -(n - 1) * log(concentrate(v)[6] / unit)
  free <- rep(is.null(fixed), 6)
  p <- fixed
  if (is.null(fixed)) {
    lagged <- (y[-n] - centre) / unit
    places <- if (is.null(location)) stats::quantile(lagged, seq(0.05, 0.95, 0.05)) else
      (location - centre) / unit
    lower <- c(bounds[1], bounds[1], log(0.2), min(places))
    upper <- c(bounds[2], bounds[2], log(200), max(places))
    climb <- function(start, moving) {
      part <- function(v) llf(replace(start, moving, v))
      replace(start, moving, maximize(part, start[moving], lower[moving], upper[moving],
                                      c(0.1, 0.1, 1, 0.3)[moving]))
    }
    grid <- expand.grid(log(c(0.2, 1, 4, 20, 200)), places)
    starts <- apply(grid, 1, function(g) climb(c(rep(mean(bounds), 2), g), 1:2), simplify = FALSE)
    fits <- lapply(utils::head(starts[order(-vapply(starts, llf, 0))], 5), climb, lower < upper)
    best <- unname(fits[[which.max(vapply(fits, llf, 0))]])
    p <- concentrate(best)
    free[2:5] <- best > lower + 1e-6 & best < upper - 1e-6
  }
  list(
    estimates = p,
    covariance = smooth_sandwich(y, p, free, cov_type),
    llf = sum(stats::dnorm(smooth_residuals(y, p), sd = p[6], log = TRUE))
  )
}

equal_memory_test <- function(y, trim, draws, seed) {
  x <- as.vector(scale(y))
  n <- length(x)
  residuals <- function(p) difference(x - p[1], p[2])[-1]
  best_mean <- function(d) {
    stats::lm.fit(cbind(difference(rep(1, n), d)[-1]), difference(x, d)[-1])$coefficients
  }
  d <- global_minimum(function(d) sum(residuals(c(best_mean(d), d))^2), c(-0.5, 1.5), 0.07)
  p <- c(best_mean(d), d)
  slopes <- jacobian(residuals, p, c(1e-4, 1e-4))
  decomposition <- qr(slopes)
  # The signs are drawn for the observations in the order of their previous values.
  set.seed(seed, kind = "Mersenne-Twister")
  signs <- matrix(ifelse(stats::runif((n - 1) * draws) < 0.5, -1, 1), n - 1)
  signs <- cbind(1, signs[rank(merge_ties(y[-n]), ties.method = "first"), , drop = FALSE])
  e <- residuals(p)
  largest <- 0
  for (cut in allowed_thresholds(y, trim)) {
    scores <- qr.resid(decomposition, slopes[, 2] * (y[-n] <= cut)) * e
    largest <- pmax(largest, drop(scores %*% signs)^2 / sum(scores^2))
  }
  list(statistic = largest[1], pvalue = mean(largest >= largest[1]))
}
