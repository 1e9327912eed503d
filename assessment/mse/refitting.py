"""The stock's own catch-at-age model, fitted again to each simulated year's records."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular

from assessment.arrays import Floats, Integers
from assessment.catch_at_age.design.model import Model, build_model
from assessment.catch_at_age.kernel.layout import make_work
from assessment.catch_at_age.optimize import Optimum, differentiate_at, minimize
from assessment.catch_at_age.refit import Refitter, carry_over, unstack
from assessment.catch_at_age.terminal import state_of
from assessment.errors import AssessmentError, ModelError
from assessment.estimation.linear_algebra import cholesky
from assessment.estimation.point import free_hessian
from assessment.mse.fishery import Fishery
from assessment.mse.observing import Observer
from assessment.mse.operating_model import Stock, deviates_of
from assessment.mse.truth import Truth
from assessment.state import StockState

MAX_BYTES = 1.5e9  # of the metrics that one worker keeps


@dataclass(frozen=True)
class Assessed:
    """`model` and `parameters` are the last that converged, for the next refit to start from."""

    model: Model
    parameters: Floats
    state: StockState | None  # None if the refit failed
    retried: bool = False


class Refits:
    """Keeps a refitter for each horizon. Each is made from typical records, which belong to no run."""

    def __init__(self, fishery: Fishery, estimate: Truth, release: Assessed) -> None:
        self.fishery, self.estimate, self.release = fishery, estimate, release
        is_marginal = fishery.model.settings.fit.method == "marginal"
        self.log_sds = release.parameters[fishery.model.is_sd] if is_marginal else None
        self._typical: dict[int, Floats] = {}
        self._refitters: dict[tuple[int, int], Refitter] = {}
        self._places: dict[tuple[int, int], tuple[Model, Integers]] = {}

    def check_size(self, schedules: set[int]) -> None:
        """Refuse a study whose refits would not fit in memory. `schedules` are years between assessments."""
        fishery, years = self.fishery, self.fishery.study.years
        longest = build_model(
            fishery.model.settings, unstack(self._typical_records(1), fishery.data_after(years))
        )
        sizes = np.linspace(len(fishery.model.start), len(longest.start), years)
        if (needed := sum(8 * (sizes[::every] ** 2).sum() for every in schedules)) > MAX_BYTES:
            raise ModelError(
                f"Refitting up to {len(longest.start):,} parameters would take {needed / 1e9:.1f} GB in each "
                f"worker, and the limit is {MAX_BYTES / 1e9:g}. Use fewer years, or --quick."
            )

    def assess(self, records: Floats, every: int, last: Assessed, with_errors: bool) -> Assessed:
        """Warm with no Hessian; failing that, a refresh's whole search, warm and then cold."""
        horizon = every, len(records) - self.fishery.past_rows
        refitter = self._refitter(*horizon)
        if is_usual := refitter.accepts(records):
            model, work = refitter.model, refitter.work
            warm = self._start(horizon, last, model)
            refit = refitter.refit(records, warm)
        elif rebuilt := self._rebuilt(refitter, records):  # after a closure
            model, work = rebuilt, make_work(rebuilt.layout)
            warm = _carried(last.parameters, carry_over(last.model, model), model)
            refit = refitter.refit_like(model, work, warm)
        else:
            return replace(last, state=None, retried=True)
        fixed = model.is_sd & (self.log_sds is not None)
        if refit.converged and not with_errors:
            return Assessed(model, refit.parameters, state_of(model, work))
        if refit.converged and (
            state := _with_errors(model, differentiate_at(model, work, refit.parameters, fixed, True))
        ):
            return Assessed(model, refit.parameters, state)
        for start in (warm, None):
            point = minimize(model, start, fixed=fixed, with_jacobian=True)
            if point.stationary and (state := _with_errors(model, point)):
                return Assessed(model, point.parameters, state, is_usual or start is None)
        return replace(last, state=None, retried=True)

    def _rebuilt(self, refitter: Refitter, records: Floats) -> Model | None:
        try:
            model = build_model(refitter.model.settings, unstack(records, refitter.model.data))
        except AssessmentError:
            return None
        if self.log_sds is not None:
            model.start[model.is_sd] = self.log_sds
        return model

    def _start(self, horizon: tuple[int, int], last: Assessed, model: Model) -> Floats:
        source, places = self._places.get(horizon, (None, None))
        if places is None or source is not last.model:
            places = carry_over(last.model, model)
            self._places[horizon] = last.model, places
        return _carried(last.parameters, places, model)

    def _refitter(self, every: int, years: int) -> Refitter:
        if (every, years) not in self._refitters:
            fishery = self.fishery
            data = unstack(
                self._typical_records(every)[: fishery.past_rows + years], fishery.data_after(years)
            )
            self._refitters[every, years] = Refitter(fishery.model.settings, data, self.log_sds)
        return self._refitters[every, years]

    def _typical_records(self, every: int) -> Floats:
        """The estimated stock with steady recruits, fished at its usual rate."""
        if every not in self._typical:
            fishery, truth = self.fishery, self.estimate
            deviates = deviates_of(fishery, "typical")
            stock = Stock(fishery, truth, replace(deviates, recruitment=0 * deviates.recruitment))
            usual_f = float((truth.mortality.T - truth.state.natural_mortality).mean())
            size = truth.state.catch_weight_kg[0] if fishery.study.unit == "kg" else 1.0
            for year in range(fishery.study.years):
                stock.fish(np.clip(usual_f, 0.05, 0.4) * (stock.numbers[year, 0] * size).sum())
            self._typical[every] = Observer(stock, every).records()
        return self._typical[every]


def _carried(parameters: Floats, places: Integers, model: Model) -> Floats:
    return np.where(places < 0, model.start, parameters[places])


def _with_errors(model: Model, point: Optimum) -> StockState | None:
    """Of all the fit's errors, a rule needs only the terminal vector's."""
    factor, linear = cholesky(free_hessian(point)), model.layout.slots.linear_count
    if factor is None or not len(point.reported_jacobian):
        return None
    state = state_of(model, point.work)
    jacobian = point.reported_jacobian[:, -len(state.terminal) :] * point.free[linear:, None]
    root = solve_triangular(factor[linear:, linear:], jacobian, lower=True, check_finite=False)
    return replace(state, covariance=root.T @ root)
