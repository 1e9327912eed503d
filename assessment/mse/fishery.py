"""What every run of a study shares: the fleets' roles, the biology, and the form of the future's records.

Shapes use S fleets and surveys with ages (the gears), A ages and T years, in the fitted model's order.
"""

from collections.abc import Iterator
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from assessment.arrays import Floats, Integers
from assessment.catch_at_age.data import MAX_YEARS, SeriesData, StockData
from assessment.catch_at_age.design.model import Model
from assessment.catch_at_age.refit import stack
from assessment.checks import listed
from assessment.errors import ModelError
from assessment.mse.settings import StudySettings
from assessment.settings.stock import StockSettings

RECENT_YEARS = 5  # a series with nothing in these has ended
FEMALE_SHARE = 0.5


class Fishery:
    """The operating model's structure, from a fitted model. It refuses what it cannot simulate."""

    def __init__(self, model: Model, study: StudySettings) -> None:
        self.model, self.study = model, study
        settings, data = model.settings, model.data
        self.names = list(settings.series)
        self.going_on = np.array([self._goes_on(name) for name in self.names])
        self.commercial = self._fleets_named(study.operating_model.commercial)
        self.sport = self._fleets_named(study.operating_model.sport)
        self.indexed = np.array(
            [
                self.names.index(name)
                for name, survey in settings.surveys.items()
                if self._goes_on(name) and survey.gives_index
            ],
            dtype=np.int64,
        )
        if faults := [*unsupported(settings), *self._faults()]:
            raise ModelError(" ".join(faults))

        self.lag = int(data.ages[0])
        self.gear_count, self.fleet_count = len(settings.aged_series), len(settings.fleets)
        self.needs_effort = np.array([settings.needs_effort(name) for name in settings.fleets])
        self.last_active = [
            int(np.flatnonzero(model.activity[name].active).max(initial=0)) for name in self.names
        ]
        self.timing = np.array(model.layout.gears.view_timing[model.layout.gears.view_of])
        self.catch_weight_kg = np.array([data.series[name].weight_kg[:, -1] for name in settings.fleets])
        self.total_weights, self.age_weights = self._readings()
        self.output_kg = np.ascontiguousarray(data.spawning_output_kg[:, :, -1])
        # The Ricker curve's spawning stock: eggs where the study gives them, else SSB.
        self.past_output = data.spawning_output_kg[0]
        if eggs := study.operating_model.eggs:
            by_age = FEMALE_SHARE * np.array(eggs.maturity) * eggs.per_female
            self.past_output = np.repeat(by_age[:, None], len(data.years), axis=1)
        self.output = np.ascontiguousarray(self.past_output[None, :, -1])
        self.blank_records = stack(self.data_after(study.years))
        self.past_rows = len(self.blank_records) - study.years

    def data_after(self, years: int) -> StockData:
        """The release's data with `years` more, in which biology and sampling stay as they last were."""
        data = self.model.data

        def repeated(values: Floats) -> Floats:
            return np.concatenate([values, np.repeat(values[..., -1:], years, axis=-1)], axis=-1)

        def followed_by(values: Floats, value: float) -> Floats:
            return np.concatenate([values, np.full((*values.shape[:-1], years), value)], axis=-1)

        def latest(values: Floats) -> float:
            return float(np.append(np.nan, values[values > 0])[-1])

        series = {
            name: SeriesData(
                years=np.arange(old.years[0], old.years[-1] + years + 1),
                total=followed_by(old.total, np.nan),
                effort=followed_by(old.effort, np.nan),
                sample_size=followed_by(old.sample_size, latest(old.sample_size)),
                cv=followed_by(old.cv, latest(old.cv)),
                at_age=followed_by(old.at_age, np.nan),
                weight_kg=repeated(old.weight_kg),
                released_share=repeated(old.released_share),
            )
            for name, old in data.series.items()
        }
        return replace(
            data,
            years=np.arange(data.years[0], data.years[-1] + years + 1),
            weight_kg=repeated(data.weight_kg),
            spawning_output_kg=repeated(data.spawning_output_kg),
            natural_mortality=repeated(data.natural_mortality),
            before_spawning=None if data.before_spawning is None else repeated(data.before_spawning),
            series=series,
        )

    def _goes_on(self, name: str) -> bool:
        last_year = getattr(self.model.settings.series[name], "last_year", None)
        has_ended = last_year is not None and last_year <= self.model.data.years[-1]
        return bool(self.model.activity[name].active[-RECENT_YEARS:].any()) and not has_ended

    def _fleets_named(self, patterns: tuple[str, ...]) -> Integers:
        fleets = [name for name in self.model.settings.fleets if self._goes_on(name)]
        return np.array([self.names.index(name) for name in fleets if _matches(name, patterns)], np.int64)

    def _readings(self) -> tuple[Floats, Floats]:
        """How a gear's catch at age becomes its total (S, A) and its values at age (S, A, A). NaN: none."""
        settings, comparisons = self.model.settings, self.model.layout.observations
        ages = len(self.model.data.ages)
        rows = np.zeros((len(comparisons.counts), ages))
        rows[comparisons.links[:, 0], comparisons.links[:, 2]] = comparisons.link_weight[:, -1]
        totals, at_age = (
            np.full((self.gear_count, ages), np.nan),
            np.full((self.gear_count, ages, ages), np.nan),
        )
        next_row = iter(rows)
        for number, (name, gear) in enumerate(settings.aged_series.items()):
            if gear.total:
                totals[number] = next(next_row)
            youngest, oldest = settings.ages_of(name)
            for age in range(youngest, oldest + 1) if gear.at_age else ():
                at_age[number, age - self.lag] = next(next_row)
            if not (self.model.data.series[name].at_age > 0).any():
                at_age[number] = np.nan
        return totals, at_age

    def _faults(self) -> Iterator[str]:
        settings, data, study = self.model.settings, self.model.data, self.study
        operating, fleets = study.operating_model, listed(settings.fleets, most=20)
        for key, patterns in (("commercial", operating.commercial), ("sport", operating.sport)):
            for pattern in patterns:
                if not any(_matches(name, (pattern,)) for name in settings.fleets):
                    yield f"operating_model.{key}: no fleet matches {pattern!r}; the stock has {fleets}."
        for number, (name, fleet) in enumerate(settings.fleets.items()):
            roles = int(number in self.commercial) + int(number in self.sport)
            if self.going_on[number] and roles != 1:
                yield f"operating_model: {name} must be under exactly one of commercial and sport."
            if number in self.sport and not settings.needs_effort(name):
                yield f"{name} has no effort in the model, so it cannot be a sport fleet; make it commercial."
            if number in self.sport and self.model.activity[name].active.sum() < 3:
                yield f"{name} needs three years of effort for its regression on abundance."
            if self.going_on[number] and fleet.last_year is not None:
                yield f"A study cannot simulate {name}'s last_year, which is still to come."
            if any(year > data.years[-1] for year in fleet.unrecorded_years):
                yield f"A study cannot simulate {name}'s unrecorded_years that are still to come."
        for name, gear in settings.aged_series.items():
            if any(change.year > data.years[-1] for change in gear.plus_groups):
                yield f"A study cannot simulate a change in {name}'s plus_groups that is still to come."
        recent = [
            self.model.activity[self.names[each]].active[-operating.allocation_years :]
            for each in self.commercial
        ]
        if not np.any(recent):
            yield "operating_model: no commercial fleet fished lately, so its catch cannot be shared out."
        if operating.eggs and list(operating.eggs.ages) != data.ages.tolist():
            yield (
                f"operating_model.eggs must list the stock's ages, {data.ages[0]} to {data.ages[-1]}. "
                "Without `eggs`, recruits follow SSB."
            )
        if operating.older_from_age is not None and operating.older_from_age not in data.ages:
            yield f"operating_model.older_from_age must be from {data.ages[0]} to {data.ages[-1]}."
        if len(data.years) + study.years > MAX_YEARS:
            yield f"years: with the stock's own, a study may have at most {MAX_YEARS}."
        for name, measure in study.measures.items():
            if measure.of.startswith("sport_") and not len(self.sport):
                yield f"measures.{name} needs a sport fleet."
        for name, procedure in study.procedures.items():
            if procedure.assessment == "survey_index" and not len(self.indexed):
                yield f"procedures.{name} needs a survey with an index in the last {RECENT_YEARS} years."


def unsupported(settings: StockSettings) -> Iterator[str]:
    """What a stock file may have, and the operating model has not."""
    found = [f"the discards {name}" for name in settings.discards]
    if len(settings.areas) > 1:
        found.append(f"several areas ({listed(settings.areas)})")
    if settings.growth:
        found.append("a model by length and sex ([growth])")
    if settings.state_space:
        found.append("the state-space model ([state_space])")
    if settings.ages[0] == 0:
        found.append("recruits of age 0")
    if settings.natural_mortality.process_error:
        found.append("process error in survival (natural_mortality.process_error)")
    for name, series in settings.series.items():
        if name not in settings.discards and settings.catchability_of(name)[1].form == "density_dependent":
            found.append(f"{name}'s density-dependent catchability")
        for key in ("estimate_exponent", "index_of", "years_after_catch"):
            if getattr(series, key, None):
                found.append(f"{name}'s {key}")
        if name in settings.aged_series and settings.aged_series[name].has_unknown_ages:
            found.append(f"{name}'s missing_ages")
    if getattr(settings.natural_mortality, "process_error", None):
        found.append("process error in survival (natural_mortality.process_error)")
    if found:
        yield f"A study cannot simulate {listed(found)}."


def _matches(name: str, patterns: tuple[str, ...]) -> bool:
    return any(name == pattern or fnmatchcase(name.casefold(), pattern.casefold()) for pattern in patterns)
