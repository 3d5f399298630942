# pyregime's own reference code for HYGARCH and SEMIFARMA. It is not an established package.

source("trend.R", local = TRUE)

# p holds omega, phi, d, beta and alpha.
hygarch_weights <- function(p, truncation) {
  amplitude <- c(1, p[5] * difference_weights(p[3], truncation + 1)[-1])
  numerator <- amplitude - p[2] * c(0, amplitude[-length(amplitude)])
  -as.vector(stats::filter(numerator, p[4], "recursive"))[-1]
}

hygarch_variances <- function(e, p, truncation, before) {
  squares <- c(rep(before, truncation), e^2)
  sums <- stats::filter(squares, c(0, hygarch_weights(p, truncation)), sides = 1)
  p[1] / (1 - p[4]) + sums[-seq_len(truncation)]
}

log_densities <- function(e, variances, dist, shape) {
  z <- e / sqrt(variances)
  nu <- shape[1]
  student <- function(z) stats::dt(z * sqrt(nu / (nu - 2)), nu, log = TRUE) + log(nu / (nu - 2)) / 2
  standard <- switch(dist,
    normal = stats::dnorm(z, log = TRUE),
    t = student(z),
    skewt = {
      a <- 4 * shape[2] * exp(student(0)) * (nu - 2) / (nu - 1)
      b <- sqrt(1 + 3 * shape[2]^2 - a^2)
      log(b) + student((b * z + a) / ifelse(z < -a / b, 1 - shape[2], 1 + shape[2]))
    },
    ged = {
      width <- sqrt(gamma(1 / nu) / gamma(3 / nu))
      log(nu / (2 * width)) - lgamma(1 / nu) - abs(z / width)^nu
    }
  )
  standard - log(variances) / 2
}

hygarch <- function(y, params, dist, shape, truncation, before) {
  variances <- hygarch_variances(y, params, truncation, before)
  list(variances = variances, llf = sum(log_densities(y, variances, dist, shape)))
}

# Start, lower bound and upper bound, for a series of unit variance.
parameter_table <- function(order, volatility, dist, trend, d) {
  coefficients <- function(part, count) {
    width <- if (count == 1) 0.999 else 2^count
    stats::setNames(rep(list(c(0, -width, width)), count), sprintf("%s%d", part, seq_len(count)))
  }
  hyperbolic <- list(omega = c(0.05, 1e-10, 100), phi = c(0.2, 0, 0.9999),
                     d_vol = c(0.4, 0, 0.9999), beta = c(0.45, 0, 0.9999))
  do.call(rbind, c(
    if (trend == "constant") list(mean = c(0, -Inf, Inf)),
    if (is.null(d)) list(d = c(0, -0.4999, 0.4999)),
    coefficients("ar", order[1]), coefficients("ma", order[2]),
    switch(volatility,
      constant = list(omega = c(1, 1e-10, 100)),
      garch = list(omega = c(0.05, 1e-10, 100), arch = c(0.1, 0, 1), beta = c(0.85, 0, 0.9999)),
      figarch = hyperbolic,
      hygarch = c(hyperbolic, list(alpha = c(0.95, 0, 10)))
    ),
    if (dist == "ged") list(nu = c(1.5, 1.01, 50)),
    if (dist %in% c("t", "skewt")) list(nu = c(8, 2.05, 500)),
    if (dist == "skewt") list(skew = c(0, -0.99, 0.99))
  ))
}

# The model of a series at a given bandwidth. Its functions take parameters for the detrended series
# at unit variance, which `standardise` gives.
semifarma_model <- function(x, order, volatility, dist, truncation, trend, kernel, bandwidth, d,
                            variance_start) {
  n <- length(x)
  smooth <- function(x) {
    if (is.na(bandwidth)) return(list(values = 0 * x, own = 0))
    local_fit(x, bandwidth * n, kernel, as.numeric(trend == "local-linear"))
  }
  smoothed <- smooth(x)
  trend_df <- sum(smoothed$own)
  x <- x - smoothed$values
  centre <- if (trend == "constant") mean(x) else 0
  unit <- sqrt(mean((x - mean(x))^2))
  z <- (x - centre) / unit
  table <- parameter_table(order, volatility, dist, trend, d)
  labels <- rownames(table)
  units <- ifelse(labels == "mean", unit, ifelse(labels == "omega", unit^2, 1))
  offsets <- (labels == "mean") * centre

  named <- function(values) c(stats::setNames(values, labels), mean = 0, d = d, alpha = 1)
  filter_of <- function(p) unname(c(p["d"], p[grepl("^(ar|ma)[0-9]", names(p))]))
  hyperbolic <- function(p) unname(p[c("omega", "phi", "d_vol", "beta", "alpha")])
  paths <- function(p) {
    e <- innovations(z - p[["mean"]], filter_of(p), order[1])
    early <- seq_len(min(n, 75))
    before <- if (variance_start == "sample") mean(e^2) else stats::weighted.mean(z[early]^2, 0.94^early)
    variances <- switch(volatility,
      constant = rep(p[["omega"]], n),
      garch = as.vector(stats::filter(p[["omega"]] + p[["arch"]] * c(before, e[-n]^2), p[["beta"]],
                                      "recursive", init = before)),
      hygarch_variances(e, hyperbolic(p), truncation, before)
    )
    list(errors = e, variances = variances, before = before)
  }
  contributions <- function(values) {
    p <- named(values)
    path <- paths(p)
    log_densities(path$errors, path$variances, dist, unname(p[c("nu", "skew")]))
  }
  llf <- function(values) {
    sum(contributions(values)) + restriction(filter_of(named(values)), order[1], trend_df, n)
  }
  deviance <- function(values) {
    if (anyNA(values)) return(Inf)
    p <- named(values)
    positive <- switch(volatility, constant = TRUE, garch = p[["arch"]] + p[["beta"]] <= 1,
                       min(hygarch_weights(hyperbolic(p), truncation)) >= 0)
    if (positive && is_stable(filter_of(p), order[1])) -llf(values) else Inf
  }
  # How fast the likelihood changes with each parameter.
  steepness <- function(values) {
    slopes <- jacobian(contributions, values, 1e-6 * pmax(abs(values), 0.01))
    sqrt(colSums(slopes^2, na.rm = TRUE)) + 1e-3
  }
  covariance <- function(values, cov_type) {
    free <- values > table[, 2] + 1e-6 & values < table[, 3] - 1e-6
    part <- function(f) function(moved) f(replace(values, free, moved))
    steps <- pmin(1e-2 / steepness(values), 1e-4 * pmax(abs(values), 1))[free]
    scores <- jacobian(part(contributions), values[free], steps)
    # The GED's curvature is infinite at zero, so it is averaged over about a standard error.
    wide <- (dist == "ged" & grepl("^(mean|d|ar[0-9]+|ma[0-9]+)$", labels))[free]
    outer_steps <- ifelse(wide, 1 / sqrt(colSums(scores^2)), steps)
    hessian <- function() {
      slopes <- as.matrix(jacobian(function(v) jacobian(part(llf), v, steps), values[free], outer_steps))
      (slopes + t(slopes)) / 2
    }
    bread <- inverse_or_na(if (cov_type == "opg") crossprod(scores) else -hessian())
    whole <- matrix(NA, length(values), length(values))
    whole[free, free] <- if (cov_type == "robust") bread %*% crossprod(scores) %*% bread else bread
    whole * outer(units, units)
  }
  standardise <- function(estimates) (estimates - offsets) / units
  environment()
}

semifarma <- function(y, order, volatility, dist, truncation, differences, trend, kernel, bandwidth,
                      d, variance_start, cov_type, fixed) {
  x <- if (differences == 1) diff(y) else y
  n <- length(x)
  if (trend %in% c("constant", "none")) {
    bandwidth <- NA
  } else {
    degree <- as.numeric(trend == "local-linear")
    if (bandwidth == "cv") bandwidth <- cross_validated_reach(x, kernel, degree) / n
    if (bandwidth == "plug-in") bandwidth <- plug_in_reach(x, kernel, degree, d) / n
  }
  model <- semifarma_model(x, order, volatility, dist, truncation, trend, kernel, bandwidth, d,
                           variance_start)
  if (is.null(fixed)) {
    best <- model$table[, 1]
    for (round in 1:4) {
      trial <- stats::nlminb(best, model$deviance, lower = model$table[, 2], upper = model$table[, 3],
                             scale = model$steepness(best),
                             control = list(rel.tol = 1e-13, iter.max = 300, eval.max = 600))$par
      if (model$deviance(trial) < model$deviance(best)) best <- trial
    }
    covariance <- model$covariance(best, cov_type)
  } else {
    best <- model$standardise(fixed)
    covariance <- matrix(NA, length(best), length(best))
  }
  list(estimates = if (is.null(fixed)) model$offsets + best * model$units else fixed,
       covariance = covariance, llf = model$llf(best) - n * log(model$unit), bandwidth = bandwidth)
}
