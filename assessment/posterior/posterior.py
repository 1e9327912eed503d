"""A fit's posterior: its draws, what follows from them, and their convergence diagnostics."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from assessment.arrays import Floats
from assessment.catch_at_age.fit import Fit
from assessment.catch_at_age.terminal import stock_state
from assessment.catch_at_age.values import evaluated, reported
from assessment.checks import Check, listed
from assessment.errors import AssessmentError
from assessment.estimation.mixing import Mixing, mixing_of
from assessment.estimation.reported import REPORTED
from assessment.posterior.sampling import Draws, draw
from assessment.settings.posterior import PosteriorSettings
from assessment.state import StockState

# The largest R-hat and the smallest effective size. Among hundreds of parameters some miss 1.01 by chance.
FOR_ADVICE, FOR_PARAMETERS = (1.01, 400), (1.05, 100)
MAX_DIVERGENT_SHARE = 0.001
FAR_FROM_FIT = 1.5  # the ratio, either way, of the draws' median SSB to the fit's


@dataclass(frozen=True)
class Posterior:
    """Shapes use C chains and D draws."""

    fit: Fit
    settings: PosteriorSettings
    draws: Draws
    objective: Floats  # (C, D)
    yearly: Floats  # (C, D, REPORTED, areas, years)
    terminal: Floats  # (C, D, as in `StockState`)

    @cached_property
    def parameter_mixing(self) -> Mixing:
        return mixing_of(self.draws.parameters)

    @cached_property
    def advice_mixing(self) -> Mixing:
        """Of what the advice rests on: the terminal vector, and the last year's stock."""
        last_year = self.yearly[..., -1].reshape(*self.objective.shape, -1)
        return mixing_of(np.concatenate([self.terminal, last_year], axis=2))

    @cached_property
    def checklist(self) -> tuple[Check, ...]:
        return self._divergences(), self._parameters(), self._advice(), self._agreement()

    @property
    def converged(self) -> bool:
        return all(check.status != "fail" for check in self.checklist)

    @property
    def worst(self) -> tuple[float, float]:
        """The largest R-hat and the smallest effective size that the checklist saw."""
        r_hats, sizes = zip(_worst_of(self.parameter_mixing), _worst_of(self.advice_mixing), strict=True)
        return max(r_hats), min(sizes)

    @property
    def divergences(self) -> int:
        return int(self.draws.divergences.sum())

    @property
    def problems(self) -> str:
        return " ".join(check.message for check in self.checklist if check.status == "fail")

    def state(self) -> StockState:
        """The fit's state, with the draws in it if the settings ask for advice from them."""
        state = stock_state(self.fit)
        if not self.settings.advice:
            return state
        if not self.converged:
            raise AssessmentError(
                f"The posterior has not converged, so it gives no advice. {self.problems} "
                "With advice = false under [posterior], its diagnostics are published beside the "
                "delta method's advice."
            )
        return replace(state, draws=self.terminal.reshape(self.objective.size, -1))

    def _divergences(self) -> Check:
        count, transitions = self.divergences, self.objective.size * self.settings.thin
        if not count:
            return Check("divergences", "pass", "No transition diverged.")
        message = (
            f"{count} of {transitions:,} transitions diverged, so the chains may miss part of the posterior. "
            "Raise target_acceptance under [posterior], or fix an SD that the records barely determine."
        )
        return Check(
            "divergences", "fail" if count > MAX_DIVERGENT_SHARE * transitions else "warning", message
        )

    def _parameters(self) -> Check:
        mixing, (r_hat, size) = self.parameter_mixing, FOR_PARAMETERS
        poor = ~((mixing.r_hat < r_hat) & (np.minimum(mixing.ess_bulk, mixing.ess_tail) >= size))
        if not poor.any():
            return Check("parameter_mixing", "pass", f"The parameters have {_extremes(mixing)}.")
        message = (
            f"The chains have not mixed for {listed(self.fit.model.names(poor))}: {_extremes(mixing)}, "
            f"where under {r_hat} and at least {size} are needed. Raise thin under [posterior], "
            "or give those parameters priors."
        )
        return Check("parameter_mixing", "fail", message)

    def _advice(self) -> Check:
        mixing, (r_hat, size) = self.advice_mixing, FOR_ADVICE
        message = f"The last year's stock and the numbers projected from it have {_extremes(mixing)}"
        worst_r_hat, smallest = _worst_of(mixing)
        if worst_r_hat < r_hat and smallest >= size:
            return Check("advice_mixing", "pass", f"{message}.")
        needed = f"where under {r_hat} and at least {size} are needed. Raise draws or thin under [posterior]"
        return Check("advice_mixing", "fail", f"{message}, {needed}.")

    def _agreement(self) -> Check:
        """The mean RAH is the fit's and the risk is the draws', so they should describe one stock."""
        medians = np.median(self.yearly[:, :, REPORTED.index("ssb_kg"), :, -1], axis=(0, 1))
        ratios = (medians + 1) / (self.fit.estimates.yearly["ssb_kg"][:, -1] + 1)
        ratio = ratios[np.abs(np.log(ratios)).argmax()]
        message = f"The draws' median SSB in the last year is {ratio:.2f} times the fit's."
        if 1 / FAR_FROM_FIT < ratio < FAR_FROM_FIT:
            return Check("agrees_with_fit", "pass", message)
        message += (
            " The records say little of the stock's size, so a range or risk from the draws rests on the "
            "priors. Compare it with the delta method's, which advice = false under [posterior] gives."
        )
        return Check("agrees_with_fit", "warning", message)


def _worst_of(mixing: Mixing) -> tuple[float, float]:
    """The largest R-hat and the smallest effective size; NaN if nothing varied."""
    sizes = np.fmin(mixing.ess_bulk, mixing.ess_tail)
    return float(np.fmax.reduce(mixing.r_hat)), float(np.fmin.reduce(sizes))


def _extremes(mixing: Mixing) -> str:
    return "R-hat up to {:.3f} and effective sizes down to {:,.0f}".format(*_worst_of(mixing))


def sample_posterior(fit: Fit, settings: PosteriorSettings, threads: int | None = None) -> Posterior:
    """A posterior that has not converged is returned with its checklist, not raised."""
    if not fit.passed:
        raise AssessmentError("The fit failed its checklist, so its posterior is not sampled.")
    return posterior_of(fit, settings, draw(fit.model, fit.estimates.optimum, settings, threads))


def posterior_of(fit: Fit, settings: PosteriorSettings, draws: Draws) -> Posterior:
    """Evaluate the model at each of the draws, which may be new or stored."""
    shape = draws.divergences.shape
    rows = []
    for nll, work in evaluated(fit.model, draws.pooled):
        by_name, vector = reported(fit.model, work)
        rows.append((nll, list(by_name.values()), vector))
    objective, yearly, terminal = (np.array(column) for column in zip(*rows, strict=True))
    return Posterior(
        fit,
        settings,
        draws,
        objective.reshape(shape),
        yearly.reshape(*shape, len(REPORTED), *yearly.shape[2:]),
        terminal.reshape(*shape, -1),
    )
