# pyregime's own reference code for what follows from a fitted ARFIMA.
# It is not an established package.

source("../reference/arfima.R", local = TRUE, chdir = TRUE)
source("forecasts.R", local = TRUE)
source("inference.R", local = TRUE)

# Durbin and Levinson's recursion, continued past the sample on its own predictions.
best_linear <- function(x, v, p, sigma2, horizon) {
  n <- length(x)
  gamma <- sigma2 * autocovariances(n + horizon, v, p)
  x <- c(x, numeric(horizon))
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
  list(errors = errors[1:n], ahead = x[-(1:n)], responses = responses)
}

# The residuals, and the forecasts in levels with the response of each to each step's unit shock.
run_on <- function(y, order, method, estimates, horizon, exog = NULL, future_exog = NULL, differences = 0, ...) {
  at <- named_estimates(estimates, exog)
  rest <- y - explained(exog, at$slopes)
  x <- changes(rest, differences) - at$mean
  best <- best_linear(x, at$v, order[1], at$sigma2, horizon)
  summed <- function(steps, start) {
    if (differences == 0) steps else utils::tail(stats::diffinv(steps, 1, differences, start), horizon)
  }
  in_levels <- function(ahead) {
    summed(at$mean + ahead, utils::tail(rest, differences)) + explained(future_exog, at$slopes)
  }
  resid <- best$errors
  skeleton <- best$ahead
  if (method != "exact") {
    resid <- innovations(x, at$v, order[1])
    skeleton <- utils::tail(coloured(c(resid, numeric(horizon)), at$v, order[1]), horizon)
  }
  list(resid = resid, means = in_levels(best$ahead), skeleton = in_levels(skeleton),
       responses = apply(best$responses, 2, summed, numeric(differences)))
}

derived <- function(estimates, llf, ...) {
  run <- run_on(estimates = estimates, ...)
  spreads <- sqrt(rowSums(run$responses^2))
  c(list(resid = run$resid,
         forecast = cbind(run$means, spreads, run$means + outer(spreads, stats::qnorm(c(0.025, 0.975))))),
    criteria(llf, length(estimates), length(run$resid)))
}

simulated <- function(normals, picks, held = NULL, ...) {
  run <- run_on(...)
  variance <- if (is.null(held)) mean((run$resid - mean(run$resid))^2) else held$variance
  continue <- function(shocks) t(run$means + run$responses %*% t(shocks))
  forecasts <- simulated_forecasts(continue, run$resid / sqrt(variance), normals, picks)
  replace(forecasts, "forecast skeleton", list(run$skeleton))
}
