# pyregime's own reference code for an exhaustive search of thresholds, quick enough for long
# series. It is not an established package.

source("../reference/threshold.R", local = TRUE, chdir = TRUE)
source("regression.R", local = TRUE)

smallest_regime <- function(model, trim) {
  max(ceiling(trim * length(model$y) - 1e-9), max(vapply(model$designs, ncol, 0)) + 1)
}

fit_regimes <- function(model, thresholds) {
  regime <- regime_of(model, thresholds)
  lapply(seq_len(length(thresholds) + 1), function(j) {
    regress(model$designs[[j]][regime == j, , drop = FALSE], model$y[regime == j])
  })
}

total_ssr <- function(fits) sum(vapply(fits, function(fit) fit$ssr, 0))

# Each regime's regression, sorted by the threshold variable, on an orthonormal basis.
sorted_regressions <- function(model) {
  ranked <- order(model$state)
  lapply(model$designs, function(X) {
    whole <- regress(X, model$y)
    list(X = whole$basis[ranked, , drop = FALSE], y = whole$residuals[ranked])
  })
}

# The sizes that the rows at or below a threshold can have, from `first` to `last`.
possible_sizes <- function(levels, first, last) {
  sizes <- which(diff(levels) > 0)
  sizes[sizes >= first & sizes <= last]
}

best_thresholds <- function(model, regimes, trim) {
  if (regimes == 1) return(numeric())
  levels <- sort(model$state)
  smallest <- smallest_regime(model, trim)
  sizes <- possible_sizes(levels, smallest, length(levels) - smallest)
  parts <- sorted_regressions(model)
  low <- prefix_ssr(parts[[1]]$X, parts[[1]]$y)
  high <- suffix_ssr(parts[[regimes]]$X, parts[[regimes]]$y)
  if (regimes == 2) return(levels[sizes[which.min(low[sizes] + high[sizes + 1])]])
  best <- vapply(sizes[sizes + smallest <= max(sizes)], function(first) {
    rows <- (first + 1):max(sizes)
    middle <- prefix_ssr(parts[[2]]$X[rows, , drop = FALSE], parts[[2]]$y[rows])
    seconds <- sizes[sizes >= first + smallest]
    ssr <- low[first] + middle[seconds - first] + high[seconds + 1]
    c(min(ssr), first, seconds[which.min(ssr)])
  }, numeric(3))
  levels[best[2:3, which.min(best[1, ])]]
}

# The mean of the next value in each regime, for histories that end with their latest value.
regime_means <- function(slopes, trend, histories, time) {
  fixed <- cbind(1, rep_len(time, nrow(histories)))
  fixed <- fixed[, c(trend %in% c("c", "ct"), trend %in% c("t", "ct")), drop = FALSE]
  regressors <- cbind(fixed, histories[, ncol(histories):1, drop = FALSE])
  means <- lapply(slopes, function(own) regressors[, seq_along(own), drop = FALSE] %*% own)
  do.call(cbind, means)
}

setar <- function(y, order, delay, trim, trend, variable, threshold, cov_type, z = NULL) {
  model <- arrange(y, order, delay, trend, variable, z)
  if (is.null(threshold)) threshold <- best_thresholds(model, length(order), trim)
  fits <- fit_regimes(model, threshold)
  slopes <- lapply(fits, function(fit) fit$coefficients)
  ssr <- total_ssr(fits)
  n <- length(model$y)
  owner <- rep(seq_along(fits), lengths(slopes))
  covariance <- diag(0, length(owner))
  for (j in seq_along(fits)) {
    variances <- if (cov_type == "robust") fits[[j]]$residuals^2 else ssr / (n - length(owner))
    covariance[owner == j, owner == j] <- fits[[j]]$influence %*% (variances * t(fits[[j]]$influence))
  }
  means <- regime_means(slopes, trend, t(y), n + 1)
  list(thresholds = threshold, estimates = unlist(slopes), covariance = covariance, ssr = ssr,
       llf = gaussian_llf(unlist(lapply(fits, function(fit) fit$residuals))),
       one_step = if (variable == "level") means[regime_of(model, threshold, y[length(y) + 1 - delay])] else NA)
}

regime_count_statistic <- function(model, null_regimes, trim) {
  found <- lapply(c(null_regimes, length(model$designs)), best_thresholds, model = model, trim = trim)
  ssr <- vapply(found, function(cuts) total_ssr(fit_regimes(model, cuts)), 0)
  list(statistic = length(model$y) * (ssr[1] / ssr[2] - 1), thresholds = found)
}

setar_test <- function(y, order, delay, trim, null_regimes, ...) {
  c(regime_count_statistic(arrange(y, order, delay, "c", ...), null_regimes, trim), pvalue = NA)
}

# Each column of `shared` makes one draw: signs, normals or positions among the residuals.
# `drawn` holds every native draw of the statistic.
setar_bootstrap <- function(y, order, delay, trim, null_regimes, bootstrap, robust, shared, drawn,
                            variable = "level", z = NULL, ...) {
  model <- arrange(y, order, delay, "c", variable, z)
  observed <- regime_count_statistic(model, null_regimes, trim)
  cuts <- observed$thresholds[[1]]
  fits <- fit_regimes(model, cuts)
  slopes <- lapply(fits, function(fit) fit$coefficients)
  e <- unsplit(lapply(fits, function(fit) fit$residuals), regime_of(model, cuts))
  rebuild <- function(errors) {
    for (t in length(y) - length(e) + seq_along(e)) {
      own <- slopes[[regime_of(model, cuts, state_at(y, t, delay, variable, z))]]
      y[t] <- sum(own * c(1, y[t - 1:order[1]])) + errors[t - length(y) + length(e)]
    }
    arrange(y, order, delay, "c", variable, z)
  }
  statistics <- apply(shared, 2, function(draw) {
    errors <- if (robust) e * draw else if (bootstrap == "fixed") sqrt(mean(e^2)) * draw else e[draw]
    again <- if (bootstrap == "fixed") replace(model, "y", list(model$y - e + errors)) else rebuild(errors)
    regime_count_statistic(again, null_regimes, trim)$statistic
  })
  list("bootstrap statistics" = statistics,
       pvalue = (1 + sum(drawn >= observed$statistic)) / (1 + length(drawn)))
}

# The highest likelihood that a grid and a local search find within LSTAR's range.
lstar_maximum <- function(trim, gamma_range, ...) best_transition(arrange(...), trim, gamma_range)["llf"]
