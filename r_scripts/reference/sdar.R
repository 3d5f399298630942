# pyregime's own reference code for SDAR. It is not an established package.

source("common.R", local = TRUE)

# Parameters: alpha, gamma0, gamma1, r, sigma.
sdar <- function(y, persistence, stationary, fixed, cov_type = "robust") {
  lagged <- y[-length(y)]
  exponential <- persistence == "exponential"
  residuals <- function(p) {
    index <- p[2] + p[3] * (lagged^2)^p[4]
    y[-1] - p[1] - lagged * if (exponential) exp(-index) else 1 / index
  }
  # The smallest gamma0 allowed: under a1, the one that puts the supremum just below 1.
  least_gamma0 <- function(r) {
    r <- max(r, 0.5)
    if (!stationary) return(if (exponential) -20 else 1e-3)
    if (exponential) log(2 * r) + 1 / (2 * r) - 1 + 1e-6 else (1 + 2 * r)^2 / (8 * r) * exp(1e-6)
  }
  # Searched: gamma0's excess over that, the log of the power term at a typical value, and r.
  complete <- function(v) {
    p <- c(0, least_gamma0(v[3]) + v[1], exp(v[2]) / mean(lagged^2)^v[3], v[3])
    p[2:3] <- pmin(pmax(p[2:3], c(-20, 1e-30)), c(if (exponential) 20 else 1e3, 1e30))
    p[1] <- mean(residuals(p))
    c(p, sqrt(mean(residuals(p)^2)))
  }
  p <- fixed
  if (is.null(fixed)) {
    deviance <- function(v) length(lagged) * log(complete(v)[5] / stats::sd(y))
    excess <- if (stationary) 0.1 else if (exponential) 20.3 else 1.3
    fits <- apply(expand.grid(excess, c(-2, 0), c(0.3, 1, 3)), 1, function(start) {
      for (round in 1:4) {
        start <- stats::nlminb(start, deviance, lower = c(0, -70, 0.01), upper = c(Inf, 30, 10),
                               control = list(rel.tol = 1e-14, iter.max = 500, eval.max = 1000))$par
      }
      unname(start)
    }, simplify = FALSE)
    p <- complete(fits[[which.min(vapply(fits, deviance, 0))]])
  }
  sandwich <- function(free) {
    steps <- 1e-5 * c(stats::sd(y), 1, p[3], 1, p[5])
    gaussian_sandwich(residuals, function(p) rep(p[5], length(lagged)), p, free, steps, cov_type)
  }
  covariance <- sandwich(rep(is.null(fixed), 5))
  if (is.null(fixed) && all(is.na(covariance))) covariance <- sandwich(1:5 == 5)
  list(estimates = p, covariance = covariance,
       llf = sum(stats::dnorm(residuals(p), sd = p[5], log = TRUE)))
}
