# pyregime's own reference code for partial change and robust tests of breaks. It is not an
# established package. It takes only a kernel from sandwich, and one law from strucchange.

source("../reference/breaks_search.R", local = TRUE)

# A matrix whose cross-product is the HAC covariance of crossprod(weights, e), for weights in the
# span of `basis`. Quadratic spectral kernel, optionally after a VAR(1), with Andrews' AR(1)
# bandwidth for the scores of `regressors`.
hac_root <- function(basis, regressors, e, weights, prewhiten, rounding) {
  parts <- svd(basis * e)
  noisy <- parts$v[, parts$d^2 > rounding, drop = FALSE]
  if (ncol(noisy) == 0) return(0 * crossprod(basis, weights))
  if (length(e) - prewhiten <= ncol(basis) + 1) stop("a segment is too short for HAC errors")
  sizes <- parts$d[seq_len(ncol(noisy))]
  v <- sweep((basis * e) %*% noisy, 2, sizes, "/")
  loadings <- function(columns) sizes * crossprod(basis %*% noisy, columns)
  recolour <- diag(ncol(v))
  lagged <- function(v) v[-nrow(v), , drop = FALSE]
  if (prewhiten) {
    var <- span(lagged(v))
    recolour <- solve(recolour - coefficients_of(var, v[-1, , drop = FALSE]))
    v <- qr.resid(var, v[-1, , drop = FALSE])
  }
  n <- nrow(v)
  own <- v %*% loadings(regressors)
  own <- own[, colSums(lagged(own)^2) > 0, drop = FALSE] / max(abs(own))
  rho <- colSums(lagged(own) * own[-1, ]) / colSums(lagged(own)^2)
  s2 <- colSums((own[-1, , drop = FALSE] - sweep(lagged(own), 2, rho, "*"))^2)
  a2 <- sum(4 * rho^2 * s2^2 / (1 - rho)^8) / sum(s2^2 / (1 - rho)^4)
  bandwidth <- max(1.3221 * (a2 * n)^0.2, 1e-9, na.rm = TRUE)
  kernel <- sandwich::kweights(seq_len(n - 1) / bandwidth, "Quadratic Spectral")
  padded <- rbind(0 * lagged(v), v)
  earlier <- as.matrix(stats::filter(padded, c(0.5, kernel), sides = 1))[n - 1 + 1:n, , drop = FALSE]
  long_run <- eigen((crossprod(v, earlier) + crossprod(earlier, v)) / (n - ncol(basis)), TRUE)
  sqrt(length(e) * pmax(long_run$values, 0)) * t(long_run$vectors) %*% recolour %*% loadings(weights)
}

segment_hac_root <- function(model, rows, e, weights) {
  basis <- basis_of(span(model$X[rows, , drop = FALSE]))
  if (ncol(basis) == 0) return(0 * weights)
  hac_root(basis, model$raw_X[rows, , drop = FALSE], e[rows], weights, model$prewhiten, model$rounding)
}

beyond_rounding <- function(model, variance) variance * (variance > model$rounding)

# A matrix whose cross-product is the covariance of crossprod(weights, y).
noise_root <- function(model, breaks, weights) {
  e <- residuals_at(model, breaks)
  if (model$cov_type == "robust") return(sqrt(beyond_rounding(model, e^2)) * weights)
  if (model$cov_type != "hac") {
    segment <- segment_of(length(e), if (model$cov_type == "unequal") breaks)
    return(sqrt(beyond_rounding(model, stats::ave(e^2, segment))) * weights)
  }
  if (!is.null(model$Z)) {
    basis <- basis_of(span(design_at(model, breaks)))
    regressors <- broken_design(model$raw_X, model$raw_Z, breaks)
    return(hac_root(basis, regressors, e, weights, model$prewhiten, model$rounding))
  }
  do.call(rbind, lapply(segment_rows(length(e), breaks), function(rows) {
    segment_hac_root(model, rows, e, weights[rows, , drop = FALSE])
  }))
}

# Wald's test that the breaks add nothing to the fit. An exact change is certain, unless it is nil.
sup_f <- function(model, breaks) {
  n <- length(model$y)
  unbroken <- design_at(model, NULL)
  basis <- basis_of(span(cbind(unbroken, design_at(model, breaks))))
  added <- basis[, -seq_len(span(unbroken)$rank), drop = FALSE]
  if (ncol(added) == 0 || ncol(basis) == n) return(0)
  noise <- svd(rbind(noise_root(model, breaks, added), 0 * added))
  changes <- crossprod(added %*% noise$v, model$y)
  exact <- noise$d^2 <= model$rounding
  if (sum(changes[exact]^2) > n * model$rounding) return(Inf)
  sum((changes / noise$d)[!exact]^2) * (n - ncol(basis)) / (n * length(breaks))
}

next_sup_f <- function(model, breaks) {
  max(vapply(segment_rows(length(model$y), breaks), function(rows) {
    if (length(rows) < 2 * model$trim) return(0)
    own <- within_rows(model, rows)
    sup_f(own, best_addition(own, NULL))
  }, 0))
}

break_tests <- function(y, X, max_breaks, trim, cov_type, prewhiten, partial, Z = NULL) {
  model <- break_model(y, X, Z, trim, cov_type, prewhiten)
  found <- partitions(model, max_breaks)[-1]
  list(sup_f = vapply(found, sup_f, 0, model = model),
       sequential = vapply(found[-max_breaks], next_sup_f, 0, model = model))
}

# What a break changes in the fit of its two segments: the least that the data allow.
change_in_fit <- function(model, breaks, i, rows) {
  design <- design_at(model, breaks)
  fit <- span(design)
  q <- ncol(model$X)
  shift <- function(b) {
    model$X[rows, , drop = FALSE] %*% (b[i * q + 1:q, , drop = FALSE] - b[(i - 1) * q + 1:q, , drop = FALSE])
  }
  open <- shift(diag(ncol(design)) - coefficients_of(fit, design))
  open <- open[, sqrt(colMeans(open^2)) > 1e-9, drop = FALSE]
  change <- shift(coefficients_of(fit, model$y))
  drop(if (ncol(open)) qr.resid(span(open), change) else change)
}

# Bai's interval, from strucchange's distribution function of the estimate. A column for each break.
date_bounds <- function(model, breaks, alpha = 0.05) {
  n <- length(model$y)
  e <- residuals_at(model, breaks)
  segments <- segment_rows(n, breaks)
  vapply(seq_along(breaks), function(i) {
    sides <- segments[i + 0:1]
    changes <- split(change_in_fit(model, breaks, i, unlist(sides)), rep(1:2, lengths(sides)))
    signals <- vapply(changes, function(change) mean(change^2), 0)
    if (min(signals) <= model$rounding) return(c(1, n - 1))
    noises <- mapply(function(rows, change) {
      if (model$cov_type == "robust") return(stats::weighted.mean(beyond_rounding(model, e[rows]^2), change^2))
      if (model$cov_type != "hac") return(beyond_rounding(model, mean(e[rows]^2)))
      sum(segment_hac_root(model, rows, e, cbind(change))^2) / sum(change^2)
    }, sides, changes)
    # Beyond this ratio the law has reached its limit, and strucchange's formula overflows.
    noises <- pmax(noises, 1e-6 * max(noises), 1e-20 * max(signals))
    cdf <- function(x) strucchange:::pargmaxV(x, signals[2] / signals[1], sqrt(noises[1]), sqrt(noises[2]))
    reach <- function(p, sign, side) {
      if (sign * (noises[1] / sum(noises) - p) >= 0) return(0)
      unit <- noises[side] / signals[side] * signals[1] / noises[1]
      unit * stats::uniroot(function(u) cdf(sign * unit * u) - p, c(1e-12, 200), tol = 1e-12)$root
    }
    offsets <- ceiling(c(reach(1 - alpha / 2, 1, 2), reach(alpha / 2, -1, 1)) * noises[1] / signals[1])
    pmin(pmax(breaks[i] + c(-1, 1) * offsets, 1), n - 1)
  }, numeric(2))
}

bai_perron <- function(y, X, n_breaks, criterion, critical, max_breaks, trim, cov_type, prewhiten,
                       partial, Z = NULL) {
  model <- break_model(y, X, Z, trim, cov_type, prewhiten)
  found <- partitions(model, max_breaks)
  fields <- chosen(y, X, Z, found, vapply(found, ssr_at, 0, model = model), n_breaks, criterion,
                   critical, function(breaks) next_sup_f(model, breaks))
  c(fields, list(bounds = as.numeric(date_bounds(model, fields$breaks))))
}
