"""DIC, Wilberg's approximate Bayes factors and leave-one-out prediction, and weights from each."""

from dataclasses import dataclass
from math import log10, sqrt

import numpy as np
from scipy.special import logsumexp, softmax

from assessment.arrays import Floats
from assessment.catch_at_age.design.model import Model
from assessment.catch_at_age.fit import Fit
from assessment.catch_at_age.values import evaluated
from assessment.comparison.importance import leave_one_out
from assessment.comparison.likelihood import DataTerms
from assessment.estimation.mixing import ess_of_mean
from assessment.posterior.posterior import Posterior

HIGHEST_PARETO_K = 0.7
STACKING_TOLERANCE, MAX_STACKING_STEPS = 1e-7, 50_000


@dataclass(frozen=True)
class Dic:
    """The deviance information criterion, with p_D, the effective number of parameters."""

    mean_deviance: float
    p_d: float  # from the deviance at the fit's estimates, as Berger and Wilberg took it
    p_d_at_mean: float  # from the deviance at the parameters' posterior mean
    mcse: float  # of `dic`

    @property
    def dic(self) -> float:
        """The posterior mean deviance plus p_D. Lower is better."""
        return self.mean_deviance + self.p_d


@dataclass(frozen=True)
class Loo:
    """Vectors have one value for each of the model's `DataTerms`."""

    elpd: Floats
    pareto_k: Floats
    p_loo: float
    highest_reliable_k: float

    @property
    def unreliable(self) -> int:
        """How many terms have a Pareto k too high for their estimate to be relied on."""
        return int((~(self.pareto_k <= self.highest_reliable_k)).sum())


def log_likelihoods(model: Model, parameters: Floats) -> Floats:
    """The log-likelihood of each record, without priors: (rows of `parameters`, terms)."""
    terms = DataTerms(model)
    return np.array([terms.log_likelihoods(work) for _, work in evaluated(model, parameters)])


def dic_of(posterior: Posterior) -> Dic:
    """DIC = mean(D) + p_D, where D = -2 log-likelihood of the records (Wilberg 2005; Berger 2011).

    p_D is mean(D) less D at the fit's estimates.
    """
    fit, draws = posterior.fit, posterior.draws.pooled
    points = np.vstack([fit.estimates.optimum.parameters, draws.mean(axis=0), draws])
    at_fit, at_mean, *rest = -2 * log_likelihoods(fit.model, points).sum(axis=1)
    deviances = np.reshape(rest, (*posterior.objective.shape, 1))
    mean = float(deviances.mean())
    return Dic(mean, mean - at_fit, mean - at_mean, 2 * deviances.std() / sqrt(ess_of_mean(deviances)[0]))


def log_evidence(fit: Fit) -> float:
    """Log of the likelihood times the priors at the estimates, which Wilberg's Bayes factors compare."""
    [(objective, _)] = evaluated(fit.model, fit.estimates.optimum.parameters[None])
    return float(DataTerms(fit.model).constants.sum() - objective)


def loo_of(posterior: Posterior) -> Loo:
    """Each term's expected log predictive density when it is left out, by Pareto-smoothed sampling."""
    values = log_likelihoods(posterior.fit.model, posterior.draws.pooled)
    count = len(values)
    densities = np.exp(values - values.max(axis=0)).reshape(*posterior.objective.shape, -1)
    efficiencies = np.nan_to_num(ess_of_mean(densities) / count, nan=1.0)
    elpd, pareto_k = np.array(list(map(leave_one_out, values.T, efficiencies))).T
    within_sample = logsumexp(values, axis=0, b=1 / count)
    highest = min(1 - 1 / log10(count), HIGHEST_PARETO_K)
    return Loo(elpd, pareto_k, float((within_sample - elpd).sum()), highest)


def standard_error_of_sum(values: Floats) -> float:
    """sqrt(n * variance), taking the n values as independent."""
    return sqrt(len(values) * values.var())


def stacking_weights(elpd: Floats) -> Floats:
    """The mixture of models that best predicts left-out terms (Yao and others 2018), from (models, terms)."""
    densities, weights = softmax(elpd, axis=0), np.full(len(elpd), 1 / len(elpd))
    for _ in range(MAX_STACKING_STEPS):
        # Expectation-maximization. The largest gain, less 1, bounds the score a term that is still to be had.
        gains = densities @ (1 / (weights @ densities)) / elpd.shape[1]
        weights *= gains
        if gains.max() < 1 + STACKING_TOLERANCE:
            break
    return weights / weights.sum()
