# glmmTMB's fit of both parts of the gill-net case. Arguments: the case's folder, and how many times to fit.
suppressMessages(library(glmmTMB))
arguments <- commandArgs(trailingOnly = TRUE)
sets <- transform(read.csv(file.path(arguments[1], "sets.csv")), year = factor(year), week = factor(week))
terms <- sub("cpe", "", jsonlite::read_json(file.path(arguments[1], "expected.json"))$formula)

seconds <- Inf
for (attempt in seq_len(as.integer(arguments[2]))) {
  took <- system.time({
    presence <- glmmTMB(as.formula(paste("cpe > 0", terms)), sets, binomial)
    positive <- glmmTMB(as.formula(paste("log(cpe)", terms)), sets[sets$cpe > 0, ], REML = TRUE)
  })
  seconds <- min(seconds, took[["user.self"]] + took[["sys.self"]])
}
cat(jsonlite::toJSON(
  list(
    version = format(packageVersion("glmmTMB")), seconds = seconds,
    log_likelihoods = c(logLik(presence), logLik(positive))
  ),
  auto_unbox = TRUE, digits = NA
))
