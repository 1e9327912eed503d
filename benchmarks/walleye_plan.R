# Fits walleye_plan.cpp and writes its timings as JSON. fit_beside_tmb.py runs it:
#   Rscript walleye_plan.R CASE_FOLDER STOCK_JSON TEMPLATE REPEATS RESULT_JSON
suppressMessages(library(TMB))
arguments <- commandArgs(trailingOnly = TRUE)
read_records <- function(table) read.csv(file.path(arguments[1], "records", table, "simulated.csv"))
stock <- jsonlite::read_json(arguments[2])
repeats <- as.integer(arguments[4])

setwd(dirname(arguments[3]))
model <- tools::file_path_sans_ext(basename(arguments[3]))
invisible(compile(basename(arguments[3]), flags = "-O2", safebounds = FALSE, framework = "TMBad"))
dyn.load(dynlib(model))

totals <- read_records("annual_totals")
at_age <- read_records("annual_at_age")
biology <- read_records("biology")
all_series <- c(stock$fleets, stock$surveys, stock$recruit_surveys)
n_fleets <- length(stock$fleets)
n_aged <- n_fleets + length(stock$surveys)
years <- stock$first_year:max(totals$year)
ages <- stock$ages[[1]]:stock$ages[[2]]
totals$s <- match(totals$series, names(all_series))
totals$y <- match(totals$year, years)

selectivity_index <- array(-1L, c(n_aged, length(years), length(ages)))
for (s in seq_len(n_aged)) {
  form <- all_series[[s]]$selectivity
  from_the_start <- list(year = years[1], ages = setdiff(ages, form$reference_age))
  for (change in c(list(from_the_start), form$changes)) {
    for (age in unlist(change$ages)) {
      selectivity_index[s, years >= change$year, ages == age] <- max(selectivity_index) + 1L
    }
  }
}
q_index <- matrix(-1L, length(all_series), length(years))
for (s in seq_along(all_series)) {
  span <- min(totals$y[totals$s == s]):max(totals$y[totals$s == s])
  q_index[s, span] <- max(q_index) + seq_along(span)
}

fished <- totals[totals$s <= n_fleets, ]
effort <- matrix(0, length(years), n_fleets)
effort[cbind(fished$y, fished$s)] <- fished$effort
spawning_kg <- matrix(0, length(years), length(ages))
spawning_kg[cbind(match(biology$year, years), match(biology$age, ages))] <- biology$weight_kg * biology$maturity
shares <- matrix(0, nrow(totals), length(ages))
row <- match(paste(at_age$series, at_age$year), paste(totals$series, totals$year))
shares[cbind(row, match(at_age$age, ages))] <- at_age$value
aged <- rowSums(shares) > 0
shares[aged, ] <- shares[aged, ] / rowSums(shares)[aged]

setting <- function(pick) unname(sapply(all_series, function(each) if (is.null(pick(each))) 0 else pick(each)))
data <- list(
  natural_mortality = stock$natural_mortality, n_fleets = n_fleets, n_aged = n_aged,
  recruit_lag = ages[1] - stock$recruit_surveys[[1]]$age, effort = effort, spawning_kg = spawning_kg,
  selectivity_index = selectivity_index, q_index = q_index,
  timing = setting(function(each) each$timing),
  total_weight = setting(function(each) each$total$weight),
  walk_weight = setting(function(each) each$catchability$weight),
  series = totals$s - 1L, year = totals$y - 1L,
  sample_size = setting(function(each) each$at_age$sample_size)[totals$s] * aged,
  shares = shares, log_total = log(totals$total)
)

# Starts of the right size: a steady stock that gives the mean catch at F = 0.2, and each series' q to match.
start_f <- 0.2
start_z <- start_f + stock$natural_mortality
abundance <- sum(fished$total) / length(years) / (start_f / start_z * (1 - exp(-start_z)))
recruits <- abundance * (1 - exp(-start_z))
log_q <- unlist(lapply(seq_along(all_series), function(s) {
  own <- totals[totals$s == s, ]
  level <- if (s <= n_fleets) {
    start_f * sum(own$total) / sum(fished$total) / own$effort
  } else {
    own$total / if (s <= n_aged) abundance * exp(-data$timing[s] * start_z) else recruits
  }
  rep(mean(log(level)), sum(q_index[s, ] >= 0))
}))
start <- list(
  log_recruits = rep(log(recruits), length(years) + data$recruit_lag),
  log_initial = log(recruits) - start_z * seq_len(length(ages) - 1),
  log_selectivity = rep(0, max(selectivity_index) + 1), log_q = log_q, log_shared_sd = log(0.3)
)

cpu_seconds <- function() sum(proc.time()[c("user.self", "sys.self")])
minimize <- function(tape, from) {
  nlminb(from, tape$fn, tape$gr, control = list(iter.max = 5000, eval.max = 10000))
}

run <- function() {
  gc()
  clock <- cpu_seconds()
  tape <- MakeADFun(data, start, DLL = model, silent = TRUE)
  clock <- c(clock, cpu_seconds())
  optimum <- minimize(tape, tape$par)
  clock <- c(clock, cpu_seconds())
  report <- sdreport(tape, optimum$par)
  clock <- c(clock, cpu_seconds())
  max_gradient <- max(abs(tape$gr(optimum$par)))

  # The last year's totals rise by a tenth, and the fit starts from its optimum on the same tape.
  tape$env$data$log_total <- data$log_total + log(1.1) * (totals$year == max(years))
  started <- cpu_seconds()
  refit <- minimize(tape, optimum$par)
  refit_seconds <- cpu_seconds() - started
  stopifnot(optimum$convergence == 0, refit$convergence == 0, report$pdHess, refit$objective != optimum$objective)
  list(
    objective = optimum$objective, n_parameters = length(optimum$par), max_gradient = max_gradient,
    last_ssb_kg_se = tail(report$sd[names(report$value) == "ssb_kg"], 1),
    seconds = clock[4] - clock[1], tape_seconds = diff(clock)[1], nlminb_seconds = diff(clock)[2],
    sdreport_seconds = diff(clock)[3], refit_seconds = refit_seconds
  )
}

runs <- replicate(repeats, run(), simplify = FALSE)
best <- runs[[which.min(sapply(runs, `[[`, "seconds"))]]
best$refit_seconds <- min(sapply(runs, `[[`, "refit_seconds"))
best$version <- as.character(packageVersion("TMB"))
jsonlite::write_json(best, arguments[5], auto_unbox = TRUE, digits = NA)
