# The data sets behind the reference values. lynx: Elton and Nicholson (1942), in R's datasets.
# RealInt: Garcia and Perron (1996), in strucchange.
# dem2gbp: Bollerslev and Ghysels (1996), in fGarch.

datasets <- function() {
  found <- new.env()
  utils::data("RealInt", package = "strucchange", envir = found)
  utils::data("dem2gbp", package = "fGarch", envir = found)
  list(dem2gbp = found$dem2gbp[[1]],
       lynx = log10(datasets::lynx), realint = as.vector(found$RealInt))
}
