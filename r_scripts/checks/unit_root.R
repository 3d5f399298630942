# pyregime's own reference code for unit-root statistics where urca is at fault, and for the laws
# that urca lacks. It is not an established package.

source("../reference/diagnostics.R", local = TRUE, chdir = TRUE)
source("regression.R", local = TRUE)

LEVELS <- c(0.01, 0.05, 0.1)
ALTERNATIVE <- c(c = 7, ct = 13.5)

adf_test <- function(y, trend, lags) {
  changes <- stats::embed(diff(y), lags + 1)
  n <- nrow(changes)
  X <- cbind(y[lags + 1:n], terms(n, trend), changes[, -1])
  fit <- regress(X, changes[, 1])
  list(statistic = fit$coefficients[1] / sqrt(sum(fit$influence[1, ]^2) * fit$ssr / (n - ncol(X))))
}

dfgls_test <- function(y, trend, lags) {
  n <- length(y)
  y <- y - mean(y)
  quasi <- function(x) x - (1 - ALTERNATIVE[[trend]] / n) * c(0, x[-n])
  slopes <- regress(apply(terms(n, trend), 2, quasi), quasi(y))$coefficients
  adf_test(drop(y - terms(n, trend) %*% slopes), "n", lags)
}

# The p-value and the critical values, from a p-value that is monotone between `ends`.
from_law <- function(pvalue, statistic, ends) {
  quantile <- function(level) stats::uniroot(function(s) pvalue(s) - level, ends, tol = 1e-8)$root
  list(pvalue = pvalue(statistic), critical_values = vapply(LEVELS, quantile, 0))
}

# The distribution function of a weighted sum of squared normals, by Gil-Pelaez's inversion.
# The terms that are left out enter by their mean, which makes the whole mean `total`.
weighted_squares_cdf <- function(weights, total) {
  limit <- total + 60 * max(weights)
  t <- (1:4000 - 0.5) * pi / (2 * limit)
  log_characteristic <- -rowSums(log(1 - 2i * outer(t, weights))) / 2 + 1i * t * (total - sum(weights))
  function(x) {
    if (x <= 0 || x >= limit) return(as.numeric(x > 0))
    min(max(0.5 - sum(Im(exp(log_characteristic - 1i * t * x)) / t) / (2 * limit), 0), 1)
  }
}

remembered <- new.env()
once <- function(key, value) {
  if (is.null(remembered[[key]])) remembered[[key]] <- value
  remembered[[key]]
}

# Brownian motion after GLS detrending, on the first terms of its Karhunen-Loeve expansion: the
# matrix of its integrated square, and the loadings of its end. A last term completes W(1).
detrended_motion <- function(trend, count = 100) {
  frequency <- (1:count - 0.5) * pi
  end <- sqrt(2) * sin(frequency) / frequency
  moment <- c(end / frequency^2, 0)  # The integral of r W(r).
  end <- c(end, sqrt(1 - sum(end^2)))
  square <- diag(c(frequency^-2, 0))
  if (trend == "c") return(list(square = square, end = end, rest = 0.5 - sum(frequency^-2)))
  c <- ALTERNATIVE[[trend]]
  share <- (1 + c) / (1 + c + c^2 / 3)
  slope <- share * end + 3 * (1 - share) * moment
  list(square = square - outer(slope, moment) - outer(moment, slope) + outer(slope, slope) / 3,
       end = end - slope, rest = 0.5 - sum(frequency^-2))
}

kpss_law <- function(statistic, trend, ...) {
  cdf <- once(paste("kpss", trend), {
    if (trend == "c") weighted_squares_cdf((pi * 1:200)^-2, 1 / 6) else {
      root <- function(k) stats::uniroot(function(x) sin(x) - x * cos(x), pi * (k + c(0, 0.5)), tol = 1e-12)$root
      weighted_squares_cdf((2 * c(pi * 1:100, vapply(1:100, root, 0)))^-2, 1 / 15)
    }
  })
  from_law(function(s) 1 - cdf(s), statistic, c(0.01, 2))
}

ers_law <- function(statistic, trend, ...) {
  cdf <- once(paste("ers", trend), {
    motion <- detrended_motion(trend)
    c <- ALTERNATIVE[[trend]]
    form <- c^2 * motion$square + (c + (trend == "ct")) * outer(motion$end, motion$end)
    weights <- eigen(form, symmetric = TRUE, only.values = TRUE)$values
    weighted_squares_cdf(weights, sum(weights) + c^2 * motion$rest)
  })
  from_law(cdf, statistic, c(0.5, 20))
}

schmidt_phillips_law <- function(statistic, form, ...) {
  pvalue <- function(s) {
    if (s >= 0) return(1)
    watson <- if (form == "tau") 1 / (4 * s^2) else -1 / (2 * s)
    odd <- 2 * (1:2000) - 1
    sqrt(2 / (pi * watson)) * sum(exp(-odd^2 / (8 * watson)))
  }
  from_law(pvalue, statistic, c(-50, -1))
}

# MacKinnon's (1996) surfaces, from urca. GLS demeaning leaves the law of a test with no constant.
dickey_fuller_law <- function(statistic, trend, ...) {
  trend <- if (trend == "n") "nc" else trend
  # Beyond its table urca extrapolates, and can turn back.
  ends <- urca::qunitroot(c(1e-4, 1 - 1e-4), trend = trend)
  list(pvalue = urca::punitroot(min(max(statistic, ends[1]), ends[2]), trend = trend),
       critical_values = urca::qunitroot(LEVELS, trend = trend))
}

dfgls_demeaned_law <- function(statistic, ...) dickey_fuller_law(statistic, "n")

dfgls_detrended_law <- function(statistic, ...) {
  draws <- once("dfgls", {
    motion <- detrended_motion("ct", 30)
    set.seed(1, kind = "Mersenne-Twister")
    z <- matrix(stats::rnorm(31 * 2e5), ncol = 31)
    drop((z %*% motion$end)^2 - 1) / (2 * sqrt(rowSums((z %*% motion$square) * z) + motion$rest))
  })
  list(pvalue = mean(draws <= statistic), critical_values = stats::quantile(draws, LEVELS))
}
