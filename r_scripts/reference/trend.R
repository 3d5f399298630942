# pyregime's own reference code for SEMIFARMA's trend. It is not an established package.

source("arfima.R", local = TRUE)

KERNEL_POWERS <- c(uniform = 0, epanechnikov = 1, bisquare = 2, triweight = 3)

# One weighted regression at each point: a derivative in t / n, and the point's own weight.
local_fit <- function(x, reach, kernel, degree, derivative = 0) {
  n <- length(x)
  half <- floor(reach + 1e-9)
  u <- (-half:half) / reach
  powers <- outer(u, 0:degree, "^")
  weights <- pmax(1 - u^2, 0)^KERNEL_POWERS[[kernel]]
  smoother <- function(rows) {
    design <- powers[rows, , drop = FALSE]
    solve(crossprod(design, weights[rows] * design))[derivative + 1, ] %*% t(weights[rows] * design)
  }
  interior <- smoother(seq_along(u))
  centred <- x - mean(x)
  fits <- vapply(1:n, function(t) {
    near <- max(1, t - half):min(n, t + half)
    row <- if (length(near) == length(u)) interior else smoother(near - t + half + 1)
    c(sum(row * centred[near]), row[t - near[1] + 1])
  }, numeric(2))
  values <- fits[1, ] * factorial(derivative) * (n / reach)^derivative
  list(values = values + (derivative == 0) * mean(x), own = fits[2, ])
}

cross_validated_reach <- function(x, kernel, degree) {
  reaches <- unique(round(exp(seq(log(5), log(length(x) %/% 2), length.out = 40))))
  errors <- vapply(reaches, function(reach) {
    fit <- local_fit(x, reach, kernel, degree)
    mean(((x - fit$values) / (1 - fit$own))^2)
  }, 0)
  reaches[which.min(errors)]
}

# The variance constant of Beran and Feng, in the time domain. A(s) is the kernel's
# autocorrelation; integrating by parts makes one formula hold for either sign of d.
variance_constant <- function(d, kernel) {
  power <- KERNEL_POWERS[[kernel]]
  K <- function(u) (1 - u^2)^power / beta(0.5, power + 1)
  A <- Vectorize(function(s) stats::integrate(function(u) K(u) * K(u + s), -1, 1 - s)$value)
  if (abs(d) < 1e-8) return(2 * pi * A(0))
  rest <- stats::integrate(function(s) (A(s) - A(0)) * s^(2 * d - 1), 0, 2, rel.tol = 1e-9)$value
  4 * gamma(1 - 2 * d) * sin(pi * d) * (rest + A(0) * 2^(2 * d) / (2 * d))
}

plug_in_reach <- function(x, kernel, degree, order, d) {
  n <- length(x)
  allowed <- function(h) round(min(max(h * n, 5), n %/% 2))
  inner <- (floor(0.05 * n) + 1):(n - floor(0.05 * n))
  second_moment <- 1 / (2 * KERNEL_POWERS[[kernel]] + 3)
  reach <- allowed(n^(-1 / 3))
  seen <- numeric()
  while (!reach %in% seen && length(seen) < 50) {
    seen <- c(seen, reach)
    errors <- x - local_fit(x, reach, kernel, degree)$values
    v <- best_filter(errors, order, "whittle", d)
    sigma2 <- quadratic_form(errors, v, order[1], "whittle")$ssr / n
    cf <- sigma2 / (2 * pi) * ((1 + sum(ma_part(v, order[1]))) / (1 - sum(ar_part(v, order[1]))))^2
    pilot <- allowed((reach / n)^((5 - 2 * v[1]) / (7 - 2 * v[1])))
    curvature <- sum(local_fit(x, pilot, kernel, 3, 2)$values[inner]^2) / n
    constant <- (1 - 2 * v[1]) * 0.9 * cf * variance_constant(v[1], kernel) /
      (curvature * second_moment^2)
    reach <- allowed((constant * n^(2 * v[1] - 1))^(1 / (5 - 2 * v[1])))
  }
  reach
}
