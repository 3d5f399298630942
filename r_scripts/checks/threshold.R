# pyregime's own reference code for what follows from a fitted SETAR or LSTAR.
# It is not an established package.

source("threshold_search.R", local = TRUE)
source("forecasts.R", local = TRUE)
source("inference.R", local = TRUE)

# A finite gamma blends the two regimes.
autoregression <- function(y, order, delay, trend, coefficients, thresholds, gamma, variable = "level",
                           switching_exog = NULL, ...) {
  model <- arrange(y, order, delay, trend, variable, switching_exog = switching_exog, ...)
  switching <- as.logical(switching_exog)
  widths <- vapply(model$designs, ncol, 0)
  slopes <- split(coefficients[seq_len(sum(widths))], rep(seq_along(order), widths))
  common <- coefficients[-seq_len(sum(widths))]
  on_past <- lapply(slopes, function(own) own[seq_len(length(own) - sum(switching))])
  on_exog <- function(own) replace(replace(0 * switching, switching, utils::tail(own, sum(switching))), !switching, common)
  weights <- function(state) {
    if (is.finite(gamma)) return(logistic_weights(state, c(gamma, thresholds)))
    outer(regime_of(model, thresholds, state), seq_along(order), "==")
  }
  means <- do.call(cbind, Map(`%*%`, model$designs, slopes)) + drop(model$common %*% common)
  e <- model$y - rowSums(weights(model$state) * means)
  # Each future begins at the row `first` of the regression. `z` and `exog` run as far as it needs.
  run <- function(first, errors, z, exog) {
    depth <- length(y) - length(e)
    first <- rep_len(first, nrow(errors))
    paths <- matrix(y[outer(first, seq_len(depth) - 1, "+")], length(first))
    for (step in seq_len(ncol(errors))) {
      back <- ncol(paths) + 1 - delay
      now <- depth + first + step - 1
      state <- switch(variable, level = paths[, back], momentum = paths[, back] - paths[, back - 1],
                      outside = z[now - delay])
      expected <- regime_means(on_past, trend, paths, model$elapsed + now - depth)
      if (!is.null(exog)) expected <- expected + exog[now, , drop = FALSE] %*% do.call(cbind, lapply(slopes, on_exog))
      paths <- cbind(paths, rowSums(weights(state) * expected) + errors[, step])
    }
    paths[, depth + seq_len(ncol(errors)), drop = FALSE]
  }
  c(model, list(means = means, e = e, run = run))
}

# `starts` and `picks` hold, for each regime that occurs, positions among its rows and among the
# residuals. The shock is one standard deviation. Any inputs must be observed to the horizon.
impulse_response <- function(model, thresholds, sigma, starts, picks, z, exog) {
  usable <- seq_len(length(model$e) - (ncol(picks[[1]]) - 1) * !(is.null(z) && is.null(exog)))
  members <- split(usable, regime_of(model, thresholds)[usable])
  responses <- mapply(function(rows, start, pick) {
    usual <- matrix((model$e - mean(model$e))[pick], nrow(pick))
    usual[, 1] <- usual[, 1] - mean(usual[, 1])
    shocked <- cbind(sigma, usual[, -1])
    colMeans(model$run(rows[start], shocked, z, exog) - model$run(rows[start], usual, z, exog))
  }, members, starts, picks)
  cbind(responses, responses %*% lengths(members) / length(usable))
}

dynamics <- function(coefficients, thresholds, gamma, searched, normals, picks, response_starts = NULL,
                     response_picks = NULL, z = NULL, exog = NULL, future_z = NULL, future_exog = NULL, ...) {
  model <- autoregression(coefficients = coefficients, thresholds = thresholds, gamma = gamma, z = z,
                          exog = exog, ...)
  n <- length(model$e)
  sigma <- sqrt(if (!is.null(model$held)) model$held$sigma2 else
    sum(model$e^2) / (n - length(coefficients) - 2 * is.finite(gamma)))
  continue <- function(shocks) model$run(n + 1, sigma * shocks, c(z, future_z), rbind(exog, future_exog))
  simulated <- simulated_forecasts(continue, model$e / sigma, normals, picks)
  if (!is.null(response_starts)) {
    simulated$impulse_response <- impulse_response(model, thresholds, sigma, response_starts, response_picks, z, exog)
  }
  count <- length(coefficients) + 1 + if (is.finite(gamma)) 2 else searched * length(thresholds)
  c(list(resid = model$e), criteria(gaussian_llf(model$e, model$held), count, n), simulated)
}

# Hansen's (2000) 95% interval for each threshold, with any other held.
threshold_intervals <- function(trim, cov_type, thresholds, ...) {
  model <- autoregression(thresholds = thresholds, ...)
  levels <- sort(model$state)
  n <- length(levels)
  parts <- sorted_regressions(model)
  edges <- c(0, findInterval(thresholds, levels), n)
  smallest <- smallest_regime(model, trim)
  intervals <- vapply(seq_along(thresholds), function(j) {
    rows <- (edges[j] + 1):edges[j + 2]
    below <- prefix_ssr(parts[[j]]$X[rows, , drop = FALSE], parts[[j]]$y[rows])
    above <- suffix_ssr(parts[[j + 1]]$X[rows, , drop = FALSE], parts[[j + 1]]$y[rows])
    ssr_of <- function(sizes) {
      if (ncol(model$common) == 0) return(below[sizes - edges[j]] + above[sizes - edges[j] + 1])
      vapply(levels[sizes], function(cut, centred) ssr_at(centred, replace(thresholds, j, cut)), 0, about_means(model))
    }
    variance <- mean(model$e^2)
    if (cov_type == "robust") {
      near <- utils::head(order(merge_ties(abs(model$state - thresholds[j]))), max(floor(n^0.8) %/% 2, 10))
      jumps <- (model$means[near, j + 1] - model$means[near, j])^2
      variance <- stats::weighted.mean(model$e[near]^2, jumps)
    }
    sizes <- possible_sizes(levels, edges[j] + smallest, edges[j + 2] - smallest)
    accepted <- sizes[ssr_of(sizes) - ssr_of(edges[j + 1]) <= -2 * log(1 - sqrt(0.95)) * variance]
    levels[range(accepted) + 0:1]
  }, numeric(2))
  list(threshold_interval = t(intervals))
}
