# Adapters for strucchange.

bai_perron <- function(y, X, n_breaks, max_breaks, trim) {
  full <- strucchange::breakpoints(y ~ 0 + X, h = trim, breaks = max_breaks)
  fits <- lapply(0:max_breaks, function(count) strucchange::breakpoints(full, breaks = count))
  # strucchange marks "no break" with NA.
  dates <- function(fit) fit$breakpoints[!is.na(fit$breakpoints)]
  list(
    breaks = dates(if (is.null(n_breaks)) full else fits[[n_breaks + 1]]),
    partitions = lapply(fits, dates),
    ssr_by_breaks = vapply(fits, function(fit) fit$RSS, 0),
    bic_by_breaks = vapply(fits, stats::AIC, 0, k = log(length(y)))
  )
}
