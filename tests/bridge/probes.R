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

# It first creates `flag`, so that a test knows that the call has begun.
busy <- function(flag, how) {
  file.create(flag)
  switch(how,
    sleeping = Sys.sleep(600),
    looping = repeat NULL,
    compiled = stats::filter(numeric(3e6), rep(1, 1e6)),
    forked = {
      parallel::mcparallel(Sys.sleep(600), detached = TRUE)
      file.create(paste0(flag, ".forked"))
      Sys.sleep(600)
    }
  )
}
leave <- function() quit("no", status = 7)
segfault <- function() tools::pskill(Sys.getpid(), 11)
recurse <- function() recurse()
latin1 <- function() {
  text <- rawToChar(as.raw(c(0x63, 0x61, 0x66, 0xe9)))
  cat(text)
  warning(simpleWarning(text))
  stop(simpleError(text))
}
flood <- function() {
  for (line in 1:2000) cat(strrep("x", 1000), "\n")
  system("echo out; echo err >&2")
  signalCondition(simpleMessage("no restart"))
  readline("Continue? ")
}
surroundings <- function() {
  list(text = format(1.5), number = as.numeric("1.5"), sd = sd(1:3), first = head(4:6, 1))
}
described <- function(...) vapply(list(...), function(x) paste(deparse(x), collapse = ""), "")
awkward_names <- function() {
  accented <- iconv("caf\u00e9", "UTF-8", "latin1")
  list(
    named = setNames(list(1, 2), c(accented, NA)), frame = data.frame(a = 1:2),
    labelled = matrix(1:2, 1, dimnames = list("a", c("b", "c"))), lazy = seq_len(3), none = list()
  )
}
