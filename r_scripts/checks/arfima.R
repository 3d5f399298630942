# pyregime's own reference code for what follows from a fitted ARFIMA.
# It is not an established package.

source("../reference/arfima.R", local = TRUE, chdir = TRUE)
source("inference.R", local = TRUE)

# Durbin and Levinson's recursion, continued past the sample on its own predictions.
derived <- function(y, order, method, estimates, llf, horizon, ...) {
  n <- length(y)
  v <- estimates[2:(length(estimates) - 1)]
  gamma <- estimates[length(estimates)] * autocovariances(n + horizon, v, order[1])
  x <- c(y - estimates[1], numeric(horizon))
  errors <- x
  variance <- gamma[1]
  weights <- numeric()
  # Row h holds the forecast error at step h, in terms of the standardised one-step errors.
  responses <- diag(0, horizon)
  for (t in 2:(n + horizon)) {
    partial <- (gamma[t] - sum(weights * gamma[t - seq_along(weights)])) / variance
    weights <- c(weights - partial * rev(weights), partial)
    variance <- variance * (1 - partial^2)
    prediction <- sum(weights * x[(t - 1):1])
    errors[t] <- x[t] - prediction
    if (t > n) {
      x[t] <- prediction
      earlier <- seq_len(t - n - 1)
      responses[t - n, ] <- weights[earlier] %*% responses[t - n - earlier, , drop = FALSE]
      responses[t - n, t - n] <- sqrt(variance)
    }
  }
  means <- estimates[1] + x[-(1:n)]
  spreads <- sqrt(rowSums(responses^2))
  c(list(resid = if (method == "exact") errors[1:n] else innovations(x[1:n], v, order[1]),
         forecast = cbind(means, spreads, means + outer(spreads, stats::qnorm(c(0.025, 0.975))))),
    criteria(llf, 3 + sum(order), n))
}
