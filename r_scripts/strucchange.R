# Adapters for strucchange.

source("reference/breaks_criteria.R", local = TRUE)

# The best breaks and their sum of squares, for each number from zero.
all_fits <- function(full, max_breaks) {
  lapply(0:max_breaks, function(count) strucchange::breakpoints(full, breaks = count))
}

# strucchange marks "no break" with NA.
dates <- function(fit) fit$breakpoints[!is.na(fit$breakpoints)]

white_covariance <- function(fit, ...) sandwich::vcovHC(fit, type = "HC0")

bai_perron <- function(y, X, n_breaks, criterion, max_breaks, trim, cov_type, ...) {
  full <- strucchange::breakpoints(y ~ 0 + X, h = trim, breaks = max_breaks)
  fits <- all_fits(full, max_breaks)
  ssr <- vapply(fits, function(fit) fit$RSS, 0)
  if (is.null(n_breaks)) {
    n_breaks <- if (criterion == "bic") length(dates(full)) else which.min(criteria(y, X, NULL, ssr)$lwz) - 1
  }
  covariance <- if (cov_type == "robust") white_covariance
  # confint fails when there is no break.
  bounds <- if (n_breaks > 0) t(stats::confint(full, breaks = n_breaks, vcov. = covariance)$confint[, c(1, 3)])
  list(
    breaks = dates(fits[[n_breaks + 1]]),
    partitions = lapply(fits, dates),
    ssr_by_breaks = ssr,
    bic_by_breaks = vapply(fits, stats::AIC, 0, k = log(length(y))),
    bounds = as.numeric(bounds)
  )
}

# strucchange gives the sums of squares, and each statistic is a ratio of two of them, unless
# the breaks leave only rounding error.
break_tests <- function(y, X, max_breaks, trim, ...) {
  full <- strucchange::breakpoints(y ~ 0 + X, h = trim, breaks = max_breaks)
  fits <- all_fits(full, max_breaks)
  rounding <- rounding_variance(y, X)
  f <- function(whole, broken, n, k) {
    if (broken <= n * rounding) return(if (whole - broken > n * rounding) Inf else 0)
    (whole / broken - 1) * (n - (k + 1) * ncol(X)) / k
  }
  within <- function(before, last) {
    if (last - before < 2 * trim) return(0)
    split <- function(at) full$RSS(before + 1, at) + full$RSS(at + 1, last)
    f(full$RSS(before + 1, last), min(vapply((before + trim):(last - trim), split, 0)), last - before, 1)
  }
  list(
    sup_f = vapply(1:max_breaks, function(k) f(fits[[1]]$RSS, fits[[k + 1]]$RSS, length(y), k), 0),
    sequential = vapply(fits[-c(1, max_breaks + 1)], function(fit) {
      max(mapply(within, c(0, dates(fit)), c(dates(fit), length(y))))
    }, 0)
  )
}

chow_test <- function(y, X, point) {
  test <- strucchange::sctest(y ~ 0 + X, type = "Chow", point = point)
  list(statistic = test$statistic, pvalue = test$p.value, df = c(ncol(X), length(y) - 2 * ncol(X)))
}

# Fstats gives the Wald statistic itself.
robust_chow_test <- function(y, X, point, cov_type) {
  wald <- strucchange::Fstats(y ~ 0 + X, from = point, to = point, vcov. = white_covariance)$Fstats
  df <- c(ncol(X), length(y) - 2 * ncol(X))
  statistic <- as.numeric(wald) * df[2] / (length(y) * df[1])
  list(statistic = statistic, pvalue = stats::pf(statistic, df[1], df[2], lower.tail = FALSE), df = df)
}
