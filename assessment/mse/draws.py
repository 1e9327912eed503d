"""Which of the fit's possible parameters each run takes as the truth."""

from collections.abc import Callable

import numpy as np

from assessment.arrays import Floats
from assessment.catch_at_age.fit import Fit
from assessment.errors import AssessmentError
from assessment.mse.loop import Simulation
from assessment.posterior.posterior import Posterior
from assessment.streams import stream


def choose_draws(simulation: Simulation, fit: Fit, sample: Callable[[], Posterior]) -> tuple[Floats, int]:
    """A draw for each run, as far as they go, and how many were passed over for their Ricker curve."""
    study, chosen, passed_over = simulation.study, [], 0
    for draw in _candidates(simulation, fit, sample):
        if simulation.truth_at(draw):
            chosen.append(draw)
        else:
            passed_over += 1
        if len(chosen) == study.runs:
            break
    if not chosen or passed_over > max(len(chosen), 10):
        raise AssessmentError(
            "In most draws the Ricker curve has no unfished equilibrium, so the records say too little "
            'about recruitment. With parameters = "estimate" under [errors], all runs have one curve.'
        )
    return np.array(chosen), passed_over


def _candidates(simulation: Simulation, fit: Fit, sample: Callable[[], Posterior]) -> Floats:
    study, model, estimates = simulation.study, fit.model, fit.estimates
    random, best = stream(study.seed, "draws"), estimates.optimum.parameters
    if study.errors.parameters == "estimate":
        return best[None]
    if study.errors.parameters == "normal":
        assert estimates.root is not None
        deviates = [random.standard_normal(len(best)) @ estimates.root for _ in range(2 * study.runs + 10)]
        return np.clip(best + deviates, model.lower, model.upper)
    posterior = sample()
    if not posterior.converged:
        raise AssessmentError(
            f'The posterior has not converged. {posterior.problems} Or set parameters = "normal" under '
            "[errors] in the study, to draw from the fit's covariance."
        )
    return random.permutation(posterior.draws.pooled)
