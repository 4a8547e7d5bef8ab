# P(max |Z| >= t) by mvtnorm with its default settings, once for each of several seeds.
suppressMessages(library(mvtnorm))
settings <- read.csv("settings.csv")
correlation <- unname(as.matrix(read.csv("correlation.csv")))
limit <- rep(settings$t, nrow(correlation))
found <- t(sapply(seq_len(settings$repeats), function(seed) {
  set.seed(seed)
  seconds <- system.time(inside <- pmvnorm(-limit, limit, corr = correlation))[["elapsed"]]
  c(seconds = seconds, p = 1 - inside[[1]], error = attr(inside, "error"))
}))
write.csv(found, "found.csv", row.names = FALSE)
