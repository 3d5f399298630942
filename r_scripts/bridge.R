# The R end of the bridge: runs one function of one script and reports what happened.

scripts <- new.env()

start_bridge <- function(library) {
  scripts$library <- library
  scripts$other_libraries <- .libPaths()
  as.character(getRversion())
}

load_script <- function(path) {
  if (is.null(scripts[[path]])) {
    scope <- new.env(parent = globalenv())
    sys.source(path, scope, chdir = TRUE)
    scripts[[path]] <- scope
  }
  scripts[[path]]
}

# The version of a package, or the error that kept it from loading.
load_package <- function(package) {
  if (!isNamespaceLoaded(package)) {
    # Set each time, because R drops a library that does not exist yet.
    .libPaths(c(scripts$library, scripts$other_libraries))
  }
  tryCatch(
    getNamespaceVersion(suppressWarnings(suppressMessages(loadNamespace(package))))[[1]],
    error = identity
  )
}

# Only doubles, single strings and lists cross. As a double, an integer NA stays missing.
portable <- function(value) {
  if (is.null(value)) return(NULL)
  if (is.list(value)) return(lapply(value, portable))
  if (is.character(value)) {
    return(if (length(value) == 1) enc2utf8(paste(value)) else lapply(unname(value), portable))
  }
  if (!is.numeric(value) && !is.logical(value)) {
    stop("a value of class ", class(value)[1], " cannot be returned to Python")
  }
  doubles <- as.double(value)
  doubles[is.na(doubles)] <- NaN  # NA is a signalling NaN, which makes NumPy warn.
  if (length(dim(value)) > 1) array(doubles, unname(dim(value))) else doubles
}

handle_request <- function(request) {
  versions <- list()
  for (package in request$packages) {
    version <- load_package(package)
    if (inherits(version, "error")) {
      return(list(unavailable = package, error = conditionMessage(version)))
    }
    versions <- c(versions, version)
  }
  warnings <- character()
  tryCatch(
    withCallingHandlers(
      {
        routine <- get(request$name, load_script(request$script), inherits = FALSE)
        value <- portable(do.call(routine, request$arguments))
        list(value = value, warnings = as.list(unique(warnings)), versions = versions)
      },
      warning = function(condition) {
        warnings <<- c(warnings, trimws(conditionMessage(condition)))
        invokeRestart("muffleWarning")
      },
      message = function(condition) invokeRestart("muffleMessage")
    ),
    error = function(condition) list(error = trimws(conditionMessage(condition)))
  )
}
