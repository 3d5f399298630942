# pyregime's own reference code for Chan's test, where TSA is at fault.
# It is not an established package.

source("threshold_search.R", local = TRUE)

# The chance that a squared radial Ornstein-Uhlenbeck process passes `barrier` within `span`, by
# Galerkin's method on polynomials that vanish there.
crossing_chance <- function(barrier, df, span, nodes = 200, degrees = 0:39) {
  at_start <- stats::pchisq(barrier, df, lower.tail = FALSE)
  if (span <= 0 || at_start < 1e-13 || at_start > 1 - 1e-12) return(at_start)
  steps <- seq_len(nodes - 1)
  jacobi <- diag(0, nodes)
  jacobi[cbind(steps + 1, steps)] <- steps / sqrt(4 * steps^2 - 1)
  legendre <- eigen(jacobi, symmetric = TRUE)
  radius <- sqrt(barrier) * (legendre$values + 1) / 2
  x <- radius^2
  root_mass <- sqrt(sqrt(barrier) * legendre$vectors[1, ]^2 * 2 * radius * stats::dchisq(x, df))
  angle <- acos(2 * x / barrier - 1)
  chebyshev <- cos(outer(angle, degrees))
  in_x <- sweep(sin(outer(angle, degrees)), 2, degrees, "*") / sin(angle) * 2 / barrier
  values <- svd(root_mass * (barrier - x) * chebyshev)
  kept <- values$d > 1e-11 * values$d[1]
  slopes <- root_mass * sqrt(2 * x) * ((barrier - x) * in_x - chebyshev)
  modes <- svd(slopes %*% sweep(values$v[, kept], 2, values$d[kept], "/"))
  1 - sum(exp(-modes$d^2 * span) * (root_mass %*% values$u[, kept] %*% modes$v)^2)
}

# The mean range, in log-odds, of the low regime's shares of the regressors' second moments.
chan_span <- function(lags, shares) {
  total <- vapply(shares, function(p) {
    z <- stats::qnorm(p)
    moments <- matrix(c(p, -stats::dnorm(z), -stats::dnorm(z), p - z * stats::dnorm(z)), 2)
    log(det(moments) / det(diag(2) - moments)) + (lags - 1) * stats::qlogis(p)
  }, 0)
  diff(total) / (lags + 1)
}

# Chan's tail formula up to 0.1, continued to 1 along the exact law.
chan_pvalue <- function(statistic, df, span) {
  chan <- function(s) -expm1(-stats::dchisq(s, df) * (s - df) * span)
  exact <- function(s) crossing_chance(s, df, span)
  peak <- df + sqrt(2 * df)
  if (chan(peak) <= 0.1) return(exact(statistic))
  joint <- stats::uniroot(function(s) chan(s) - 0.1, c(peak, 20 * peak + 100), tol = 1e-12)$root
  at_joint <- exact(joint)
  if (at_joint >= 0.16) return(exact(statistic))
  if (statistic >= joint) chan(statistic) else 1 - 0.9 * (1 - exact(statistic)) / (1 - at_joint)
}

threshold_lr_test <- function(y, lags, delay, trim) {
  model <- arrange(y, lags, delay, "c")
  n <- length(model$y)
  fewest <- max(lags + 2, delay)
  sizes <- possible_sizes(sort(model$state), max(floor(trim * n), fewest),
                          min(ceiling((1 - trim) * n), n - fewest - 1))
  rows <- sorted_regressions(model)[[1]]
  least <- min(prefix_ssr(rows$X, rows$y)[sizes] + suffix_ssr(rows$X, rows$y)[sizes + 1])
  statistic <- n * (sum(rows$y^2) / least - 1)
  list(statistic = statistic, pvalue = chan_pvalue(statistic, lags + 1, chan_span(lags, range(sizes) / n)))
}
