# pyregime's own reference code for ties: values that differ only by rounding error are equal.

# The distance up to which two values are tied, from the range of the central nine tenths.
tie_tolerance <- function(x) {
  outliers <- ceiling((length(x) - 2) / 20)
  ends <- sort(x)[c(1 + outliers, length(x) - outliers)]
  min(max(1e-10 * diff(ends), 8 * .Machine$double.eps * abs(ends)), 1e-8 * diff(ends))
}

# Each value raised to the largest that it ties with. order() then keeps ties in time order.
merge_ties <- function(x) {
  sorted <- sort(x)
  tops <- sorted[c(diff(sorted) > tie_tolerance(x), TRUE)]
  tops[1 + findInterval(x, tops, left.open = TRUE)]
}

# Whether each value lies above a threshold, and does not just tie with it.
is_above <- function(x, threshold) x > threshold + tie_tolerance(x)
