"""The records that agencies would keep of the simulated stock (Berger 2011, 4.2.19 to 4.2.25)."""

import numpy as np

from assessment.arrays import Floats
from assessment.catch_at_age.refit import EFFORT, FIRST_AGE, TOTAL
from assessment.mse.operating_model import Stock, available
from assessment.settings.series import LognormalAges


class Observer:
    """Fills stacked records, which begin with the release's own. Surveys go out once in `every` years."""

    def __init__(self, stock: Stock, every: int) -> None:
        fishery, truth, deviates = stock.fishery, stock.truth, stock.deviates
        self.stock, self.every, self.years_seen = stock, every, 0
        self._records = fishery.blank_records.copy()
        settings, gears, fleets = fishery.model.settings, fishery.gear_count, fishery.fleet_count
        self._years_to_recruit = np.array(
            [fishery.lag - each.age for each in settings.recruit_surveys.values()], int
        )

        # Where the fit lets catchability vary, that is an error in a fleet's effort or a survey's index.
        drift = np.exp(truth.catchability_sd * deviates.catchability)
        self._effort_scale = np.where(
            fishery.needs_effort, drift[:, :fleets] / truth.catchability[:fleets], np.nan
        )
        drift[:, :fleets] = 1.0
        self._total_error = drift * np.exp(truth.observation_sd * deviates.totals)
        # Ages in a composition count as shares, which makes their error multivariate logistic.
        is_lognormal = [isinstance(gear.at_age, LognormalAges) for gear in settings.aged_series.values()]
        ages_sd = np.where(is_lognormal, truth.observation_sd[:gears], fishery.study.errors.ages_sd)
        self._ages_error = drift[:, :gears, None] * np.exp(ages_sd[:, None] * deviates.ages)
        self._survey_rates = (truth.catchability[:gears, None] * truth.selectivity)[fleets:]

    def records(self) -> Floats:
        """Through the last year fished."""
        while self.years_seen < self.stock.year:
            self._observe(self.years_seen)
            self.years_seen += 1
        return self._records[: self.stock.fishery.past_rows + self.years_seen]

    def index(self) -> float | None:
        """The mean of the surveys' latest totals."""
        fishery, latest = self.stock.fishery, []
        for survey in fishery.indexed:
            columns = slice(FIRST_AGE, None) if np.isnan(fishery.total_weights[survey, 0]) else [TOTAL]
            values = self.records()[:, survey, columns]
            latest += [np.nansum(row) for row in values[(values >= 0).any(axis=1)][-1:]]
        return float(sum(latest) / len(latest)) if latest else None

    def _observe(self, year: int) -> None:
        stock, fishery = self.stock, self.stock.fishery
        gears, fleets = fishery.gear_count, fishery.fleet_count
        mortality = stock.fishing[year, 0] + stock.truth.state.natural_mortality
        surveyed = self._survey_rates * available(stock.numbers[year, 0], mortality, fishery.timing[fleets:])
        caught = np.concatenate([stock.catch[year], surveyed])

        row = self._records[fishery.past_rows + year]
        row[:gears, TOTAL] = (fishery.total_weights * caught).sum(axis=1)
        row[gears:, TOTAL] = stock.truth.catchability[gears:] * stock.recruits[year + self._years_to_recruit]
        row[:, TOTAL] *= self._total_error[year]
        row[:fleets, EFFORT] = stock.level[year] * self._effort_scale[year]
        row[:gears, FIRST_AGE:] = (fishery.age_weights @ caught[:, :, None])[:, :, 0] * self._ages_error[year]
        row[~fishery.going_on] = np.nan
        if (year + 1) % self.every:
            row[fleets:] = np.nan
