# pyregime's own reference code for what follows from a fitted SETAR or LSTAR.
# It is not an established package.

source("threshold_search.R", local = TRUE)
source("forecasts.R", local = TRUE)
source("inference.R", local = TRUE)

# A finite gamma blends the two regimes.
autoregression <- function(y, order, delay, trend, coefficients, thresholds, gamma,
                           variable = "level", z = NULL) {
  model <- arrange(y, order, delay, trend, variable, z)
  slopes <- split(coefficients, rep(seq_along(order), vapply(model$designs, ncol, 0)))
  weights <- function(state) {
    if (is.infinite(gamma)) return(outer(regime_of(model, thresholds, state), seq_along(order), "=="))
    high <- stats::plogis(gamma * (state - thresholds))
    cbind(1 - high, high)
  }
  means <- mapply(`%*%`, model$designs, slopes)
  e <- model$y - rowSums(weights(model$state) * means)
  run <- function(paths, errors, time, outside = NULL) {
    known <- ncol(paths)
    for (step in seq_len(ncol(errors))) {
      back <- ncol(paths) + 1 - delay
      state <- switch(variable, level = paths[, back], momentum = paths[, back] - paths[, back - 1],
                      outside = rep(outside[step], nrow(paths)))
      expected <- rowSums(weights(state) * regime_means(slopes, trend, paths, time + step - 1))
      paths <- cbind(paths, expected + errors[, step])
    }
    paths[, -seq_len(known), drop = FALSE]
  }
  c(model, list(means = means, e = e, depth = length(y) - length(e), run = run))
}

# `starts` and `picks` hold, for each regime that occurs, positions among its rows and among the
# residuals. The shock is one standard deviation.
impulse_response <- function(model, y, thresholds, sigma, starts, picks) {
  members <- split(seq_along(model$e), regime_of(model, thresholds))
  responses <- mapply(function(rows, start, pick) {
    rows <- rows[start]
    histories <- matrix(y[outer(rows, seq_len(model$depth) - 1, "+")], length(rows))
    usual <- matrix((model$e - mean(model$e))[pick], nrow(pick))
    usual[, 1] <- usual[, 1] - mean(usual[, 1])
    shocked <- cbind(sigma, usual[, -1])
    colMeans(model$run(histories, shocked, rows) - model$run(histories, usual, rows))
  }, members, starts, picks)
  cbind(responses, responses %*% lengths(members) / length(model$e))
}

dynamics <- function(y, order, delay, trend, coefficients, thresholds, gamma, searched, normals, picks,
                     response_starts = NULL, response_picks = NULL, variable = "level", z = NULL,
                     future_z = NULL, ...) {
  model <- autoregression(y, order, delay, trend, coefficients, thresholds, gamma, variable, z)
  n <- length(model$e)
  sigma <- sqrt(sum(model$e^2) / (n - length(coefficients) - 2 * is.finite(gamma)))
  continue <- function(shocks) {
    histories <- matrix(utils::tail(y, model$depth), nrow(shocks), model$depth, byrow = TRUE)
    model$run(histories, sigma * shocks, n + 1, c(z[length(y) - delay + seq_len(delay)], future_z))
  }
  simulated <- simulated_forecasts(continue, model$e / sigma, normals, picks)
  if (!is.null(response_starts)) {
    simulated$impulse_response <- impulse_response(model, y, thresholds, sigma, response_starts, response_picks)
  }
  count <- length(coefficients) + 1 + if (is.finite(gamma)) 2 else searched * length(thresholds)
  c(list(resid = model$e), criteria(gaussian_llf(model$e), count, n), simulated)
}

# Hansen's (2000) 95% interval for each threshold, with any other held.
threshold_intervals <- function(y, order, delay, trim, trend, variable, cov_type, coefficients,
                                thresholds, z = NULL, ...) {
  model <- autoregression(y, order, delay, trend, coefficients, thresholds, Inf, variable, z)
  levels <- sort(model$state)
  n <- length(levels)
  parts <- sorted_regressions(model)
  edges <- c(0, findInterval(thresholds, levels), n)
  smallest <- smallest_regime(model, trim)
  intervals <- vapply(seq_along(thresholds), function(j) {
    rows <- (edges[j] + 1):edges[j + 2]
    below <- prefix_ssr(parts[[j]]$X[rows, , drop = FALSE], parts[[j]]$y[rows])
    above <- suffix_ssr(parts[[j + 1]]$X[rows, , drop = FALSE], parts[[j + 1]]$y[rows])
    ssr_at <- function(size) below[size - edges[j]] + above[size - edges[j] + 1]
    variance <- mean(model$e^2)
    if (cov_type == "robust") {
      near <- utils::head(order(merge_ties(abs(model$state - thresholds[j]))), max(floor(n^0.8) %/% 2, 10))
      jumps <- (model$means[near, j + 1] - model$means[near, j])^2
      variance <- stats::weighted.mean(model$e[near]^2, jumps)
    }
    sizes <- possible_sizes(levels, edges[j] + smallest, edges[j + 2] - smallest)
    accepted <- sizes[ssr_at(sizes) - ssr_at(edges[j + 1]) <= -2 * log(1 - sqrt(0.95)) * variance]
    levels[range(accepted) + 0:1]
  }, numeric(2))
  list(threshold_interval = t(intervals))
}
