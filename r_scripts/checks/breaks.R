# pyregime's own reference code. It confirms native breaks and tests, and derives afresh what
# Python derives from them. It is not an established package.

source("../reference/breaks.R", local = TRUE)

chow_test <- function(y, X, point, cov_type = "nonrobust") {
  ssr <- function(rows) regress(X[rows, , drop = FALSE], y[rows])$ssr
  apart <- ssr(1:point) + ssr(-(1:point))
  df <- c(ncol(X), length(y) - 2 * ncol(X))
  statistic <- if (cov_type == "robust") {
    sup_f(break_model(y, X, NULL, NULL, cov_type, FALSE), point) / df[1]
  } else {
    (ssr(seq_along(y)) - apart) / df[1] / (apart / df[2])
  }
  list(statistic = statistic, pvalue = stats::pf(statistic, df[1], df[2], lower.tail = FALSE), df = df)
}

at_breaks <- function(y, X, breaks, cov_type, prewhiten, ssr_by_breaks, alphas, Z = NULL) {
  model <- break_model(y, X, Z, NULL, cov_type, prewhiten)
  e <- residuals_at(model, breaks)
  interval <- function(alpha) {
    bounds <- date_bounds(model, breaks, alpha)
    cbind(bounds[1, ], breaks, bounds[2, ])
  }
  list(resid = e, fittedvalues = y - e, ssr = sum(e^2), lwz = criteria(y, X, Z, ssr_by_breaks)$lwz,
       conf_int = do.call(cbind, lapply(alphas, interval)))
}

coefficient_tables <- function(y, X, breaks, cov_type, prewhiten, Z = NULL) {
  fit <- regress(broken_design(X, Z, breaks), y)
  model <- break_model(y, X, Z, NULL, cov_type, prewhiten)
  covariance <- crossprod(noise_root(model, breaks, t(fit$influence)))
  segments <- length(breaks) + 1
  breaking <- seq_len(segments * ncol(X))
  by_segment <- function(values) {
    cbind(matrix(values[breaking], segments, byrow = TRUE), outer(rep(1, segments), values[-breaking]))
  }
  list(params = by_segment(fit$coefficients), bse = by_segment(sqrt(diag(covariance))),
       cov_params = covariance)
}

# supF(1), supF(2), ... with a known variance, for breaks in the mean of each walk's steps.
null_draws <- function(walks, nobs, trim, max_breaks) {
  n <- min(nobs, 1000)
  vapply(walks, function(steps) {
    stopifnot(nrow(steps) == n)
    sums <- apply(rbind(0, steps), 2, cumsum)
    # Less what the segment's mean explains, since the sum of squares itself is the same for all.
    costs_from <- function(first) {
      count <- seq_len(n - first + 1)
      -rowSums((sums[first + count, , drop = FALSE] - rep(sums[first, ], each = length(count)))^2) / count
    }
    cost <- cheapest_partitions(costs_from, n, max((trim * n) %/% nobs, 1), max_breaks, 0)$cost
    (cost[1] - cost[-1]) / (1:max_breaks)
  }, numeric(max_breaks))
}

# supF(l + 1 | l) has the law of the largest of l + 1 independent draws of supF(1).
test_table <- function(nobs, trim, draws, walks, sup_f, sequential, levels) {
  row <- function(statistic, law, segments = 1) {
    below <- sum(law < statistic) / (length(law) + 1)
    c(statistic, 1 - below^segments, stats::quantile(law, (1 - levels)^(1 / segments)))
  }
  udmax <- row(max(sup_f), do.call(pmax, asplit(draws, 1)))
  table <- do.call(rbind, c(
    lapply(seq_along(sup_f), function(k) row(sup_f[k], draws[k, ])),
    list(udmax),
    lapply(seq_along(sequential), function(l) row(sequential[l], draws[1, ], l + 1))
  ))
  list("null draws" = null_draws(walks, nobs, trim, length(sup_f)), statistics = table[, 1],
       "p-values" = table[, 2], "critical values" = table[, -(1:2)], statistic = udmax[1], pvalue = udmax[2])
}

# The last of `count` critical values gives the level, and the level gives the others.
sequential_critical <- function(nobs, trim, draws, walks, last, count) {
  below <- stats::approx(sort(draws), seq(0, 1, length.out = length(draws)), last, ties = mean)$y
  list("null draws" = null_draws(walks, nobs, trim, 1),
       "critical values" = stats::quantile(draws, below^(count / seq_len(count - 1))))
}
