# The peers' own calls, timed through the bridge.

setar_test <- function(y, draws) {
  tsDyn::setarTest(y, m = 3, thDelay = 0, trim = 0.15, nboot = draws, seed = 1)$Ftests[["1vs2"]]
}

# Seconds for one small call inside R, and its value.
inside_r <- function(y, repeats) {
  start <- proc.time()[["elapsed"]]
  for (i in seq_len(repeats)) d <- fracdiff::fdGPH(y)$d
  c((proc.time()[["elapsed"]] - start) / repeats, d)
}
