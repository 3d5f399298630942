# The peers' own calls, timed through the bridge.

setar_test <- function(y, draws) {
  tsDyn::setarTest(y, m = 3, thDelay = 0, trim = 0.15, nboot = draws, seed = 1)$Ftests[["1vs2"]]
}

process_id <- function() Sys.getpid()

# The median seconds of one small call inside R, and its value.
inside_r <- function(y, repeats) {
  seconds <- numeric(repeats)
  for (i in seq_len(repeats)) {
    start <- unclass(Sys.time())
    d <- fracdiff::fdGPH(y)$d
    seconds[i] <- unclass(Sys.time()) - start
  }
  c(stats::median(seconds), d)
}
