import warnings

import numpy as np
import pytest
from scipy import optimize, signal, special, stats

from assessment.comparison.criteria import stacking_weights
from assessment.comparison.importance import leave_one_out
from assessment.estimation.mixing import ess_of_mean, mixing_of

pytestmark = pytest.mark.slow

with warnings.catch_warnings(action="ignore", category=FutureWarning):
    import arviz


def test_r_hat_and_effective_sizes():
    noise = np.random.default_rng(1).normal(size=(4, 1000))
    healthy = [signal.lfilter([1], [1, -correlation], noise) for correlation in (-0.3, 0, 0.5, 0.9)]
    sick = [noise + 0.3 * np.arange(4)[:, None], noise * np.arange(1, 5)[:, None], np.round(noise)]
    draws = np.stack([*healthy, *sick], axis=2)
    ours, each = mixing_of(draws), np.moveaxis(draws, 2, 0)
    assert ours.r_hat == pytest.approx([arviz.rhat(chains) for chains in each], rel=1e-6)
    for sizes, method in ((ours.ess_bulk, "bulk"), (ours.ess_tail, "tail"), (ess_of_mean(draws), "mean")):
        assert sizes == pytest.approx([arviz.ess(chains, method=method) for chains in each], rel=0.02)


def test_a_constant_has_no_r_hat():
    assert np.isnan(mixing_of(np.ones((4, 100, 1))).r_hat).all()


@pytest.mark.parametrize("outlier", [0.0, 2.0, 6.0])
def test_pareto_smoothing(outlier):
    values = stats.norm.logpdf(outlier, np.random.default_rng(2).normal(0, 0.7, 4000))
    log_weights, shape = arviz.psislw(-values, reff=0.8)
    assert leave_one_out(values, 0.8) == pytest.approx(
        (special.logsumexp(log_weights + values), float(shape))
    )


def test_stacking_finds_the_best_mixture():
    sample = np.random.default_rng(3).normal(0.3, 1.3, 300)
    elpd = np.array([stats.norm.logpdf(sample, mean) for mean in (-1, 1, 6)])
    share = optimize.minimize_scalar(lambda w: -np.log([w, 1 - w] @ np.exp(elpd[:2])).sum(), bounds=(0, 1)).x
    assert stacking_weights(elpd) == pytest.approx([share, 1 - share, 0], abs=2e-3)
