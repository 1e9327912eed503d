# Simulates tows.csv, and writes glmmTMB's answers for it to expected.json. Run it in this folder.
library(glmmTMB)
set.seed(20)

tows <- expand.grid(station = 1:24, visit = 1:3, year = 2011:2016)
n <- nrow(tows)
tows$basin <- ifelse(tows$station <= 10, "west", "central")
tows$week <- sample(36:40, n, replace = TRUE)
tows$gear <- sample(c("otter", "beam"), n, replace = TRUE)
tows$depth_m <- round(runif(n, 4, 22), 1)
tows$hours <- round(runif(n, 0.3, 1.5), 2)
effect <- function(sd, ...) {
  group <- interaction(..., drop = TRUE)
  rnorm(nlevels(group), 0, sd)[group]
}
eta <- with(tows, 1.5 + effect(0.5, year, basin) + 0.5 * (gear == "otter") - 0.06 * depth_m +
  effect(0.5, station) + effect(0.35, year, week))
tows$count <- rnbinom(n, mu = exp(eta) * tows$hours, size = 1.2)
tows$kg <- round(rgamma(n, shape = 2 * tows$count, rate = 8), 3)
tows$cpe <- round(tows$kg / tows$hours, 4)
tows$visit <- NULL
write.csv(tows, "tows.csv", row.names = FALSE, quote = FALSE)

for (name in c("year", "week", "station")) tows[[name]] <- factor(tows[[name]])
caught <- tows[tows$count > 0, ]

# One part's answers, and its predictor in each cell with the other covariates at their reference.
part <- function(response, terms, data, family, reml = FALSE) {
  formula <- as.formula(paste(response, "~", terms))
  fit <- glmmTMB(formula, data, family = family, REML = reml)
  stopifnot(fit$fit$convergence == 0, fit$sdr$pdHess)
  cells <- expand.grid(basin = c("central", "west"), year = levels(tows$year))
  cells <- transform(cells, gear = factor("beam", c("beam", "otter")), depth_m = mean(tows$depth_m), hours = 1)
  x <- model.matrix(lme4::nobars(as.formula(paste("~", terms))), cells)
  list(
    log_likelihood = as.numeric(logLik(fit)), parameters = attr(logLik(fit), "df"), sigma = sigma(fit),
    coefficients = as.list(fixef(fit)$cond), variances = lapply(VarCorr(fit)$cond, c),
    eta = c(x %*% fixef(fit)$cond), variance = unname(rowSums((x %*% vcov(fit)$cond) * x))
  )
}
answer <- function(family, response, terms, parts, index, log_se) {
  parts <- lapply(parts, function(each) each[c("log_likelihood", "coefficients", "variances")])
  list(family = family, formula = paste(response, "~", terms), parts = parts, index = index, log_se = log_se)
}
single <- function(family, response, terms, fit, name = "catch", shift = 0, added = 0) {
  index <- exp(fit$eta + shift) - added
  answer(family, response, terms, setNames(list(fit), name), index, sqrt(fit$variance) * (index + added) / index)
}
delta <- function(family, response, terms, presence, positive, shift = 0) {
  p <- plogis(presence$eta)
  answer(
    family, response, terms, list(presence = presence, positive = positive),
    p * exp(positive$eta + shift), sqrt(positive$variance + (1 - p)^2 * presence$variance)
  )
}

crossed <- "year * basin + gear + depth_m + (1 | station) + (1 | year:week)"
with_effort <- paste(crossed, "+ offset(log(hours))")
nested <- "0 + year + basin + gear * log(depth_m) + (1 | station/year) + offset(log(hours))"
plain <- "year + basin/gear + depth_m + I(depth_m^2)"
presence <- part("count > 0", crossed, tows, binomial)
lognormal <- part("log(cpe)", crossed, caught, gaussian, reml = TRUE)
plus_one <- part("log(cpe + 1)", crossed, tows, gaussian, reml = TRUE)

answers <- list(
  delta("delta-lognormal", "cpe", crossed, presence, lognormal, lognormal$sigma^2 / 2),
  single("lognormal", "cpe", crossed, lognormal, "positive", lognormal$sigma^2 / 2),
  single("log-plus-one", "log(cpe + 1)", crossed, plus_one, shift = plus_one$sigma^2 / 2, added = 1),
  delta("delta-gamma", "kg", with_effort, presence, part("kg", with_effort, caught, Gamma("log"))),
  single("tweedie", "kg", with_effort, part("kg", with_effort, tows, tweedie)),
  single("tweedie", "cpe", plain, part("cpe", plain, tows, tweedie)),
  single("negative-binomial", "count", with_effort, part("count", with_effort, tows, nbinom2)),
  single("negative-binomial", "count", nested, part("count", nested, tows, nbinom2))
)
ml <- part("log(cpe)", crossed, caught, gaussian)[c("log_likelihood", "parameters")]
jsonlite::write_json(
  list(glmmTMB = format(packageVersion("glmmTMB")), lognormal_ml = c(ml, formula = paste("cpe ~", crossed)), answers = answers),
  "expected.json",
  auto_unbox = TRUE, digits = I(8), pretty = TRUE
)
