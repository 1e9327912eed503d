"""The terms of the negative log-likelihood. Each function returns their sum, and adds their derivatives."""

from math import erfc, exp, lgamma, log, pi, sqrt

import numpy as np

from assessment.catch_at_age.kernel.elementary import quick_log
from assessment.catch_at_age.kernel.layout import NormalTerms, Observations, Work
from assessment.compiling import kernel_part

TINY = 1e-100  # keeps 0 / 0 out of years with no fishing
NEXT = np.uint64(1)  # keeps a position unsigned, so that it is never tested for being negative


@kernel_part
def _below(z: float) -> tuple[float, float]:
    """-log Phi(z), and phi(z) / Phi(z). Far down the tail, where Phi underflows, by its asymptotic series."""
    log_density = -0.5 * (z * z + log(2 * pi))
    if z < -30:
        y = 1 / (z * z)
        ratio = -z / (1 - y * (1 - 3 * y * (1 - 5 * y * (1 - 7 * y))))
        return log(ratio) - log_density, ratio
    probability = 0.5 * erfc(-z / sqrt(2.0))
    return -log(probability), exp(log_density) / probability


@kernel_part
def _censor(terms: NormalTerms, work: Work, term: int) -> float:
    """Put -log Phi(residual / SD) in the place of a term's normal density. Returns the change in nll."""
    sd_slot = terms.sd_slot[term]
    sd = work.exp_value[sd_slot] / sqrt(terms.weight[term])
    z = work.residual[term] / sd
    nll, ratio = _below(z)
    work.d_value[sd_slot] += ratio * z - (1 - z * z)
    work.residual[term], work.d_residual[term] = -ratio * sd, -ratio / sd
    work.information[term] = ratio * (ratio + z)
    change = nll - work.term_nll[term]
    work.term_nll[term] = nll
    return change


@kernel_part
def normal_nll(terms: NormalTerms, work: Work) -> float:
    """The sum of log(SD sqrt(2 pi)) + residual^2 / (2 SD^2) over the terms, and the linear penalties."""
    for term in range(len(terms.offset)):
        work.residual[term] = terms.offset[term]
    for each in range(len(terms.slot)):
        work.residual[terms.term[each]] += terms.coefficient[each] * work.value[terms.slot[each]]
    nll, first, count = 0.0, np.uint64(0), np.uint64(len(terms.offset))
    while first < count:  # a run of terms with one SD at a time, so that the loop over them vectorizes
        sd_slot, d_log_sd, stop = terms.sd_slot[first], 0.0, first + NEXT
        while stop < count and terms.sd_slot[stop] == sd_slot:
            stop += NEXT
        log_sd, precision = work.value[sd_slot], 1 / work.exp_value[sd_slot] ** 2
        for at in range(first, stop):
            d_residual = work.residual[at] * terms.weight[at] * precision
            square = work.residual[at] * d_residual
            term_nll = terms.constant[at] + log_sd + 0.5 * square
            work.d_residual[at], work.term_nll[at] = d_residual, term_nll
            d_log_sd += 1 - square
            nll += term_nll
        work.d_value[sd_slot] += d_log_sd
        first = stop
    for number in range(len(terms.censored)):
        nll += _censor(terms, work, terms.censored[number])
    for each in range(len(terms.slot)):
        work.d_value[terms.slot[each]] += terms.coefficient[each] * work.d_residual[terms.term[each]]
    for each in range(len(terms.penalty_weight)):
        nll += terms.penalty_weight[each] * work.value[terms.penalty_slot[each]]
        work.d_value[terms.penalty_slot[each]] += terms.penalty_weight[each]
    return nll


@kernel_part
def _digamma(x: float) -> float:
    shift = 0.0
    while 0 < x < 12:
        shift -= 1 / x
        x += 1
    y = 1 / x**2
    return shift + log(x) - 0.5 / x - y * (1 / 12 - y * (1 / 120 - y * (1 / 252 - y * (1 / 240 - y / 132))))


@kernel_part
def _multinomial(observations: Observations, work: Work, number: int, with_nll: bool | np.bool_) -> None:
    """-n * sum of u * log(p / u)."""
    years, counts = len(work.row_sum), observations.counts
    for row in range(observations.composition_rows[number, 0], observations.composition_rows[number, 1]):
        for year in range(years):
            fitted, total = work.fitted[row, year] + TINY, work.row_sum[year]
            surplus = observations.sample_size[number, year] * fitted - counts[row, year] * total
            work.d_fitted[row, year] = surplus / (fitted * total)
        if with_nll:
            for year in range(years):
                share = (work.fitted[row, year] + TINY) / work.row_sum[year]
                work.composition_nll[number, year] -= counts[row, year] * quick_log(share)


@kernel_part
def _dirichlet_multinomial(observations: Observations, work: Work, number: int) -> None:
    """The linear form: the Dirichlet's parameters are dispersion * n * p."""
    first, stop = observations.composition_rows[number, 0], observations.composition_rows[number, 1]
    slot = observations.dispersion_slot[number]
    for year in range(len(work.row_sum)):
        size, total = observations.sample_size[number, year], work.row_sum[year]
        if size == 0:
            continue
        concentration = exp(work.value[slot]) * size
        nll, d_log_scale = lgamma(size + concentration) - lgamma(concentration), 0.0
        for row in range(first, stop):
            count, fitted = observations.counts[row, year], work.fitted[row, year] + TINY
            if count > 0:
                alpha = concentration * fitted / total
                nll += lgamma(alpha) - lgamma(count + alpha)
                d_log_alpha = alpha * (_digamma(alpha) - _digamma(count + alpha))
                work.d_fitted[row, year] = d_log_alpha / fitted
                d_log_scale += d_log_alpha
        for row in range(first, stop):
            work.d_fitted[row, year] -= d_log_scale / total
        work.d_value[slot] += d_log_scale + concentration * (
            _digamma(size + concentration) - _digamma(concentration)
        )
        work.composition_nll[number, year] += nll


@kernel_part
def composition_nll(observations: Observations, work: Work, with_nll: bool | np.bool_) -> float:
    """The gradient needs no logarithms, so a caller who wants only that passes `with_nll` false."""
    nll, years = 0.0, len(work.row_sum)
    for number in range(len(observations.composition_rows)):
        for year in range(years):
            work.row_sum[year] = TINY
            work.composition_nll[number, year] = observations.composition_constant[number, year]
        for row in range(observations.composition_rows[number, 0], observations.composition_rows[number, 1]):
            for year in range(years):
                work.row_sum[year] += work.fitted[row, year]
        if observations.is_dirichlet[number]:
            _dirichlet_multinomial(observations, work, number)
        else:
            _multinomial(observations, work, number, with_nll)
        for year in range(years):
            nll += work.composition_nll[number, year]
    return nll
