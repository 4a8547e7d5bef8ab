# Three endpoints in three groups as multiple marginal models: adjusted p-values and intervals.
suppressMessages({ library(multcomp); library(survival) })
settings <- read.csv("settings.csv")
trial <- read.csv("trial.csv")
groups <- list(rep(TRUE, nrow(trial)), trial$inside == 1, trial$inside == 0)

analyse <- function() {
  # Patients outside a group are marked as missing, which gives them a score of zero.
  within_group <- lapply(groups, function(inside) { part <- trial; part$arm[!inside] <- NA; part })
  models <- c(
    lapply(within_group, function(part) lm(y ~ arm, part, na.action = na.exclude)),
    lapply(within_group, function(part) glm(yes ~ arm, binomial, part, na.action = na.exclude)),
    lapply(within_group, function(part) {
      coxph(Surv(time, event) ~ arm, part, na.action = na.exclude, x = TRUE)
    })
  )
  names(models) <- paste0("m", seq_along(models))
  claims <- glht(do.call(mmm, models), mlf("arm = 0"))
  c(critical = attr(confint(claims)$confint, "calpha"), p = unname(summary(claims)$test$pvalues))
}

found <- t(sapply(seq_len(settings$repeats), function(seed) {
  set.seed(seed)
  seconds <- system.time(numbers <- suppressWarnings(analyse()))[["elapsed"]]
  c(seconds = seconds, numbers)
}))
write.csv(found, "found.csv", row.names = FALSE)
