# pyregime's own reference code for threshold models, for what tsDyn lacks.
# It is not an established package.

source("common.R", local = TRUE)
source("ties.R", local = TRUE)

arrange <- function(y, order, delay, trend, variable = "level", z = NULL) {
  depth <- max(order, delay + (variable == "momentum"))
  rows <- (depth + 1):length(y)
  source <- switch(variable, level = y, momentum = c(NA, diff(y)), outside = z)
  design <- function(p, at = rows) {
    terms <- cbind(1, at - depth)[, c(trend %in% c("c", "ct"), trend %in% c("t", "ct")), drop = FALSE]
    cbind(terms, matrix(y[outer(at, seq_len(p), "-")], length(at)))
  }
  state <- source[rows - delay]
  list(y = y[rows], state = merge_ties(state), tied = tie_tolerance(state),
       designs = lapply(order, design), design = design)
}

regime_of <- function(model, thresholds, state = model$state) {
  1 + findInterval(state, thresholds + model$tied, left.open = TRUE)
}

ssr_at <- function(model, thresholds) {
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

gaussian_llf <- function(e) sum(stats::dnorm(e, sd = sqrt(mean(e^2)), log = TRUE))

setar <- function(y, order, delay, trim, trend, variable, threshold, cov_type, z = NULL) {
  model <- arrange(y, order, delay, trend, variable, z)
  if (is.null(threshold)) threshold <- search(model, length(order), trim)
  regime <- regime_of(model, threshold)
  X <- do.call(cbind, lapply(seq_along(order), function(j) model$designs[[j]] * (regime == j)))
  fit <- stats::lm.fit(X, model$y, tol = 1e-12)
  following <- regime_of(model, threshold, y[length(y) + 1 - delay])
  row <- unlist(lapply(seq_along(order), function(j) model$design(order[j], length(y) + 1) * (j == following)))
  list(thresholds = threshold, estimates = fit$coefficients,
       covariance = least_squares_covariance(X, fit$residuals, cov_type),
       ssr = sum(fit$residuals^2), llf = gaussian_llf(fit$residuals),
       one_step = if (variable == "level") sum(row * fit$coefficients) else NA)
}

setar_test <- function(y, order, delay, trim, null_regimes, draws, bootstrap, robust, seed) {
  centre <- mean(y)
  test <- function(model) {
    found <- lapply(c(null_regimes, length(order)), search, model = model, trim = trim)
    ssr <- vapply(found, ssr_at, 0, model = model)
    list(statistic = length(model$y) * (ssr[1] / ssr[2] - 1), thresholds = found)
  }
  # The regressions are centred, and the threshold variable is not.
  prepare <- function(y) {
    model <- arrange(y - centre, order, delay, "c")
    model[c("state", "tied")] <- arrange(y, order, delay, "c")[c("state", "tied")]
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
        sum(slopes[, regime_of(model, cuts, y[t - delay])] * c(1, y[t - 1:order[1]] - centre))
    }
    test(prepare(y))$statistic
  }, 0)
  c(observed, pvalue = if (draws == 0) NA else (1 + sum(drawn >= observed$statistic)) / (1 + draws))
}

# LSTAR at given parameters: both regimes' coefficients, gamma and the threshold.
lstar <- function(y, order, delay, trim, trend, cov_type, fixed) {
  model <- arrange(y, order, delay, trend)
  X <- model$designs[[1]]
  k <- ncol(X)
  high <- function(shape) stats::plogis(shape[1] * (model$state - shape[2]))
  regressors <- function(shape) cbind(X * (1 - high(shape)), X * high(shape))
  shape <- fixed[2 * k + 1:2]
  e <- drop(model$y - regressors(shape) %*% fixed[1:(2 * k)])
  in_shape <- drop(X %*% (fixed[k + 1:k] - fixed[1:k])) * jacobian(high, shape, 1e-4 * abs(shape[1])^c(1, -1))
  list(estimates = fixed, llf = gaussian_llf(e),
       covariance = least_squares_covariance(cbind(regressors(shape), in_shape), e, cov_type))
}
