# pyregime's own reference code for what follows from a fitted ThresholdMemory or SmoothMemory.
# It is not an established package.

source("../reference/regime_memory.R", local = TRUE, chdir = TRUE)
source("forecasts.R", local = TRUE)
source("inference.R", local = TRUE)

# `memory` and `sigma` are functions of the previous value, and `count` the estimated parameters.
dynamics <- function(y, level, memory, sigma, e, count, normals, picks) {
  n <- length(y)
  continue <- function(shocks) {
    paths <- shocks
    for (h in seq_len(ncol(shocks))) {
      previous <- if (h == 1) rep(y[n], nrow(shocks)) else paths[, h - 1]
      d <- memory(previous)
      carried <- numeric(length(d))
      for (each in unique(d)) {
        weights <- rev(difference_weights(each, n + h)[-1])
        ahead <- paths[d == each, seq_len(h - 1), drop = FALSE] - level
        carried[d == each] <- sum(weights[1:n] * (y - level)) + ahead %*% weights[-(1:n)]
      }
      paths[, h] <- level - carried + sigma(previous) * shocks[, h]
    }
    paths
  }
  llf <- sum(stats::dnorm(e, sd = sigma(y[-n]), log = TRUE))
  c(list(resid = e, memory = memory(y[-n])), criteria(llf, count, n - 1),
    simulated_forecasts(continue, e / sigma(y[-n]), normals, picks))
}

threshold_dynamics <- function(y, estimates, memory, threshold, normals, picks, held = NULL, ...) {
  p <- estimates
  cut <- boundary(y, p[4], held)
  # The mean and two variances, each d that is not held at zero, and a searched threshold.
  count <- 3 + (if (memory == "both") 2 else 1) + is.null(threshold)
  c(dynamics(y, p[1], function(x) p[2 + (x > cut)], function(x) p[5 + (x > cut)],
             threshold_residuals(y, p, held), count, normals, picks),
    list(regimes = is_high(y, p[4], held)))
}

smooth_dynamics <- function(y, estimates, location, normals, picks, held = NULL, ...) {
  p <- estimates
  memory <- function(x) p[2] + (p[3] - p[2]) * stats::plogis(p[4] * (x - p[5]))
  # The mean, both d, gamma, the variance, and a location that was not given.
  count <- 5 + is.null(location)
  c(dynamics(y, p[1], memory, function(x) p[6], smooth_residuals(y, p), count, normals, picks),
    list(regimes = is_high(y, p[5], held)))
}

threshold_covariance <- function(y, estimates, memory, cov_type = "robust", ...) {
  free <- c(TRUE, memory != "high", memory != "low", FALSE, TRUE, TRUE)
  list("covariance at the estimates" = threshold_sandwich(y, estimates, free, cov_type))
}

# It is asked only about fits that have no parameter on a bound.
smooth_covariance <- function(y, estimates, location, cov_type = "robust", ...) {
  free <- c(TRUE, TRUE, TRUE, TRUE, is.null(location), TRUE)
  list("covariance at the estimates" = smooth_sandwich(y, estimates, free, cov_type))
}

papers_formulas <- function(y, estimates, horizon, held = NULL, ...) {
  high <- is_high(y, estimates[4], held)
  forecast <- autocovariance <- 0
  for (regime in 0:1) {
    own <- y[-1][high == regime]
    d <- estimates[2 + regime]
    x <- own - mean(own)
    for (h in 1:horizon) x <- c(x, -sum(difference_weights(d, length(x) + 1)[-1] * rev(x)))
    share <- mean(high == regime)
    forecast <- forecast + share * (mean(own) + utils::tail(x, horizon))
    if (d < 0.5) {
      k <- 0:horizon
      unit <- if (d == round(d)) (-1)^k * choose(-2 * d, k - d) else
        gamma(1 - 2 * d) * gamma(k + d) / (gamma(d) * gamma(1 - d) * gamma(k + 1 - d))
      autocovariance <- autocovariance + share * estimates[5 + regime]^2 * unit
    }
  }
  list("forecast regime-wise" = forecast, autocovariance = autocovariance)
}

arranged_table <- function(subsamples, se) {
  ratios <- subsamples[, 2] / subsamples[, 3:4]
  list("t-ratios" = ratios, classification = ratios[2:3, if (se == "estimated") 1 else 2] > 1.96)
}

# For each threshold, a regime's sums of a^2, a b and b^2 at each of the `knots` in d, where a
# residual is a - mean * b.
regime_sums <- function(x, members, knots) {
  a <- sapply(knots, function(d) difference(x, d)[-1])[members$order, ]
  b <- sapply(knots, function(d) cumsum(difference_weights(d, length(x)))[-1])[members$order, ]
  lapply(list(aa = a^2, ab = a * b, bb = b^2),
         function(terms) apply(terms, 2, cumsum)[members$sizes, , drop = FALSE])
}

THROUGH_SEVEN <- t(solve(outer(-3:3, 0:6, "^")))

# For each row of the sums: the best d within `bounds` at a given mean, and the sums there. Between
# the knots they are polynomials through the seven nearest.
best_memory <- function(sums, level, knots, bounds) {
  ssr <- sums$aa - 2 * level * sums$ab + level^2 * sums$bb
  allowed <- which(knots > bounds[1] - 1e-9 & knots < bounds[2] + 1e-9)
  nearest <- allowed[max.col(-ssr[, allowed, drop = FALSE], "first")]
  cells <- cbind(rep(seq_along(level), 7), c(outer(nearest, -3:3, "+")))
  polynomial <- function(table) matrix(table[cells], ncol = 7) %*% THROUGH_SEVEN
  at <- function(terms, u) Reduce(function(total, k) total * u + terms[, k], ncol(terms):1, 0)
  derivative <- function(terms) (terms * (col(terms) - 1))[, -1, drop = FALSE]
  slope <- derivative(polynomial(ssr))
  curvature <- derivative(slope)
  lowest <- -(nearest > min(allowed))
  highest <- +(nearest < max(allowed))
  u <- 0
  for (step in 1:3) u <- pmin(pmax(u - at(slope, u) / abs(at(curvature, u)), lowest), highest)
  c(list(d = knots[nearest] + u * diff(knots[1:2])),
    lapply(c(sums[c("ab", "bb")], list(ssr = ssr)), function(table) at(polynomial(table), u)))
}

# One row a threshold: the other five parameters at their best, and the log-likelihood.
threshold_profile <- function(y, cuts, memory, bounds) {
  x <- as.vector(scale(y))
  lagged <- y[-length(y)]
  below <- findInterval(cuts, sort(lagged))
  regimes <- list(low = list(order = order(lagged), sizes = below),
                  high = list(order = order(-lagged), sizes = length(lagged) - below))
  for (name in names(regimes)) {
    range <- if (memory %in% c("both", name)) bounds else c(0, 0)
    gaps <- ceiling(diff(range) / 0.02)
    knots <- range[1] + (-3:(gaps + 3)) * (if (gaps > 0) diff(range) / gaps else 0.02)
    sums <- regime_sums(x, regimes[[name]], knots)
    regimes[[name]] <- c(regimes[[name]], list(range = range, knots = knots, sums = sums))
  }
  # Alternates the best d with the best mean for the regimes that `count`.
  climb <- function(level, count, rounds) {
    found <- matrix(NA, length(cuts), 6)
    rows <- seq_along(cuts)
    for (round in 1:rounds) {
      fits <- lapply(regimes, function(regime) {
        sums <- lapply(regime$sums, function(table) table[rows, , drop = FALSE])
        c(best_memory(sums, level[rows], regime$knots, regime$range), list(n = regime$sizes[rows]))
      })
      both <- function(name) cbind(fits$low[[name]], fits$high[[name]])
      variances <- pmax(both("ssr"), 1e-300) / both("n")
      found[rows, ] <- cbind(level[rows], both("d"), sqrt(variances),
                             -rowSums(both("n") * log(variances)) / 2)
      precision <- drop((both("bb") / variances) %*% count)
      best <- ifelse(precision > 1e-9, (both("ab") / variances) %*% count / precision, level[rows])
      moving <- abs(best - level[rows]) * sqrt(abs(precision)) > 1e-5
      level[rows] <- best
      rows <- rows[moving]
      if (!length(rows)) break
    }
    found
  }
  # The likelihood can have a peak near each regime's own best mean.
  peaks <- lapply(list(1:0, 0:1), function(one) climb(climb(0 * cuts, one, 5)[, 1], c(1, 1), 200))
  second <- peaks[[2]][, 6] > peaks[[1]][, 6]
  found <- peaks[[1]]
  found[second, ] <- peaks[[2]][second, ]
  unit <- stats::sd(y)
  list(params = cbind(mean(y) + unit * found[, 1], found[, 2:3, drop = FALSE], cuts,
                      unit * found[, 4:5, drop = FALSE]), llf = found[, 6])
}

# The variance of the likelihood's step when an observation near the threshold changes regime,
# over what normal shocks would give.
roughness <- function(y, p) {
  lagged <- y[-length(y)]
  near <- order(merge_ties(abs(lagged - p[4])))[1:max(length(lagged) %/% 10, 20)]
  e <- sapply(p[2:3], function(d) difference(y - p[1], d)[-1])
  max(1, vapply(1:2, function(own) {
    u <- e[is_above(lagged, p[4]) == own - 1, own] / p[4 + own]
    shift <- (e[near, 3 - own] - e[near, own]) / p[7 - own]
    ratio <- p[4 + own] / p[7 - own]
    # The step is ((ratio u + shift)^2 - u^2) / 2.
    variance <- function(of_squares, third) {
      (ratio^2 - 1)^2 / 4 * of_squares + (ratio^2 - 1) * ratio * mean(shift) * third +
        ratio^2 * mean(shift^2) + (mean(shift^4) - mean(shift^2)^2) / 4
    }
    variance(mean(u^4) - mean(u^2)^2, mean(u^3)) / variance(2, 0)
  }, 0))
}

# Hansen (2000): the likelihood ratio's 95% set, and the usual intervals joined over its 80% set.
threshold_intervals <- function(y, estimates, errors, memory, trim, bounds, ...) {
  profile <- threshold_profile(y, allowed_thresholds(y, trim), memory, bounds)
  ratios <- 2 * (max(profile$llf) - profile$llf) / roughness(y, estimates)
  accepted <- function(level) profile$params[ratios <= -2 * log(1 - sqrt(level)), , drop = FALSE]
  cuts <- accepted(0.95)[, 4]
  lagged <- y[-length(y)]
  interval <- c(min(cuts), min(lagged[lagged > max(cuts)]))
  intervals <- apply(accepted(0.8), 2, range) + outer(stats::qnorm(c(0.025, 0.975)), errors)
  intervals[, 4] <- interval
  list(threshold_interval = interval, conf_int = intervals)
}
