# The outcome models of Bornkamp et al.: per arm, a lasso and a forest of 500 trees, stacked by
# inner 10-fold validation. Predicts the patients of one `fold` of ten.
suppressMessages({ library(glmnet); library(ranger) })
settings <- read.csv("settings.csv")
trial <- read.csv("trial.csv")
x <- as.matrix(read.csv("x.csv"))
set.seed(1)

both_learners <- function(known, new) {
  lasso <- cv.glmnet(x[known, ], trial$y[known])
  forest <- ranger(x = x[known, ], y = trial$y[known], num.trees = 500, num.threads = settings$threads)
  cbind(predict(lasso, x[new, ], s = "lambda.min"),
        predict(forest, x[new, ], num.threads = settings$threads)$predictions)
}

stacked <- function(known, new) {
  inner <- sample(rep_len(1:10, length(known)))
  tried <- matrix(0, length(known), 2)
  for (part in 1:10) tried[inner == part, ] <- both_learners(known[inner != part], known[inner == part])
  gap <- tried[, 1] - tried[, 2]
  weight <- min(1, max(0, sum(gap * (trial$y[known] - tried[, 2])) / sum(gap^2)))
  drop(both_learners(known, new) %*% c(weight, 1 - weight))
}

fold <- sample(rep_len(1:10, nrow(trial)))
prediction <- rep(NA, nrow(trial))
seconds <- system.time(for (arm in 0:1) {
  new <- which(fold == settings$fold)
  own <- trial$arm[new] == arm
  prediction[new[own]] <- stacked(which(fold != settings$fold & trial$arm == arm), new)[own]
})[["elapsed"]]
write.csv(data.frame(seconds, prediction), "found.csv", row.names = FALSE)
