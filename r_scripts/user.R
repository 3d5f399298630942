# Calls a function of a user's own script, read afresh so that an edit takes effect.

call_function <- function(path, name, positional, named) {
  scope <- new.env(parent = globalenv())
  sys.source(path, scope, chdir = TRUE)
  if (!is.function(scope[[name]])) stop("the script defines no function named ", name)
  do.call(scope[[name]], c(positional, named))
}
