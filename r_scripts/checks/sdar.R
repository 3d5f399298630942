# pyregime's own reference code for what follows from a fitted SDAR.
# It is not an established package.

source("../reference/common.R", local = TRUE, chdir = TRUE)
source("forecasts.R", local = TRUE)
source("inference.R", local = TRUE)

# Parameters: alpha, gamma0, gamma1, r, sigma.
sdar <- function(y, persistence, fixed, estimates, normals, picks, cov_type = "robust", ...) {
  psi <- function(x, p) {
    index <- p[2] + p[3] * (x^2)^p[4]
    if (persistence == "exponential") exp(-index) else 1 / index
  }
  lagged <- y[-length(y)]
  residuals <- function(p) y[-1] - p[1] - psi(lagged, p) * lagged
  p <- estimates
  continue <- function(shocks) {
    current <- y[length(y)]
    for (step in seq_len(ncol(shocks))) {
      shocks[, step] <- current <- p[1] + psi(current, p) * current + p[5] * shocks[, step]
    }
    shocks
  }
  sandwich <- function(free) {
    steps <- 1e-5 * c(stats::sd(y), 1, p[3], 1, p[5])
    gaussian_sandwich(residuals, function(p) rep(p[5], length(lagged)), p, free, steps, cov_type)
  }
  covariance <- sandwich(rep(is.null(fixed), 5))
  if (is.null(fixed) && all(is.na(covariance))) covariance <- sandwich(1:5 == 5)
  # |psi| + |y psi'| depends on y through u = gamma1 (y^2)^r alone, which covers the half line.
  steepness <- function(log_u) {
    u <- exp(log_u)
    if (persistence == "exponential") exp(-p[2] - u) * (1 + 2 * p[4] * u) else (1 + 2 * p[4] * u / (p[2] + u)) / (p[2] + u)
  }
  llf <- sum(stats::dnorm(residuals(p), sd = p[5], log = TRUE))
  c(list(resid = residuals(p), persistence = psi(lagged, p), "covariance at the estimates" = covariance,
         a1_supremum = steepness(global_minimum(function(v) -steepness(v), c(-40, 10), 0.5))),
    criteria(llf, 5, length(lagged)), simulated_forecasts(continue, residuals(p) / p[5], normals, picks))
}
