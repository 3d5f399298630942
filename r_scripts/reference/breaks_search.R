# pyregime's own reference code for least-squares breaks, at any level of the data and with
# regressors that may be collinear in a segment. It is not an established package.

source("../checks/regression.R", local = TRUE)
source("../reference/breaks_criteria.R", local = TRUE)

segment_of <- function(n, breaks) 1 + findInterval(1:n, breaks, left.open = TRUE)
segment_rows <- function(n, breaks) unname(split(1:n, segment_of(n, breaks)))

broken_design <- function(X, Z, breaks) {
  segment <- segment_of(nrow(X), breaks)
  cbind(do.call(cbind, lapply(unique(segment), function(j) X * (segment == j))), Z)
}

# A QR decomposition that passes over collinear columns, and what follows from it.
span <- function(columns, tol = 1e-9) qr(columns, tol = tol)
basis_of <- function(fit) qr.Q(fit)[, seq_len(fit$rank), drop = FALSE]
coefficients_of <- function(fit, y) {
  b <- qr.coef(fit, as.matrix(y))
  replace(b, is.na(b), 0)
}

constant_columns <- function(X) apply(X, 2, function(x) all(x == x[1]) && x[1] != 0)

# Columns of unit size, centred if `by` has a constant to take up their level.
standardised <- function(X, by) {
  if (any(constant_columns(by))) X <- sweep(X, 2, apply(X, 2, mean) * !constant_columns(X))
  sweep(X, 2, pmax(sqrt(colMeans(X^2)), 1e-300), "/")
}

break_model <- function(y, X, Z, trim, cov_type, prewhiten, rounding = rounding_variance(y, cbind(X, Z))) {
  both <- cbind(X, Z)
  list(y = y - mean(y) * any(constant_columns(both)), X = standardised(X, X),
       Z = if (!is.null(Z)) standardised(Z, both), raw_y = y, raw_X = X, raw_Z = Z,
       trim = trim, cov_type = cov_type, prewhiten = prewhiten, rounding = rounding)
}

within_rows <- function(model, rows) {
  break_model(model$raw_y[rows], model$raw_X[rows, , drop = FALSE], model$raw_Z[rows, , drop = FALSE],
              model$trim, model$cov_type, model$prewhiten, model$rounding)
}

design_at <- function(model, breaks) broken_design(model$X, model$Z, breaks)
residuals_at <- function(model, breaks) qr.resid(span(design_at(model, breaks)), model$y)
ssr_at <- function(model, breaks) sum(residuals_at(model, breaks)^2)

# Of sums of squares that differ by rounding error alone, the first counts as the least.
first_least <- function(ssr, slack) which(ssr <= min(ssr) + 1e-12 * abs(min(ssr)) + slack)[1]

# Bellman's recursion. costs_from(i) gives the cost of rows i to i, i to i + 1, ..., i to n.
cheapest_partitions <- function(costs_from, n, trim, max_breaks, slack) {
  cost <- previous <- matrix(Inf, n, max_breaks + 1)
  cost[trim:n, 1] <- costs_from(1)[trim:n]
  for (before in trim:(n - trim)) {
    ends <- (before + trim):n
    own <- costs_from(before + 1)[ends - before]
    for (k in seq_len(min(max_breaks, before %/% trim))) {
      total <- cost[before, k] + own
      lower <- total + 1e-12 * abs(total) + slack < cost[ends, k + 1]
      cost[ends[lower], k + 1] <- total[lower]
      previous[ends[lower], k + 1] <- before
    }
  }
  trace_back <- function(end, k) if (k == 0) numeric() else c(trace_back(previous[end, k + 1], k - 1), previous[end, k + 1])
  list(cost = cost[n, ], breaks = lapply(0:max_breaks, trace_back, end = n))
}

pure_partitions <- function(model, y, X, max_breaks) {
  n <- length(y)
  shifts <- any(constant_columns(X)) & !constant_columns(X)
  # Running cross-products keep their digits once the first rows' level and fit are taken out.
  ssr_from <- function(first) {
    x <- X[first:n, , drop = FALSE] - rep(X[first, ] * shifts, each = n - first + 1)
    start <- seq_len(model$trim)
    rough <- coefficients_of(span(x[start, , drop = FALSE], 1e-3), y[first - 1 + start])
    prefix_ssr(x, y[first:n] - drop(x %*% rough))
  }
  cheapest_partitions(ssr_from, n, model$trim, max_breaks, model$rounding)$breaks
}

# Every place is tried: its new columns are freed of the old ones, and then of each other.
best_addition <- function(model, breaks) {
  n <- length(model$y)
  places <- which(apply(abs(outer(1:n, c(0, breaks, n), "-")), 1, min) >= model$trim)
  basis <- basis_of(span(design_at(model, breaks)))
  e <- residuals_at(model, breaks)
  gains <- function(some) {
    units <- list()
    for (j in seq_len(ncol(model$X))) {
      new <- outer(1:n, some, "<=") * model$X[, j]
      new <- new - basis %*% crossprod(basis, new)
      for (unit in units) new <- new - unit * rep(colSums(unit * new), each = n)
      size <- sqrt(colSums(new^2))
      units[[j]] <- new * rep(ifelse(size > 1e-9 * sqrt(n), 1 / size, 0), each = n)
    }
    Reduce("+", lapply(units, function(unit) drop(crossprod(unit, e))^2))
  }
  ssr <- sum(e^2) - unlist(lapply(split(places, seq_along(places) %/% 100), gains))
  sort(c(breaks, places[first_least(ssr, model$rounding + 1e-12 * sum(e^2))]))
}

# Follows `step` until it comes back to where it has been.
settle <- function(breaks, step) {
  visited <- character()
  while (!toString(breaks) %in% visited) {
    visited <- c(visited, toString(breaks))
    breaks <- step(breaks)
  }
  breaks
}

# A function of dates that works each answer out once.
remembering <- function(f) {
  answers <- new.env()
  function(...) {
    key <- paste(vapply(list(...), toString, ""), "|", collapse = "")
    if (is.null(answers[[key]])) answers[[key]] <- f(...)
    answers[[key]]
  }
}

partitions <- function(model, max_breaks) {
  y <- model$y
  X <- model$X
  Z <- model$Z
  if (is.null(Z)) return(pure_partitions(model, y, X, max_breaks))
  holding <- function(delta, count) pure_partitions(model, drop(y - Z %*% delta), X, count)[[count + 1]]
  given_z <- remembering(function(breaks, count) {
    holding(utils::tail(coefficients_of(span(design_at(model, breaks)), y), ncol(Z)), count)
  })
  one_more <- remembering(function(breaks) best_addition(model, breaks))
  best <- function(options) {
    options <- options[do.call(order, as.data.frame(do.call(rbind, options)))]
    options[[first_least(vapply(options, ssr_at, 0, model = model), model$rounding)]]
  }
  improve <- function(breaks) {
    moves <- lapply(seq_along(breaks), function(i) one_more(breaks[-i]))
    best(c(list(breaks, given_z(breaks, length(breaks))), moves))
  }
  # Bai and Perron start from the coefficients of X in a fit where Z breaks too.
  after_everything <- function(breaks) {
    blocks <- broken_design(X, NULL, breaks)
    slopes <- lapply(segment_rows(length(y), breaks), function(rows) {
      shortest_solution(cbind(X, Z)[rows, ], y[rows])[seq_len(ncol(X))]
    })
    holding(coefficients_of(span(Z), y - blocks %*% unlist(slopes)), length(breaks))
  }
  everything <- if (model$trim > ncol(X) + ncol(Z)) pure_partitions(model, y, cbind(X, Z), max_breaks)
  found <- list(numeric())
  for (count in 1:max_breaks) {
    unbroken <- given_z(numeric(), count)
    first <- if (is.null(everything)) unbroken else after_everything(everything[[count + 1]])
    iterated <- settle(first, function(breaks) given_z(breaks, count))
    starts <- c(list(unbroken, given_z(found[[count]], count), iterated), everything[count + 1])
    found[[count + 1]] <- best(lapply(unique(starts), settle, improve))
  }
  found
}

# Of all least-squares solutions, that of least length.
shortest_solution <- function(X, y) {
  parts <- svd(X)
  kept <- parts$d > 1e-10 * sqrt(nrow(X))
  parts$v[, kept, drop = FALSE] %*% (crossprod(parts$u[, kept, drop = FALSE], y) / parts$d[kept])
}
