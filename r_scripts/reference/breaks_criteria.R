# pyregime's own reference code for choosing the number of breaks. It is not an established package.

# The mean squared residual up to which a fit is exact, given the last bits of the data.
rounding_variance <- function(y, regressors) {
  last_bits <- function(x) 4 * 2^(floor(log2(max(abs(x)))) - 52)
  spread <- function(x) sqrt(mean((x - mean(x))^2))
  shares <- apply(regressors, 2, function(x) if (any(x != x[1])) last_bits(x) / spread(x) else 0)
  max(last_bits(y), min(max(1e-10, shares), 1e-6) * spread(y))^2
}

# For each number of breaks from zero. Exact fits tie, so that the fewest breaks win.
criteria <- function(y, X, Z, ssr) {
  n <- length(y)
  ssr <- pmax(ssr, n * rounding_variance(y, cbind(X, Z)))
  parameters <- (ncol(X) + 1) * seq_along(ssr) - 1 + length(Z) / n
  list(bic = n * (log(2 * pi * ssr / n) + 1) + log(n) * (parameters + 1),
       lwz = log(ssr / (n - parameters)) + parameters / n * 0.299 * log(n)^2.1)
}

# The fields of a result, but for its intervals. one_more gives supF(l + 1 | l) from l breaks.
chosen <- function(y, X, Z, found, ssr, n_breaks, criterion, critical, one_more) {
  scores <- criteria(y, X, Z, ssr)
  if (is.null(n_breaks) && criterion == "sequential") {
    accepts <- function(k) one_more(found[[k]]) <= critical[k]
    n_breaks <- Position(accepts, seq_along(critical), nomatch = length(found)) - 1
  } else if (is.null(n_breaks)) {
    n_breaks <- which.min(scores[[criterion]]) - 1
  }
  list(breaks = found[[n_breaks + 1]], partitions = found, ssr_by_breaks = ssr, bic_by_breaks = scores$bic)
}
