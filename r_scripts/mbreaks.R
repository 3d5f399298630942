# Adapters for mbreaks. It calls the regressors that break z, and the others x. Its front ends take
# only five trimmings, so the functions behind them are called.

source("reference/breaks_criteria.R", local = TRUE)

# mbreaks' search, and its statistics and intervals at given breaks.
searched <- function(y, X, Z, trim, max_breaks, cov_type, prewhiten) {
  n <- length(y)
  q <- ncol(X)
  p <- length(Z) / n
  # It does not centre the series, and its iteration stops at an absolute change in the SSR.
  unit <- stats::sd(y)
  has_constant <- function(columns) any(apply(columns, 2, function(x) all(x == x[1])))
  y <- cbind(y - has_constant(cbind(X, Z)) * mean(y)) / unit
  unbroken <- stats::lm.fit(cbind(Z, X), y)
  found <- if (p == 0) {
    mbreaks::dating(y, X, trim, max_breaks, q, n)
  } else {
    # Its own start lets Z break too, which a short segment cannot fit, and depends on Z's level.
    # At a finite maxi it would never end.
    centred <- scale(Z, center = has_constant(X), scale = FALSE)
    mbreaks::nldat(y, X, centred, trim, max_breaks, p, q, n, fixb = trim <= p + q, eps = 1e-12, maxi = Inf,
                   betaini = cbind(unbroken$coefficients[1:p]), printd = 0)
  }
  robust <- cov_type == "hac"
  hetvar <- cov_type != "nonrobust"
  sup_f <- function(k) {
    drop(mbreaks::pftest(y, X, k, q, n, found$datevec, prewhiten, robust, Z, p, 1, hetvar))
  }
  list(
    partitions = lapply(0:max_breaks, function(k) if (k) found$datevec[1:k, k] else numeric()),
    ssr = unit^2 * c(sum(unbroken$residuals^2), found$glb),
    sup_f = sup_f,
    one_more = function(breaks) {
      if (length(breaks) == 0) return(sup_f(1))
      mbreaks::spflp1(found$bigvec, breaks, length(breaks) + 1, y, X, trim, q, prewhiten, robust, Z, p, 1, hetvar)$maxf
    },
    bounds = function(breaks) {
      m <- length(breaks)
      if (m == 0) return(numeric())
      blocks <- mbreaks::diag_par(X, m, breaks)
      as.numeric(t(mbreaks::interval(y, X, blocks, breaks, q, m, robust, prewhiten, 1, 1, Z, p)[, 1:2, drop = FALSE]))
    }
  )
}

bai_perron <- function(y, X, n_breaks, criterion, critical, max_breaks, trim, cov_type, prewhiten,
                       partial, Z = NULL) {
  search <- searched(y, X, Z, trim, max_breaks, cov_type, prewhiten)
  fields <- chosen(y, X, Z, search$partitions, search$ssr, n_breaks, criterion, critical, search$one_more)
  c(fields, list(bounds = search$bounds(fields$breaks)))
}

break_tests <- function(y, X, max_breaks, trim, cov_type, prewhiten, partial, Z = NULL) {
  search <- searched(y, X, Z, trim, max_breaks, cov_type, prewhiten)
  fields <- list(sup_f = vapply(1:max_breaks, search$sup_f, 0),
                 sequential = vapply(search$partitions[-c(1, max_breaks + 1)], search$one_more, 0))
  if (anyNA(unlist(fields))) stop("mbreaks gives a statistic that is not a number")
  fields
}
