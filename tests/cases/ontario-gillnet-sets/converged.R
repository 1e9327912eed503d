# Writes converged.csv: lme4's index for sets.csv with its presence part run to the optimum. Run it in this folder.
# The fit behind expected.csv stopped short: its log-likelihood is -1743.9624, and lme4's best is -1743.9590.
library(lme4)
sets <- transform(read.csv("sets.csv"), year = factor(year), week = factor(week))
terms <- sub("cpe", "", jsonlite::read_json("expected.json")$formula)
positive <- lmer(as.formula(paste("log(cpe)", terms)), sets[sets$cpe > 0, ])

# glmer's own optimizers use no gradients, and are very slow in 45 dimensions. So give its deviance to nlminb,
# with the coefficients measured in standard errors from a rough fit.
caught <- as.formula(paste("cpe > 0", terms))
rough <- glmer(caught, sets, binomial, nAGQ = 0)
deviance <- glmer(caught, sets, binomial, devFunOnly = TRUE, control = glmerControl(tolPwrss = 1e-12))
root <- t(chol(as.matrix(vcov(rough))))
coefficients <- function(point) fixef(rough) + drop(root %*% point[-(1:3)])
best <- nlminb(
  c(getME(rough, "theta"), numeric(ncol(root))),
  function(point) deviance(c(abs(point[1:3]), coefficients(point))),
  scale = c(rep(10, 3), rep(1, ncol(root))), control = list(rel.tol = 1e-9)
)
print(-best$objective / 2, digits = 10)

cells <- expand.grid(basin = c("central", "west"), year = levels(sets$year))
x <- model.matrix(nobars(as.formula(terms)), transform(
  cells,
  set_type = factor("bottom", c("bottom", "canned")), hypoxia = factor("no", c("no", "yes")),
  depth_m = mean(sets$depth_m), secchi_m = mean(sets$secchi_m)
))
p <- plogis(drop(x %*% coefficients(best$par)))
cells$index <- signif(p * exp(drop(x %*% fixef(positive)) + sigma(positive)^2 / 2), 6)
write.csv(cells[c("year", "basin", "index")], "converged.csv", row.names = FALSE, quote = FALSE)
