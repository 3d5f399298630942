# pyregime's own reference code for threshold models, for what tsDyn lacks.
# It is not an established package.

source("common.R", local = TRUE)
source("ties.R", local = TRUE)

# `held` is what a fit to other data has fixed.
arrange <- function(y, order, delay, trend, variable = "level", z = NULL, exog = NULL,
                    switching_exog = NULL, held = NULL, ...) {
  depth <- max(order, delay + (variable == "momentum"))
  rows <- (depth + 1):length(y)
  source <- switch(variable, level = y, momentum = c(NA, diff(y)), outside = z)
  if (is.null(exog)) exog <- matrix(0, length(y) + 1, 0)
  switching <- as.logical(switching_exog)
  elapsed <- if (is.null(held$start)) 0 else held$start
  design <- function(p, at = rows) {
    terms <- cbind(1, elapsed + at - depth)[, c(trend %in% c("c", "ct"), trend %in% c("t", "ct")), drop = FALSE]
    cbind(terms, matrix(y[outer(at, seq_len(p), "-")], length(at)), exog[at, switching, drop = FALSE])
  }
  state <- source[rows - delay]
  list(y = y[rows], state = if (is.null(held)) merge_ties(state) else state,
       tied = if (is.null(held)) tie_tolerance(state) else held$tolerance,
       designs = lapply(order, design), design = design, common = exog[rows, !switching, drop = FALSE],
       has_constant = trend %in% c("c", "ct"), elapsed = elapsed, held = held)
}

regime_of <- function(model, thresholds, state = model$state) {
  1 + findInterval(state, thresholds + model$tied, left.open = TRUE)
}

# A column for each coefficient, from each row's weight in each regime.
weighted_design <- function(model, weights) {
  own <- lapply(seq_len(ncol(weights)), function(j) model$designs[[j]] * weights[, j])
  do.call(cbind, c(own, list(model$common)))
}

memberships <- function(model, thresholds) {
  outer(regime_of(model, thresholds), seq_len(length(thresholds) + 1), "==")
}

# The model about its means, so that no digits are lost. The data's own coefficients are
# `back` times the new ones, plus `offset`.
about_means <- function(model) {
  widths <- vapply(model$designs, ncol, 0)
  count <- sum(widths) + ncol(model$common)
  model[c("back", "offset")] <- list(diag(count), numeric(count))
  if (!model$has_constant) return(model)
  for (j in seq_along(widths)) {
    own <- sum(widths[seq_len(j - 1)]) + seq_len(widths[j])
    means <- c(0, colMeans(model$designs[[j]])[-1])
    model$designs[[j]] <- sweep(model$designs[[j]], 2, means)
    model$back[own[1], c(own[-1], seq_len(count)[-seq_len(sum(widths))])] <- -c(means[-1], colMeans(model$common))
    model$offset[own[1]] <- mean(model$y)
  }
  model$common <- sweep(model$common, 2, colMeans(model$common))
  model$y <- model$y - mean(model$y)
  model
}

ssr_at <- function(model, thresholds) {
  if (ncol(model$common) > 0) {
    return(sum(stats::.lm.fit(weighted_design(model, memberships(model, thresholds)), model$y)$residuals^2))
  }
  regime <- regime_of(model, thresholds)
  sum(vapply(seq_len(length(thresholds) + 1), function(j) {
    sum(stats::.lm.fit(model$designs[[j]][regime == j, , drop = FALSE], model$y[regime == j])$residuals^2)
  }, 0))
}

# Tries every threshold, or every pair.
search <- function(model, regimes, trim) {
  if (regimes == 1) return(numeric())
  smallest <- max(ceiling(trim * length(model$y) - 1e-9), max(vapply(model$designs, ncol, 0)) + 1)
  candidates <- utils::combn(sort(unique(model$state)), regimes - 1, simplify = FALSE)
  allowed <- Filter(function(cuts) {
    min(tabulate(regime_of(model, cuts), regimes)) >= smallest
  }, candidates)
  allowed[[which.min(vapply(allowed, ssr_at, 0, model = model))]]
}

least_squares_covariance <- function(X, e, cov_type) {
  scale <- sqrt(colSums(X^2))
  decomposition <- qr(sweep(X, 2, pmax(scale, 1e-300), "/"), tol = 1e-10)
  if (decomposition$rank < ncol(X)) return(matrix(NA, ncol(X), ncol(X)))
  influence <- backsolve(qr.R(decomposition), t(qr.Q(decomposition))) / scale
  variances <- if (cov_type == "robust") e^2 else sum(e^2) / (nrow(X) - ncol(X))
  influence %*% (variances * t(influence))
}

gaussian_llf <- function(e, held = NULL) {
  variance <- if (is.null(held)) mean(e^2) else held$likelihood_variance
  sum(stats::dnorm(e, sd = sqrt(variance), log = TRUE))
}

# `fixed` holds the coefficients and then the thresholds.
setar <- function(y, order, delay, trim, trend, variable, threshold, cov_type, fixed = NULL, ...) {
  model <- arrange(y, order, delay, trend, variable, ...)
  centred <- about_means(model)
  count <- length(centred$offset)
  if (is.null(fixed)) {
    if (is.null(threshold)) threshold <- search(centred, length(order), trim)
    X <- weighted_design(centred, memberships(model, threshold))
    fit <- stats::lm.fit(X, centred$y, tol = 1e-12)
    e <- fit$residuals
    estimates <- drop(centred$back %*% fit$coefficients) + centred$offset
    covariance <- centred$back %*% least_squares_covariance(X, e, cov_type) %*% t(centred$back)
  } else {
    threshold <- fixed[-seq_len(count)]
    estimates <- fixed[seq_len(count)]
    e <- drop(model$y - weighted_design(model, memberships(model, threshold)) %*% estimates)
    covariance <- matrix(NA, count, count)
  }
  one_step <- NA
  if (variable == "level" && is.null(list(...)$exog)) {
    following <- regime_of(model, threshold, y[length(y) + 1 - delay])
    row <- unlist(lapply(seq_along(order), function(j) model$design(order[j], length(y) + 1) * (j == following)))
    one_step <- sum(row * estimates)
  }
  list(thresholds = threshold, estimates = estimates, covariance = covariance, ssr = sum(e^2),
       llf = gaussian_llf(e, model$held), one_step = one_step)
}

# The value that sets the regime of observation t.
state_at <- function(y, t, delay, variable, z) {
  switch(variable, level = y[t - delay], momentum = y[t - delay] - y[t - delay - 1], outside = z[t - delay])
}

setar_test <- function(y, order, delay, trim, null_regimes, draws, bootstrap, robust, seed,
                       variable = "level", z = NULL) {
  centre <- mean(y)
  test <- function(model) {
    found <- lapply(c(null_regimes, length(order)), search, model = model, trim = trim)
    ssr <- vapply(found, ssr_at, 0, model = model)
    list(statistic = length(model$y) * (ssr[1] / ssr[2] - 1), thresholds = found)
  }
  # The regressions are centred, and the threshold variable is not.
  prepare <- function(y) {
    model <- arrange(y - centre, order, delay, "c", variable, z)
    model[c("state", "tied")] <- arrange(y, order, delay, "c", variable, z)[c("state", "tied")]
    model
  }
  model <- prepare(y)
  observed <- test(model)
  cuts <- observed$thresholds[[1]]
  regime <- regime_of(model, cuts)
  X <- model$designs[[1]]
  slopes <- sapply(1:null_regimes, function(j) stats::lm.fit(X[regime == j, ], model$y[regime == j])$coefficients)
  fitted <- rowSums(X * t(slopes)[regime, ])
  e <- model$y - fitted
  set.seed(seed, kind = "Mersenne-Twister")
  drawn <- vapply(seq_len(draws), function(draw) {
    errors <- if (robust) e * sample(c(-1, 1), length(e), TRUE) else
      if (bootstrap == "fixed") stats::rnorm(length(e), sd = sqrt(mean(e^2))) else sample(e, replace = TRUE)
    if (bootstrap == "fixed") return(test(replace(model, "y", list(fitted + errors)))$statistic)
    for (i in seq_along(e)) {
      t <- length(y) - length(e) + i
      y[t] <- centre + errors[i] +
        sum(slopes[, regime_of(model, cuts, state_at(y, t, delay, variable, z))] * c(1, y[t - 1:order[1]] - centre))
    }
    test(prepare(y))$statistic
  }, 0)
  c(observed, pvalue = if (draws == 0) NA else (1 + sum(drawn >= observed$statistic)) / (1 + draws))
}

logistic_weights <- function(state, shape) {
  high <- stats::plogis(shape[1] * (state - shape[2]))
  cbind(1 - high, high)
}

# Gamma and the threshold with the highest likelihood that a grid and local searches find.
best_transition <- function(model, trim, gamma_range = c(0.2, 500)) {
  unit <- sqrt(mean((model$state - mean(model$state))^2))
  shape_at <- function(point) c(exp(point[[1]]) / unit, mean(model$state) + unit * point[[2]])
  centred <- about_means(model)
  deviance <- function(point) {
    X <- weighted_design(centred, logistic_weights(model$state, shape_at(point)))
    -gaussian_llf(stats::.lm.fit(X, centred$y)$residuals)
  }
  places <- stats::quantile((model$state - mean(model$state)) / unit, seq(trim, 1 - trim, length.out = 15))
  grid <- expand.grid(log(c(1, 3, 10)), places)
  climb <- stats::nlminb(unlist(grid[which.min(apply(grid, 1, deviance)), ]), deviance,
                         lower = c(log(gamma_range[1]), min(places)), upper = c(log(gamma_range[2]), max(places)))
  list(shape = shape_at(climb$par), llf = -climb$objective)
}

# `fixed` holds the coefficients, gamma and the threshold.
lstar <- function(y, order, delay, trim, trend, cov_type, fixed, ...) {
  model <- arrange(y, order, delay, trend, ...)
  centred <- about_means(model)
  count <- length(centred$offset)
  shape <- if (is.null(fixed)) best_transition(model, trim)$shape else fixed[count + 1:2]
  weights <- function(shape) logistic_weights(model$state, shape)
  X <- weighted_design(centred, weights(shape))
  slopes <- if (is.null(fixed)) stats::lm.fit(X, centred$y, tol = 1e-12)$coefficients else
    solve(centred$back, fixed[seq_len(count)] - centred$offset, tol = 0)
  e <- drop(centred$y - X %*% slopes)
  k <- ncol(model$designs[[1]])
  gap <- drop(centred$designs[[1]] %*% (slopes[k + 1:k] - slopes[1:k]))
  in_shape <- gap * matrix(jacobian(function(shape) weights(shape)[, 2], shape, 1e-4 * abs(shape[1])^c(1, -1)), ncol = 2)
  back <- diag(count + 2)
  back[1:count, 1:count] <- centred$back
  estimates <- if (is.null(fixed)) c(drop(centred$back %*% slopes) + centred$offset, shape) else fixed
  list(estimates = estimates, llf = gaussian_llf(e, model$held),
       covariance = back %*% least_squares_covariance(cbind(X, in_shape), e, cov_type) %*% t(back))
}
