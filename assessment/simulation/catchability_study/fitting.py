"""Fits every estimator to one data set in every scenario."""

from dataclasses import dataclass, field, replace
from math import log, nan
from typing import Any

import numpy as np
from pydantic import ValidationError

from assessment.arrays import Floats
from assessment.catch_at_age.checklist import check_fit
from assessment.catch_at_age.data import StockData
from assessment.catch_at_age.design.model import build_model
from assessment.catch_at_age.estimates import estimates_at
from assessment.catch_at_age.fit import Fit, fit_data
from assessment.catch_at_age.optimize import FINE_STEPS, compile_kernels, descend, differentiate_at, metric_at
from assessment.catch_at_age.refit import Refitter, stack
from assessment.comparison.criteria import dic_of, log_evidence
from assessment.errors import AssessmentError, ModelError
from assessment.estimation import plausibility
from assessment.estimation.mixing import mixing_of
from assessment.posterior.posterior import FOR_PARAMETERS, posterior_of
from assessment.posterior.sampling import draw
from assessment.settings.catchability import FreeOfEffort
from assessment.settings.posterior import PosteriorSettings
from assessment.settings.stock import StockSettings
from assessment.simulation.catchability_study.data_sets import (
    FISHERY,
    SURVEY,
    DataSet,
    RandomNumbers,
    simulate,
)
from assessment.simulation.catchability_study.settings import (
    FIRST_YEAR,
    Estimator,
    Scenario,
    SimulationSettings,
)

# The columns of a data set's results, which have a row for each of the study's `models`.
RESULTS = (
    "true_biomass_kg",
    "true_f_mean",
    "biomass_kg",
    "f_mean",
    "too_uncertain",
    "ran_away",
    "log_evidence",
    "dic",
    "p_d",
    "dic_se",
    "posterior_converged",
)
MAX_ROUNDS, TOLERANCE = 6, 1e-6
RUNAWAY = 1000  # times the typical stock: F is then on its way to 0, and following it takes long
FAR_TOO_LARGE = 100  # times the true biomass; a failed fit that stops beyond this has run away
CHAIN_LENGTHS = (1, 5)  # the longer is tried only if the shorter gave no DIC
FREE_LOG_F_RANGE = 20.0  # Wilberg's flat prior, which makes a free F's Bayes factor comparable


def stock_settings(study: SimulationSettings, estimator: Estimator, survey_sd: float | None) -> StockSettings:
    """The stock file of one who knows the true SDs and sample sizes."""
    oldest = len(study.population.weight_kg)
    free = {"form": "free", "reference_age": oldest}

    def series(sd: float, sample_size: int, **keys: object) -> dict[str, object]:
        return {"total": {"sd": sd}, "at_age": {"form": "multinomial", "sample_size": sample_size}, **keys}

    fishery = series(
        study.fishery.sd,
        study.fishery.sample_size,
        selectivity=estimator.selectivity or free,
        catchability=estimator.catchability,
    )
    stock: dict[str, Any] = {
        "first_year": FIRST_YEAR,
        "ages": (1, oldest),
        "natural_mortality": estimator.natural_mortality or study.population.natural_mortality,
        "fleets": {FISHERY: fishery},
    }
    if survey_sd:
        stock["surveys"] = {SURVEY: series(survey_sd, study.survey.sample_size, selectivity=free, timing=0.0)}
    return StockSettings.model_validate(stock)


def has_estimates(fit: Fit) -> bool:
    """A wide standard error or a wild estimate is no failure here: leaving it out would flatter."""
    excused = ("final_years", *plausibility.LINES)
    return all(check.status != "fail" for check in fit.checklist if check.name not in excused)


def ran_away(fit: Fit, true_biomass_kg: float) -> bool:
    """Whether the fit failed because its records are fitted best by an infinite stock, with F at 0."""
    biomass_kg = fit.estimates.yearly["biomass_kg"][0, -1]
    return not has_estimates(fit) and bool(biomass_kg > FAR_TOO_LARGE * true_biomass_kg)


class _QuickFitter:
    """One model for records of one shape, judged by the checklist of a refresh."""

    def __init__(self, settings: StockSettings, typical: StockData) -> None:
        self.refitter = Refitter(settings, typical)
        self.most_fish = RUNAWAY * self.refitter.work.numbers.max()

    def fit(self, records: Floats) -> Fit:
        """From the typical estimates, and failing that from the model's cold starting values."""
        fit = self._finish(self.refitter.refit(records).parameters)
        if has_estimates(fit):
            return fit
        return self._finish(self.refitter.refit(records, self.refitter.model.start).parameters)

    def _finish(self, parameters: Floats) -> Fit:
        model, work, fixed = self.refitter.model, self.refitter.work, self.refitter.fixed
        point = differentiate_at(model, work, parameters, fixed, with_jacobian=True)
        for _ in range(MAX_ROUNDS):
            if (
                point.stationary
                or work.numbers.max() > self.most_fish
                or not np.isfinite(point.hessian).all()
            ):
                break
            still = fixed | point.redundant
            metric = metric_at(model, parameters, point.gradient, point.hessian, still)
            parameters = descend(model, work, parameters, metric, still, FINE_STEPS, TOLERANCE).parameters
            point = differentiate_at(model, work, parameters, fixed, with_jacobian=True)
        estimates = estimates_at(model, point)
        return Fit(model, estimates, check_fit(model, estimates), 0.0)


@dataclass
class Trials:
    """Call it with a data set's number to fit every estimator to it in every scenario."""

    study: SimulationSettings
    _fitters: dict[tuple[Scenario, str], _QuickFitter] = field(default_factory=dict)

    def check(self) -> None:
        """Refuse at once what no data set could be fitted with, and compile before the workers start."""
        for scenario, name in self.study.models:
            typical = simulate(self.study, scenario, RandomNumbers(self.study.seed, None))
            try:
                compile_kernels(build_model(*self._inputs(name, typical)))
            except ValidationError as error:
                fault = error.errors()[0]["msg"].removeprefix("Value error, ")
                raise ModelError(f"estimators.{name}: {fault}.") from error
            except AssessmentError as error:
                raise ModelError(f"estimators.{name}: {error}") from error

    def __call__(self, data_set: int) -> Floats:
        """(models, RESULTS), with NaN for what a failed fit or posterior would have given."""
        study, rows = self.study, []
        for scenario in study.scenarios:
            data = simulate(study, scenario, RandomNumbers(study.seed, data_set))
            true_biomass_kg, true_f_mean = self._last_year(data.numbers, data.fishing)
            for name in study.estimators_of(scenario):
                found = {"true_biomass_kg": true_biomass_kg, "true_f_mean": true_f_mean}
                fit = self.fit(scenario, name, data)
                found["ran_away"] = ran_away(fit, true_biomass_kg)
                if has_estimates(fit):
                    work = fit.estimates.optimum.work
                    found["biomass_kg"], found["f_mean"] = self._last_year(
                        work.numbers[0, :, :-1], work.fishing[0]
                    )
                    found |= {"too_uncertain": not fit.passed, **self._criteria(fit, name, data_set)}
                rows.append([found.get(column, nan) for column in RESULTS])
        return np.array(rows, dtype=float)

    def fit(self, scenario: Scenario, name: str, data: DataSet) -> Fit:
        """Quickly where the model is the same for every data set, and otherwise as a refresh does."""
        ends = self.study.surveys[scenario.survey].sd
        if not self.study.choose_by and (ends is None or ends[0] == ends[1]):
            if (scenario, name) not in self._fitters:
                typical = simulate(self.study, scenario, RandomNumbers(self.study.seed, None))
                self._fitters[scenario, name] = _QuickFitter(*self._inputs(name, typical))
            with np.errstate(all="ignore"):
                fit = self._fitters[scenario, name].fit(stack(data.records))
            # Any other failure may be the quick search's own.
            if has_estimates(fit) or ran_away(fit, self._last_year(data.numbers, data.fishing)[0]):
                return fit
        return fit_data(*self._inputs(name, data))

    def _inputs(self, name: str, data: DataSet) -> tuple[StockSettings, StockData]:
        estimator, records = self.study.estimators[name], data.records
        if estimator.natural_mortality:
            records = replace(
                records, natural_mortality=np.full(data.numbers.shape, estimator.natural_mortality)
            )
        return stock_settings(self.study, estimator, data.survey_sd), records

    def _last_year(self, numbers: Floats, fishing: Floats) -> tuple[float, float]:
        youngest, oldest = self.study.population.f_ages
        biomass_kg = float(numbers[:, -1] @ self.study.population.weight_kg)
        return biomass_kg, fishing[youngest - 1 : oldest, -1].mean()

    def _criteria(self, fit: Fit, name: str, data_set: int) -> dict[str, float]:
        study, found = self.study, {}
        if "bayes_factor" in study.choose_by:
            form = study.estimators[name].catchability
            flat = len(fit.model.data.years) if isinstance(form, FreeOfEffort) and not form.has_sd else 0
            found["log_evidence"] = log_evidence(fit) - flat * log(FREE_LOG_F_RANGE)
        if "dic" in study.choose_by:
            for longer in CHAIN_LENGTHS:
                changes = {"seed": study.posterior.seed + data_set, "thin": study.posterior.thin * longer}
                found |= _dic(fit, study.posterior.model_copy(update=changes))
                if "dic" in found:
                    break
        return found


def _dic(fit: Fit, settings: PosteriorSettings) -> dict[str, float]:
    """DIC needs the chains to agree on the objective. They often do where the stock's size still wanders."""
    try:
        posterior = posterior_of(fit, settings, draw(fit.model, fit.estimates.optimum, settings, threads=1))
    except AssessmentError:
        return {"posterior_converged": False}
    mixing, (r_hat, size) = mixing_of(posterior.objective[..., None]), FOR_PARAMETERS
    if not (mixing.r_hat[0] < r_hat and mixing.ess_bulk[0] >= size):
        return {"posterior_converged": False}
    dic = dic_of(posterior)
    return {"posterior_converged": posterior.converged, "dic": dic.dic, "dic_se": dic.mcse, "p_d": dic.p_d}
