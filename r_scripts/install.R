# Rscript install.R packages NAME,NAME LIBRARY REPOSITORY
# Rscript install.R locked LOCKFILE LIBRARY REPOSITORY
# An empty REPOSITORY means the CRAN mirror that this R is set up with.

arguments <- commandArgs(trailingOnly = TRUE)
target <- arguments[2]
private_library <- arguments[3]
.libPaths(c(private_library, .libPaths()))
options(warn = 1)

fail <- function(...) {
  writeLines(paste0("\npyregime: ", gsub("\\s+", " ", paste0(...))))
  quit(status = 1)
}

# Another R reads .Rprofile, so that nothing else that it does can change this one.
adopt_users_mirror <- function() {
  answer <- tempfile()
  wanted <- c("repos", "HTTPUserAgent", "download.file.method", "download.file.extra")
  question <- sprintf("base::saveRDS(base::.Options[%s], %s)", deparse1(wanted), deparse1(answer))
  # R's --no-init-file has emptied this variable, for every R that this one starts.
  profile <- Sys.getenv("PYREGIME_USER_RPROFILE")
  on.exit(Sys.setenv(R_PROFILE_USER = ""))
  if (nzchar(profile)) Sys.setenv(R_PROFILE_USER = profile) else Sys.unsetenv("R_PROFILE_USER")
  suppressWarnings(system2(file.path(R.home("bin"), "Rscript"), c("-e", shQuote(question)),
                           stdout = FALSE, stderr = FALSE, timeout = 120))
  if (file.exists(answer)) {
    options(Filter(Negate(is.null), readRDS(answer)))
  } else {
    writeLines("R does not start with your .Rprofile, so any mirror that it sets is not used.")
  }
}

choose_repositories <- function(given) {
  if (nzchar(given)) return(c(CRAN = given))
  adopt_users_mirror()
  configured <- unlist(getOption("repos"))
  unset <- configured == "@CRAN@"
  if (any(unset)) configured[unset] <- utils::getCRANmirrors(local.only = TRUE)$URL[1]
  configured
}

repositories <- choose_repositories(arguments[4])
options(repos = repositories)
offered <- tryCatch(suppressWarnings(utils::available.packages()), error = function(e) NULL)
if (NROW(offered) == 0) {
  fail("the package repository cannot be reached, or is empty. ",
       "Fix: connect to the network, or name a mirror with --repository.")
}

if (arguments[1] == "packages") {
  wanted <- strsplit(target, ",")[[1]]
  utils::install.packages(intersect(wanted, rownames(offered)), lib = private_library)
  absent <- setdiff(wanted, rownames(offered))
  if (length(absent) > 0) {
    fail("the repository has no ", toString(absent), " for R ", getRversion(), ".")
  }
} else {
  # Copies, not links into renv's cache, so that the library stands alone.
  options(renv.config.cache.enabled = FALSE, renv.config.ppm.enabled = FALSE, renv.consent = TRUE)
  tryCatch(
    renv::restore(project = tempdir(), lockfile = target, library = .libPaths(),
                  repos = repositories, prompt = FALSE),
    error = function(condition) fail(conditionMessage(condition))
  )
  for (record in renv::lockfile_read(target)$Packages) {
    found <- suppressWarnings(utils::packageDescription(record$Package, fields = "Version"))
    if (!identical(found, record$Version)) {
      fail(record$Package, " is at ", found, ", not ", record$Version, ".")
    }
  }
}
