# Fits state_space.cpp by nlminb, with standard errors, and writes its timings as JSON.
# state_space_beside_tmb.py runs it:  Rscript state_space.R TEMPLATE REPEATS STOCK_JSON
suppressMessages(library(TMB))
arguments <- commandArgs(trailingOnly = TRUE)
setwd(dirname(arguments[1]))
invisible(compile(basename(arguments[1]), flags = "-O2", safebounds = FALSE, framework = "TMBad"))
dyn.load(dynlib("state_space"))
stock <- jsonlite::fromJSON(arguments[3])

cpu_seconds <- function() sum(proc.time()[c("user.self", "sys.self")])
run <- function() {
  gc()
  began <- cpu_seconds()
  tape <- MakeADFun(stock$data, stock$start, random = c("log_n", "log_f"), DLL = "state_space", silent = TRUE)
  optimum <- nlminb(tape$par, tape$fn, tape$gr, control = list(iter.max = 5000, eval.max = 10000))
  report <- sdreport(tape, optimum$par, getReportCovariance = FALSE)
  list(
    seconds = cpu_seconds() - began, objective = optimum$objective, version = as.character(packageVersion("TMB")),
    log_ssb_se = report$sd[names(report$value) == "log_ssb"]
  )
}
runs <- replicate(as.integer(arguments[2]), run(), simplify = FALSE)
jsonlite::write_json(runs[[which.min(sapply(runs, `[[`, "seconds"))]], "result.json", auto_unbox = TRUE, digits = NA)
