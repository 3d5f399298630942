# The data sets behind the reference values. lynx: Elton and Nicholson (1942), in R's datasets.
# RealInt: Garcia and Perron (1996), in strucchange.

datasets <- function() {
  found <- new.env()
  utils::data("RealInt", package = "strucchange", envir = found)
  list(lynx = log10(datasets::lynx), realint = as.vector(found$RealInt))
}
