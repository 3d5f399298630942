# Adapters for arfima. Its MA polynomial is 1 - theta L, and its likelihood omits the constants.

own <- new.env()
sys.source("reference/arfima.R", own, chdir = TRUE)

arfima <- function(y, order, method, fixed, exog = NULL, differences = 0, cov_type = "nonrobust", ...) {
  y <- own$changes(y, differences)
  exog <- own$changes(exog, differences)
  n <- length(y)
  # Its optimiser takes steps of one size in every parameter, the mean included. So it is given
  # scaled least-squares residuals and orthonormal regressors, and `back` restores the units.
  start <- mean(y)
  rest <- y - start
  xreg <- NULL
  back <- diag(1)
  if (!is.null(exog)) {
    factors <- qr(scale(exog, scale = FALSE), tol = 1e-12)
    slopes <- qr.coef(factors, rest)
    start <- c(start - sum(colMeans(exog) * slopes), slopes)
    rest <- qr.resid(factors, rest)
    xreg <- sqrt(n) * qr.Q(factors)
    to_slopes <- qr.coef(factors, xreg)
    back <- rbind(c(1, -colMeans(exog) %*% to_slopes), cbind(0, to_slopes))
  }
  unit <- stats::sd(if (is.null(exog)) y else rest)
  back <- unit * back
  fits <- arfima::arfima(rest / unit, c(order[1], 0, order[2]), xreg = xreg, quiet = TRUE)$modes
  fit <- fits[[which.max(vapply(fits, function(mode) mode$loglik, 0))]]
  sigma2 <- unit^2 * mean(fit$residuals^2)
  estimates <- c(start + back %*% c(fit$muHat, fit$omega), fit$dfrac, fit$phi, -fit$theta, sigma2)
  covariance <- if (cov_type == "robust") {
    own$arfima(y, order, method, estimates, exog, cov_type = cov_type)$covariance  # arfima has none.
  } else {
    fisher_covariance(fit, order, back, sigma2, n)
  }
  list(estimates = estimates, covariance = covariance, llf = fit$loglik - n * (log(2 * pi) + 1) / 2 - n * log(unit))
}

# arfima's order is AR, MA, d, the regressors, and the mean.
fisher_covariance <- function(fit, order, back, sigma2, n) {
  count <- 1 + sum(order)
  linear <- seq_len(nrow(back))
  translate <- diag(rep(c(1, -1, 1), c(order, 1)), count)[c(count, seq_len(count - 1)), , drop = FALSE]
  of_filter <- tryCatch(solve(n * arfima::iARFIMA(phi = fit$phi, theta = fit$theta)),
                        error = function(condition) matrix(NA, count, count))
  mean_first <- count + c(length(linear), seq_len(length(linear) - 1))
  of_linear <- own$inverse_or_na(-fit$hess[mean_first, mean_first, drop = FALSE])
  # arfima gives no error for the variance; this is the normal law's.
  covariance <- diag(c(numeric(length(linear) + count), 2 * sigma2^2 / n))
  covariance[linear, linear] <- back %*% of_linear %*% t(back)
  covariance[length(linear) + 1:count, length(linear) + 1:count] <- translate %*% of_filter %*% t(translate)
  diag(covariance)[which(diag(covariance) < 0)] <- NA
  covariance
}

# predict takes a fitted object. These are the two functions that it calls, at given parameters.
forecast <- function(y, order, estimates, horizon, exog = NULL, future_exog = NULL) {
  at <- own$named_estimates(estimates, exog)
  sigma <- sqrt(at$sigma2)
  # It cuts the ARMA part off at about twice the lags asked for, so a slow root needs many.
  gamma <- arfima::tacvfARFIMA(phi = own$ar_part(at$v, order[1]), theta = -own$ma_part(at$v, order[1]),
                               dfrac = at$v[1], maxlag = 2^14)[seq_len(length(y) + horizon + 1)]
  if (gamma[1] > 1000) {
    why <- "The process is so near to nonstationary that ltsa's inverse loses digits."
    return(list(unchecked = list("forecast by arfima" = why)))
  }
  errors <- y - at$mean - own$explained(exog, at$slopes)
  made <- ltsa::TrenchForecast(errors / sigma, gamma, 0, length(y), horizon)
  means <- at$mean + own$explained(future_exog, at$slopes) + sigma * drop(made$Forecasts)
  list("forecast by arfima" = cbind(means, sigma * drop(made$SDForecasts)))
}
