# Rscript write_lockfile.R LOCKFILE LIBRARY PACKAGE...
# Has renv write the packages, with all that they depend on, as they are installed.

arguments <- commandArgs(trailingOnly = TRUE)
.libPaths(c(arguments[2], .libPaths()))
# Version 1 records names and versions only. "@CRAN@" leaves the choice of mirror to the user.
options(renv.lockfile.version = 1, renv.config.ppm.enabled = FALSE, renv.consent = TRUE)
lock <- renv::lockfile_create(
  project = tempdir(), libpaths = .libPaths(), packages = arguments[-(1:2)], prompt = FALSE
)
lock$R$Repositories <- list(CRAN = "@CRAN@")
invisible(renv::lockfile_write(lock, file = arguments[1]))
