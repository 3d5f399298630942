# Rscript examine.R LIBRARY TO_LOAD TO_LIST
# Prints a line for each package: its name, its version, and why it does not load.

arguments <- commandArgs(trailingOnly = TRUE)
.libPaths(c(arguments[1], .libPaths()))
to_load <- strsplit(arguments[2], ",")[[1]]

for (package in c(to_load, strsplit(arguments[3], ",")[[1]])) {
  version <- suppressWarnings(utils::packageDescription(package, fields = "Version"))
  problem <- ""
  if (is.na(version)) {
    version <- ""
  } else if (package %in% to_load) {
    loaded <- tryCatch(suppressMessages(loadNamespace(package)), error = identity)
    if (inherits(loaded, "error")) problem <- gsub("\\s+", " ", conditionMessage(loaded))
  }
  writeLines(paste("package", package, version, problem, sep = "\t"))
}
