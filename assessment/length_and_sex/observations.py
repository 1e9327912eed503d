"""Ties each record to a fitted value and a term of the objective: Wilberg's A1, A2 and A.2.20."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from assessment.arrays import Flags, Floats, Integers
from assessment.catch_at_age.design.observations import total_error_sd
from assessment.catch_at_age.residuals import AGE_SHARES
from assessment.checks import listed
from assessment.errors import AssessmentError
from assessment.estimation.builder import Label, ModelBuilder
from assessment.estimation.slots import ZERO
from assessment.length_and_sex.data import BOTH, LengthData
from assessment.length_and_sex.population import Life
from assessment.settings.growth import LengthComposition
from assessment.settings.series import Composition, Fleet, Survey, Total

TOTAL, LENGTH_SHARES, MEAN_LENGTH = "total", "length shares", "mean length"
ADDED_SHARE = {LENGTH_SHARES: 1e-4, AGE_SHARES: 1e-3}  # so that one outlying fish cannot steer the fit
POOLING = np.array([[1.0, 0.0], [0.0, 1.0], [1.0, 1.0]])  # the sexes in each of GROUPS


class Margins(NamedTuple):
    """The catch (S, T, 3, ...) of each series, year and group."""

    at_length: Floats
    at_age: Floats
    summed_cm: Floats  # the lengths of each age's fish, added up


def margins(life: Life, caught: Floats) -> Margins:
    """Sum the catch (S, T, G, A, L) over ages and over lengths, for each sex and for both."""
    return Margins(
        POOLING @ caught.sum(axis=3), POOLING @ caught.sum(axis=4), POOLING @ (caught @ life.middles_cm)
    )


def margins_reverse(life: Life, d_margins: Margins) -> Floats:
    """The derivatives by the catch (S, T, G, A, L), from those by its margins."""
    at_length, at_age, summed_cm = (POOLING.T @ d_fitted for d_fitted in d_margins)
    return at_length[:, :, :, None] + at_age[..., None] + summed_cm[..., None] * life.middles_cm


@dataclass(frozen=True)
class Observed:
    """One kind of one series' records."""

    series: str
    kind: str
    cells: tuple[Integers, ...]  # places in Margins: series, year and group; then age, for a mean length
    observed: Floats


@dataclass(frozen=True)
class Totals(Observed):
    """Catches or CPUE, in fish or kg, with a lognormal likelihood."""

    slots: Integers  # these take the log fitted values, which the builder's normal terms read
    per_fish: Floats  # (L,) 1, or its weight
    constant: float

    def fitted(self, catch: Margins) -> Floats:
        """One value for each record, in its unit."""
        return catch.at_length[self.cells] @ self.per_fish

    def fill(self, catch: Margins, values: Floats) -> None:
        """Write log(fitted + constant) to the slots."""
        values[self.slots] = np.log(self.fitted(catch) + self.constant)

    def reverse(self, catch: Margins, d_values: Floats, d_catch: Margins) -> None:
        """Add to `d_catch` what follows from the derivatives by the slots."""
        d_fitted = d_values[self.slots] / (self.fitted(catch) + self.constant)
        d_catch.at_length[self.cells] += d_fitted[:, None] * self.per_fish


@dataclass(frozen=True)
class MeanLengths(Observed):
    """Mean lengths at age in cm, normal with an SD of CV * observed / sqrt(fish measured)."""

    slots: Integers

    def fitted(self, catch: Margins) -> Floats:
        """The mean length in cm of the predicted catch, for each record."""
        return catch.summed_cm[self.cells] / catch.at_age[self.cells]

    def fill(self, catch: Margins, values: Floats) -> None:
        """Write the fitted lengths to the slots."""
        values[self.slots] = self.fitted(catch)

    def reverse(self, catch: Margins, d_values: Floats, d_catch: Margins) -> None:
        """Add to `d_catch` what follows from the derivatives by the slots."""
        d_fitted = d_values[self.slots] / catch.at_age[self.cells]
        d_catch.summed_cm[self.cells] += d_fitted
        d_catch.at_age[self.cells] -= d_fitted * self.fitted(catch)


@dataclass(frozen=True)
class Shares(Observed):
    """Age or length compositions (samples, classes), with a multinomial likelihood."""

    sample_size: Floats  # (samples, 1)

    def _margin(self, catch: Margins) -> Floats:
        return catch.at_age if self.kind == AGE_SHARES else catch.at_length

    def fitted(self, catch: Margins) -> Floats:
        """The predicted catch's shares (samples, classes)."""
        fish = self._margin(catch)[self.cells]
        return fish / fish.sum(axis=1, keepdims=True)

    def nll(self, catch: Margins) -> float:
        """-sum of n u log((p + c) / (u + c)), with u observed, p fitted and c the ADDED_SHARE."""
        added = ADDED_SHARE[self.kind]
        ratio = (self.fitted(catch) + added) / (self.observed + added)
        return -float((self.sample_size * self.observed * np.log(ratio)).sum())

    def reverse(self, catch: Margins, d_catch: Margins) -> None:
        """Add the derivatives of `nll` to `d_catch`."""
        fitted, total = self.fitted(catch), self._margin(catch)[self.cells].sum(axis=1, keepdims=True)
        d_fitted = -self.sample_size * self.observed / (fitted + ADDED_SHARE[self.kind])
        self._margin(d_catch)[self.cells] += (
            d_fitted - (d_fitted * fitted).sum(axis=1, keepdims=True)
        ) / total


@dataclass(frozen=True)
class Observer:
    """Gathers the terms of one series."""

    builder: ModelBuilder
    data: LengthData
    life: Life
    name: str
    fished: Flags  # (T,) all years, for a survey

    def observations(self, series: Fleet | Survey) -> Iterator[Totals | MeanLengths | Shares]:
        """Each kind of record that the stock file has fitted, with its terms added to the builder."""
        records = self.data.series[self.name]
        if series.total:
            yield self._totals(series.total)
        if isinstance(series.at_age, Composition):
            yield self._shares(AGE_SHARES, series.at_age, records.at_age, records.age_sample_size)
        if series.at_length:
            yield self._shares(LENGTH_SHARES, series.at_length, records.at_length, records.length_sample_size)
        if isinstance(series, Survey) and series.mean_length_at_age:
            yield self._mean_lengths()

    def _cells(self, kind: str, used: Flags) -> tuple[Integers, ...]:
        by_group = np.atleast_3d(used).sum(axis=2) > 0
        for wrong, problem in (
            (by_group[:, BOTH] & by_group[:, :BOTH].any(axis=1), "both by sex and for the sexes together"),
            (by_group.any(axis=1) & ~self.fished, "and no effort"),
        ):
            if wrong.any():
                raise AssessmentError(
                    f"{self.name} has records of {kind} {problem} in {listed(self.data.years[wrong])}."
                )
        if not used.any():
            message = f"{self.name} has no {kind} to fit up to {self.data.years[-1]}."
            self.builder.warn("no_records", message)
        return np.full(used.sum(), list(self.data.series).index(self.name)), *np.nonzero(used)

    def _totals(self, total: Total) -> Totals:
        records, years = self.data.series[self.name], self.data.years
        zeros = (records.total == 0).any(axis=1) & self.fished
        if zeros.any() and not total.add_constant:
            self.builder.warn_of_zeros(self.name, years[zeros])
        used = (records.total + total.add_constant > 0) & self.fished[:, None]
        cells, observed = self._cells(TOTAL, used), records.total[used]
        label, slots = Label(TOTAL, self.name, years[cells[1]]), self.builder.slots(np.zeros(used.sum()))
        error_sd = total_error_sd(self.builder, label, total, records.cv[used])
        self.builder.normal(
            label, [(slots, -1.0)], np.log(observed + total.add_constant), error_sd, is_data=True
        )
        per_fish = self.life.weight_kg if total.unit == "kg" else np.ones(len(self.life.weight_kg))
        return Totals(self.name, TOTAL, cells, observed, slots, per_fish, total.add_constant)

    def _mean_lengths(self) -> MeanLengths:
        records = self.data.series[self.name]
        used = records.n_fish > 0
        cells, observed = self._cells(MEAN_LENGTH, used), records.mean_length_cm[used]
        _, year, group, age = cells
        cv = (POOLING @ self.life.length_cv / POOLING.sum(axis=1, keepdims=True))[group, age]
        label = Label(MEAN_LENGTH, self.name, self.data.years[year], self.data.ages[age])
        slots, weight = self.builder.slots(np.zeros(used.sum())), records.n_fish[used] / (cv * observed) ** 2
        self.builder.normal(label, [(slots, -1.0)], observed, (ZERO, weight), is_data=True)
        return MeanLengths(self.name, MEAN_LENGTH, cells, observed, slots)

    def _shares(
        self, kind: str, settings: Composition | LengthComposition, values: Floats, recorded_size: Floats
    ) -> Shares:
        values = np.nan_to_num(values)
        default = np.nan if settings.sample_size is None else settings.sample_size
        size = np.where(np.isnan(recorded_size), default, recorded_size) * settings.sample_size_factor
        sampled = values.sum(axis=2) > 0
        if (unsized := (sampled & np.isnan(size)).any(axis=1)).any():
            raise AssessmentError(
                f"{self.name} has no sample size for its {kind} of {listed(self.data.years[unsized])}. "
                "Give sample_size in the records or in the stock file."
            )
        used = sampled & (size > 0)
        observed = values[used] / values[used].sum(axis=1, keepdims=True)
        return Shares(self.name, kind, self._cells(kind, used), observed, size[used][:, None])
