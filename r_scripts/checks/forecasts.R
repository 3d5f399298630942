# pyregime's own reference code for simulated forecasts, on draws that Python shares.

describe_paths <- function(paths) {
  means <- colMeans(paths)
  cbind(means, sqrt(colMeans(sweep(paths, 2, means)^2)),
        t(apply(paths, 2, stats::quantile, c(0.025, 0.975))))
}

# `continue` turns a matrix of unit shocks, one future a row, into the series' futures.
# `normals` are such shocks, and `picks` are positions among the standardised residuals.
simulated_forecasts <- function(continue, standardized, normals, picks) {
  resampled <- matrix((standardized - mean(standardized))[picks], nrow(picks))
  list("forecast skeleton" = drop(continue(0 * normals[1, , drop = FALSE])),
       "forecast monte-carlo" = describe_paths(continue(normals)),
       "forecast bootstrap" = describe_paths(continue(resampled)))
}
