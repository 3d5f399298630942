# strucchange's Wald statistic for one break, with sandwich's HC0 covariance.
wald <- function(y, X, point) {
  hc0 <- function(fit, ...) sandwich::vcovHC(fit, type = "HC0")
  list(wald = as.numeric(strucchange::Fstats(y ~ 0 + X, from = point, to = point, vcov. = hc0)$Fstats))
}
