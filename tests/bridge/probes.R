# Functions for the bridge's tests to call.

echo <- function(...) list(...)
shape <- function(x) list(dim = dim(x), corner = x[1, ncol(x)])
oddities <- function() list(integer_na = NA_integer_, flag = TRUE, empty = numeric(), two = c("a", "b"))
noisy <- function() {
  print("printed")
  message("a message")
  warning("a warning")
  1
}
fail <- function() stop("a reason")
nap <- function(seconds) Sys.sleep(seconds)
answer <- function() getExportedValue("alpha", "answer")()
