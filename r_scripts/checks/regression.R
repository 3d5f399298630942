# pyregime's own reference code for regressions at any level of the data. It confirms native
# results where an R package is at fault. It is not an established package.

# With a constant among the columns, the others are centred first, so that no digits are lost.
regress <- function(X, y) {
  X <- as.matrix(X)
  constant <- Position(function(j) all(X[, j] == X[1, j]) && X[1, j] != 0, seq_len(ncol(X)))
  back <- diag(ncol(X))
  offset <- numeric(ncol(X))
  if (!is.na(constant)) {
    centres <- replace(colMeans(X), constant, 0)
    back[constant, ] <- back[constant, ] - centres / X[1, constant]
    offset[constant] <- mean(y) / X[1, constant]
    X <- sweep(X, 2, centres)
    y <- y - mean(y)
  }
  decomposition <- qr(X, tol = 1e-13)
  if (decomposition$rank < ncol(X)) stop("the regressors are collinear")
  basis <- qr.Q(decomposition)
  influence <- back %*% backsolve(qr.R(decomposition), t(basis))
  e <- qr.resid(decomposition, y)
  list(coefficients = drop(back %*% qr.coef(decomposition, y)) + offset, residuals = e,
       ssr = sum(e^2), influence = influence, basis = basis)
}

# The sum of squared residuals of the first 1, 2, ... rows, by eliminating running cross-products.
prefix_ssr <- function(X, y) {
  columns <- cbind(X, y)
  k <- ncol(columns)
  sums <- matrix(list(), k, k)
  for (i in 1:k) for (j in i:k) sums[[i, j]] <- cumsum(columns[, i] * columns[, j])
  sizes <- lapply(1:k, function(i) sums[[i, i]])
  for (p in seq_len(k - 1)) {
    pivot <- sums[[p, p]]
    pivot[pivot <= 1e-12 * sizes[[p]]] <- Inf  # A collinear column explains nothing.
    for (i in (p + 1):k) {
      share <- sums[[p, i]] / pivot
      for (j in i:k) sums[[i, j]] <- sums[[i, j]] - share * sums[[p, j]]
    }
  }
  sums[[k, k]]
}

# The same for the rows from the first, the second, ... to the last.
suffix_ssr <- function(X, y) rev(prefix_ssr(X[nrow(X):1, , drop = FALSE], rev(y)))
