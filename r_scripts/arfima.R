# Adapters for arfima. Its MA polynomial is 1 - theta L, and its likelihood omits the constants.

arfima <- function(y, order, method, fixed) {
  n <- length(y)
  # Its optimiser takes steps of one size in every parameter, the mean included.
  unit <- stats::sd(y)
  fits <- arfima::arfima((y - mean(y)) / unit, c(order[1], 0, order[2]), quiet = TRUE)$modes
  fit <- fits[[which.max(vapply(fits, function(mode) mode$loglik, 0))]]
  sigma2 <- unit^2 * mean(fit$residuals^2)
  # From arfima's order (AR, MA, d) and signs to pyregime's.
  count <- 1 + sum(order)
  translate <- diag(rep(c(1, -1, 1), c(order, 1)), count)[c(count, seq_len(count - 1)), , drop = FALSE]
  of_filter <- tryCatch(solve(n * arfima::iARFIMA(phi = fit$phi, theta = fit$theta)),
                        error = function(condition) matrix(NA, count, count))
  # arfima gives no error for the variance; this is the normal law's.
  covariance <- diag(c(-unit^2 / fit$hess[count + 1, count + 1], numeric(count), 2 * sigma2^2 / n))
  covariance[1 + 1:count, 1 + 1:count] <- translate %*% of_filter %*% t(translate)
  diag(covariance)[which(diag(covariance) < 0)] <- NA
  list(estimates = c(mean(y) + unit * fit$muHat, fit$dfrac, fit$phi, -fit$theta, sigma2),
       covariance = covariance, llf = fit$loglik - n * (log(2 * pi) + 1) / 2 - n * log(unit))
}

# predict takes a fitted object. These are the two functions that it calls, at given parameters.
forecast <- function(y, order, estimates, horizon) {
  sigma <- sqrt(estimates[length(estimates)])
  # It cuts the ARMA part off at about twice the lags asked for, so a slow root needs many.
  gamma <- arfima::tacvfARFIMA(phi = estimates[2 + seq_len(order[1])],
                               theta = -estimates[2 + order[1] + seq_len(order[2])],
                               dfrac = estimates[2], maxlag = 2^14)[seq_len(length(y) + horizon + 1)]
  if (gamma[1] > 1000) {
    why <- "The process is so near to nonstationary that ltsa's inverse loses digits."
    return(list(unchecked = list("forecast by arfima" = why)))
  }
  made <- ltsa::TrenchForecast((y - estimates[1]) / sigma, gamma, 0, length(y), horizon)
  list("forecast by arfima" = cbind(estimates[1] + sigma * drop(made$Forecasts), sigma * drop(made$SDForecasts)))
}
