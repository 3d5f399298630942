# pyregime's own reference code for partial change and robust tests of breaks. It is not an
# established package, though strucchange finds each pure-change partition.

adapter <- new.env()
sys.source("../strucchange.R", adapter)

segment_of <- function(n, breaks) 1 + findInterval(1:n, breaks, left.open = TRUE)

broken_design <- function(X, Z, breaks) {
  segment <- segment_of(nrow(X), breaks)
  cbind(do.call(cbind, lapply(unique(segment), function(j) X * (segment == j))), Z)
}

fit_at <- function(y, X, Z, breaks) stats::lm.fit(broken_design(X, Z, breaks), y, tol = 1e-12)
ssr_at <- function(y, X, Z, breaks) sum(fit_at(y, X, Z, breaks)$residuals^2)

pure_partitions <- function(y, X, trim, max_breaks) {
  full <- strucchange::breakpoints(y ~ 0 + X, h = trim, breaks = max_breaks)
  lapply(adapter$all_fits(full, max_breaks), adapter$dates)
}

best_addition <- function(y, X, Z, breaks, trim) {
  places <- Filter(function(at) min(abs(at - c(0, breaks, length(y)))) >= trim, seq_along(y))
  options <- lapply(places, function(at) sort(c(breaks, at)))
  options[[which.min(vapply(options, function(breaks) ssr_at(breaks = breaks, y = y, X = X, Z = Z), 0))]]
}

partitions <- function(y, X, Z, trim, max_breaks) {
  if (is.null(Z)) return(pure_partitions(y, X, trim, max_breaks))
  ssr <- function(breaks) ssr_at(y, X, Z, breaks)
  best <- function(options) options[[which.min(vapply(options, ssr, 0))]]
  given_z <- function(breaks, count) {
    rest <- drop(y - Z %*% utils::tail(fit_at(y, X, Z, breaks)$coefficients, ncol(Z)))
    pure_partitions(rest, X, trim, count)[[count + 1]]
  }
  improve <- function(breaks) {
    moves <- lapply(seq_along(breaks), function(i) best_addition(y, X, Z, breaks[-i], trim))
    better <- best(c(list(given_z(breaks, length(breaks))), moves))
    if (ssr(better) < ssr(breaks) * (1 - 1e-12)) improve(better) else breaks
  }
  everything <- pure_partitions(y, cbind(X, Z), trim, max_breaks)
  found <- list(numeric())
  for (count in 1:max_breaks) {
    starts <- list(everything[[count + 1]], given_z(numeric(), count), given_z(found[[count]], count))
    found[[count + 1]] <- best(lapply(unique(starts), improve))
  }
  found
}

# Quadratic spectral kernel, Andrews' AR(1) bandwidth, and optionally a VAR(1) first.
long_run <- function(v, prewhiten) {
  recolour <- diag(ncol(v))
  lagged <- function(v) v[-nrow(v), , drop = FALSE]
  if (prewhiten) {
    var <- stats::lm.fit(lagged(v), v[-1, , drop = FALSE], tol = 1e-12)
    recolour <- solve(recolour - matrix(var$coefficients, ncol(v)))
    v <- as.matrix(var$residuals)
  }
  n <- nrow(v)
  rho <- colSums(lagged(v) * v[-1, ]) / colSums(lagged(v)^2)
  s2 <- colSums((v[-1, , drop = FALSE] - sweep(lagged(v), 2, rho, "*"))^2)
  a2 <- sum(4 * rho^2 * s2^2 / (1 - rho)^8) / sum(s2^2 / (1 - rho)^4)
  weights <- sandwich::kweights((0:(n - 1)) / (1.3221 * (a2 * n)^0.2), "Quadratic Spectral")
  t(recolour) %*% crossprod(v, stats::toeplitz(weights) %*% v) %*% recolour / (n - ncol(v))
}

sup_f <- function(y, X, Z, breaks, cov_type, prewhiten) {
  design <- broken_design(X, Z, breaks)
  fit <- fit_at(y, X, Z, breaks)
  e <- fit$residuals
  segment <- segment_of(length(y), breaks)
  q <- ncol(X)
  if (cov_type != "hac") {
    meat <- crossprod(design, design * if (cov_type == "unequal") stats::ave(e^2, segment) else mean(e^2))
  } else if (!is.null(Z)) {
    meat <- length(y) * long_run(design * e, prewhiten)
  } else {
    meat <- 0 * diag(ncol(design))
    for (j in unique(segment)) {
      own <- (j - 1) * q + 1:q
      meat[own, own] <- sum(segment == j) * long_run((X * e)[segment == j, , drop = FALSE], prewhiten)
    }
  }
  bread <- chol2inv(qr.R(fit$qr))
  contrast <- diff(diag(ncol(design)), q)[seq_len(length(breaks) * q), , drop = FALSE]
  change <- contrast %*% fit$coefficients
  wald <- crossprod(change, solve(contrast %*% bread %*% meat %*% bread %*% t(contrast), change))
  drop(wald) * (length(y) - ncol(design)) / (length(y) * length(breaks))
}

next_sup_f <- function(y, X, Z, breaks, trim, cov_type, prewhiten) {
  max(vapply(split(seq_along(y), segment_of(length(y), breaks)), function(rows) {
    if (length(rows) < 2 * trim) return(0)
    x <- X[rows, , drop = FALSE]
    z <- if (!is.null(Z)) Z[rows, , drop = FALSE]
    sup_f(y[rows], x, z, best_addition(y[rows], x, z, numeric(), trim), cov_type, prewhiten)
  }, 0))
}

break_tests <- function(y, X, max_breaks, trim, cov_type, prewhiten, partial, Z = NULL) {
  found <- partitions(y, X, Z, trim, max_breaks)[-1]
  list(
    sup_f = vapply(found, function(b) sup_f(y, X, Z, b, cov_type, prewhiten), 0),
    sequential = vapply(found[-max_breaks], function(b) next_sup_f(y, X, Z, b, trim, cov_type, prewhiten), 0)
  )
}

# Bai's interval, from strucchange's distribution function of the estimate.
date_bounds <- function(y, X, Z, breaks, cov_type, prewhiten) {
  fit <- fit_at(y, X, Z, breaks)
  segment <- segment_of(length(y), breaks)
  slopes <- matrix(fit$coefficients[seq_len(max(segment) * ncol(X))], ncol(X))
  as.numeric(vapply(seq_along(breaks), function(i) {
    change <- slopes[, i + 1] - slopes[, i]
    sides <- sapply(c(i, i + 1), function(j) {
      x <- X[segment == j, , drop = FALSE]
      e <- fit$residuals[segment == j]
      signal <- mean((x %*% change)^2)
      c(signal, if (cov_type == "hac") change %*% long_run(x * e, prewhiten) %*% change / signal else mean(e^2))
    })
    cdf <- function(x) strucchange:::pargmaxV(x, sides[1, 2] / sides[1, 1], sqrt(sides[2, 1]), sqrt(sides[2, 2]))
    reach <- function(p, sign) {
      if (sign * (cdf(0) - p) >= 0) return(0)
      stats::uniroot(function(u) cdf(sign * exp(u)) - p, c(-30, 0), extendInt = "yes", tol = 1e-10)$root |> exp()
    }
    offsets <- ceiling(c(reach(0.975, 1), reach(0.025, -1)) * sides[2, 1] / sides[1, 1])
    pmin(pmax(breaks[i] + c(-1, 1) * offsets, 1), length(y) - 1)
  }, numeric(2)))
}

bai_perron <- function(y, X, n_breaks, criterion, critical, max_breaks, trim, cov_type, prewhiten,
                       partial, Z = NULL) {
  n <- length(y)
  found <- partitions(y, X, Z, trim, max_breaks)
  ssr <- vapply(found, function(breaks) ssr_at(breaks = breaks, y = y, X = X, Z = Z), 0)
  fixed <- if (partial) ncol(Z) else 0
  bic <- n * (log(2 * pi * ssr / n) + 1) + log(n) * ((ncol(X) + 1) * seq_along(ssr) + fixed)
  if (is.null(n_breaks) && criterion == "sequential") {
    rejects <- function(k) next_sup_f(y, X, Z, found[[k]], trim, cov_type, prewhiten) > critical[k]
    n_breaks <- Position(Negate(rejects), seq_along(critical), nomatch = max_breaks + 1) - 1
  } else if (is.null(n_breaks)) {
    n_breaks <- which.min(if (criterion == "bic") bic else adapter$lwz(ssr, n, ncol(X), fixed)) - 1
  }
  breaks <- found[[n_breaks + 1]]
  list(breaks = breaks, partitions = found, ssr_by_breaks = ssr, bic_by_breaks = bic,
       bounds = date_bounds(y, X, Z, breaks, cov_type, prewhiten))
}
