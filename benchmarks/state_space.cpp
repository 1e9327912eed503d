// The state-space model of docs/methods/state-space.md as a TMB template, for state_space_beside_tmb.py.
// Keys are zero-based places in `theta`, and -1 means none. Tables are (year, age).
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_MATRIX(M); DATA_MATRIX(output_kg); DATA_MATRIX(f_before); DATA_MATRIX(m_before);
  DATA_IVECTOR(f_state); DATA_IVECTOR(f_sd); DATA_IVECTOR(n_sd); DATA_VECTOR(f_mean_shares);
  DATA_INTEGER(rho_key); DATA_MATRIX(lags);
  DATA_INTEGER(curve); DATA_IVECTOR(curve_keys); DATA_INTEGER(recruit_age);  // 0 walk, 1 Ricker, 2 Beverton-Holt
  // By series, of which the first is the catch.
  DATA_VECTOR(timing); DATA_IVECTOR(is_ssb); DATA_IVECTOR(pooled_from);
  DATA_IMATRIX(sd_key); DATA_IMATRIX(distance_key); DATA_IVECTOR(is_correlated);
  // By observation, in order of series, year and age.
  DATA_IVECTOR(series); DATA_IVECTOR(year); DATA_IVECTOR(age); DATA_VECTOR(log_value);
  DATA_IVECTOR(level_key); DATA_IVECTOR(power_key);
  PARAMETER_VECTOR(theta); PARAMETER_MATRIX(log_n); PARAMETER_MATRIX(log_f);

  int years = M.rows(), ages = M.cols(), states = log_f.cols();
  matrix<Type> F(years, ages), Z(years, ages);
  vector<Type> log_ssb(years), log_f_mean(years), log_recruits = log_n.col(0);
  for (int y = 0; y < years; y++) {
    Type ssb = 0, f_mean = 0;
    for (int a = 0; a < ages; a++) {
      F(y, a) = f_state(a) < 0 ? Type(0) : exp(log_f(y, f_state(a)));
      Z(y, a) = F(y, a) + M(y, a);
      ssb += exp(log_n(y, a) - f_before(y, a) * F(y, a) - m_before(y, a) * M(y, a)) * output_kg(y, a);
      f_mean += f_mean_shares(a) * F(y, a);
    }
    log_ssb(y) = log(ssb);
    log_f_mean(y) = log(f_mean);
  }

  Type nll = 0, rho = rho_key < 0 ? Type(0) : tanh(theta(rho_key));
  matrix<Type> steps(states, states);
  for (int i = 0; i < states; i++)
    for (int j = 0; j < states; j++) {
      steps(i, j) = exp(theta(f_sd(i)) + theta(f_sd(j)));
      for (int k = 0; k < asDouble(lags(i, j)); k++) steps(i, j) *= rho;
    }
  density::MVNORM_t<Type> f_step(steps);
  for (int y = 1; y < years; y++) {
    if (rho_key >= 0) nll += f_step(vector<Type>(log_f.row(y) - log_f.row(y - 1)));
    else for (int i = 0; i < states; i++) nll -= dnorm(log_f(y, i), log_f(y - 1, i), exp(theta(f_sd(i))), true);
    for (int a = 0; a < ages; a++) {
      Type mean = a ? log_n(y - 1, a - 1) - Z(y - 1, a - 1) : log_n(y - 1, 0);
      if (a == ages - 1) mean = log(exp(mean) + exp(log_n(y - 1, a) - Z(y - 1, a)));
      if (a == 0 && curve) {
        Type spawners = log_ssb(std::max(y - recruit_age, 0)), crowding = exp(theta(curve_keys(1)) + spawners);
        mean = theta(curve_keys(0)) + spawners - (curve == 1 ? crowding : log(1 + crowding));
      }
      nll -= dnorm(log_n(y, a), mean, exp(theta(n_sd(a))), true);
    }
  }

  vector<Type> miss(log_value.size());
  for (int i = 0; i < miss.size(); i++) {
    int s = series(i), y = year(i), a = age(i);
    Type level = level_key(i) < 0 ? Type(0) : theta(level_key(i)), seen = log_n(y, a) - timing(s) * Z(y, a);
    if (s == 0) {
      miss(i) = log_value(i) + level - log_n(y, a) - log(F(y, a) / Z(y, a) * (1 - exp(-Z(y, a))));
      continue;
    }
    if (is_ssb(s)) seen = log_ssb(y);
    else if (a == pooled_from(s))
      for (int b = a + 1; b < ages; b++) seen = log(exp(seen) + exp(log_n(y, b) - timing(s) * Z(y, b)));
    miss(i) = log_value(i) - level - (power_key(i) < 0 ? seen : exp(theta(power_key(i))) * seen);
  }
  // Errors that are correlated by distance form a Markov chain over the ages, so no matrix is needed.
  for (int i = 0; i < miss.size(); i++) {
    int s = series(i);
    Type sd = exp(theta(sd_key(s, age(i)))), mean = 0;
    if (is_correlated(s) && i && series(i - 1) == s && year(i - 1) == year(i)) {
      Type distance = 0;
      for (int a = age(i - 1); a < age(i); a++) distance += exp(theta(distance_key(s, a)));
      Type correlation = exp(log(0.5) * distance);
      mean = correlation * miss(i - 1) * sd / exp(theta(sd_key(s, age(i - 1))));
      sd *= sqrt(1 - correlation * correlation);
    }
    nll -= dnorm(miss(i), mean, sd, true);
  }
  ADREPORT(log_ssb); ADREPORT(log_f_mean); ADREPORT(log_recruits);
  return nll;
}
