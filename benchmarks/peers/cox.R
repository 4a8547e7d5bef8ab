# One coxph for each column of the memberships.
suppressMessages(library(survival))
trial <- read.csv("trial.csv")
members <- as.matrix(read.csv("members.csv")) == 1
seconds <- system.time(log_hr <- suppressWarnings(apply(members, 2, function(inside) {
  coef(coxph(Surv(time, event) ~ arm, trial[inside, ]))[[1]]
})))[["elapsed"]]
write.csv(data.frame(seconds, log_hr), "found.csv", row.names = FALSE)
