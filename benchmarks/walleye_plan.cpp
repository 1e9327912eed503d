// The Walleye Management Plan's catch-at-age model in TMB: the peer that percid's fit is timed beside.
// Series are numbered fleets first, then surveys, then recruit surveys. Every index starts at 0.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_SCALAR(natural_mortality);
  DATA_INTEGER(n_fleets);
  DATA_INTEGER(n_aged);             // fleets and surveys
  DATA_INTEGER(recruit_lag);        // years from a recruit survey to the first age
  DATA_MATRIX(effort);              // year x fleet
  DATA_MATRIX(spawning_kg);         // year x age
  DATA_IARRAY(selectivity_index);   // series x year x age; -1 at the reference age
  DATA_IMATRIX(q_index);            // series x year; -1 outside the series' years
  DATA_VECTOR(timing);
  DATA_VECTOR(total_weight);
  DATA_VECTOR(walk_weight);
  DATA_IVECTOR(series);             // this and the rest: one entry for each observed total
  DATA_IVECTOR(year);
  DATA_VECTOR(sample_size);         // 0 where no fish were aged
  DATA_MATRIX(shares);
  DATA_VECTOR(log_total);
  DATA_UPDATE(log_total);           // a refit then needs no new tape

  PARAMETER_VECTOR(log_recruits);
  PARAMETER_VECTOR(log_initial);
  PARAMETER_VECTOR(log_selectivity);
  PARAMETER_VECTOR(log_q);
  PARAMETER(log_shared_sd);

  int n_years = spawning_kg.rows(), n_ages = spawning_kg.cols(), plus = n_ages - 1;
  vector<Type> free_selectivity = exp(log_selectivity), q = exp(log_q);
  Type shared_sd = exp(log_shared_sd);
  auto selectivity = [&](int s, int y, int a) {
    int i = selectivity_index(s, y, a);
    return i < 0 ? Type(1) : free_selectivity(i);
  };

  array<Type> fleet_f(n_fleets, n_years, n_ages);
  matrix<Type> z(n_years, n_ages), survival(n_years, n_ages), numbers(n_years + 1, n_ages);
  numbers.setZero();
  for (int a = 1; a < n_ages; a++) numbers(0, a) = exp(log_initial(a - 1));
  for (int y = 0; y <= n_years; y++) numbers(y, 0) = exp(log_recruits(y));
  for (int y = 0; y < n_years; y++) {
    for (int a = 0; a < n_ages; a++) z(y, a) = natural_mortality;
    for (int s = 0; s < n_fleets; s++) {
      Type f = q(q_index(s, y)) * effort(y, s);
      for (int a = 0; a < n_ages; a++) {
        fleet_f(s, y, a) = f * selectivity(s, y, a);
        z(y, a) += fleet_f(s, y, a);
      }
    }
    for (int a = 0; a < n_ages; a++) {
      survival(y, a) = exp(-z(y, a));
      numbers(y + 1, a < plus ? a + 1 : plus) += numbers(y, a) * survival(y, a);
    }
  }

  Type objective = 0;
  vector<Type> total_sd = shared_sd / sqrt(total_weight), walk_sd = shared_sd / sqrt(walk_weight);
  vector<Type> predicted(n_ages);
  for (int i = 0; i < series.size(); i++) {
    int s = series(i), y = year(i);
    if (s >= n_aged) {
      objective -= dnorm(log_total(i), log_q(q_index(s, y)) + log_recruits(y + recruit_lag), total_sd(s), true);
      continue;
    }
    for (int a = 0; a < n_ages; a++) {
      predicted(a) = s < n_fleets
          ? numbers(y, a) * (1 - survival(y, a)) / z(y, a) * fleet_f(s, y, a)
          : numbers(y, a) * exp(-timing(s) * z(y, a)) * selectivity(s, y, a) * q(q_index(s, y));
    }
    Type log_sum = log(predicted.sum());
    objective -= dnorm(log_total(i), log_sum, total_sd(s), true);
    for (int a = 0; a < n_ages; a++) {
      if (shares(i, a) > 0) {
        objective -= sample_size(i) * shares(i, a) * (log(predicted(a)) - log_sum - log(shares(i, a)));
      }
    }
  }
  for (int s = 0; s < q_index.rows(); s++) {
    for (int y = 1; y < n_years; y++) {
      if (q_index(s, y - 1) >= 0 && q_index(s, y) >= 0) {
        objective -= dnorm(log_q(q_index(s, y)), log_q(q_index(s, y - 1)), walk_sd(s), true);
      }
    }
  }

  // The quantities whose standard errors a release needs.
  vector<Type> abundance(n_years), ssb_kg(n_years), terminal(2 * n_ages + 1);
  for (int y = 0; y < n_years; y++) {
    abundance(y) = numbers.row(y).sum();
    ssb_kg(y) = (numbers.row(y).array() * spawning_kg.row(y).array()).sum();
  }
  for (int a = 0; a < n_ages; a++) {
    terminal(a) = numbers(n_years, a);
    terminal(n_ages + a) = z(n_years - 1, a) - natural_mortality;
  }
  terminal(2 * n_ages) = exp(log_recruits(n_years + 1));
  ADREPORT(abundance);
  ADREPORT(ssb_kg);
  ADREPORT(terminal);
  return objective;
}
