"""Ties each record to a fitted value and a term of the objective."""

from dataclasses import dataclass, field
from math import log

import numpy as np
from scipy.special import gammaln, xlogy

from assessment.arrays import Flags, Floats, Integers
from assessment.catch_at_age.data import SeriesData, StockData
from assessment.catch_at_age.design.detection import RecruitIndex
from assessment.catch_at_age.kernel import layout
from assessment.checks import listed
from assessment.errors import AssessmentError
from assessment.estimation.builder import Label, ModelBuilder
from assessment.estimation.slots import LOG_PLUS_CONSTANT, ONE, PRODUCT, ZERO, indices
from assessment.settings.series import (
    AgedSeries,
    Composition,
    Fleet,
    LognormalAges,
    RecruitSurvey,
    Total,
)

DISPERSION_BOUNDS = (log(1e-3), log(1e3))


@dataclass(frozen=True)
class Gear:
    """A fleet, its discards or a survey, as its records see it."""

    name: str
    number: int
    series: AgedSeries
    records: SeriesData
    ages: tuple[int, int]
    oldest: Integers  # (T,) its oldest age in each year
    reachable: Flags  # (A, T) where the model can predict any fish
    outer_q: Integers | None  # a survey's log q, where it is added after the logarithm and so stays linear
    spawning_output_kg: Floats | None  # (A, T) for an index of SSB


@dataclass(frozen=True)
class AgeRows:
    """Where one series' ages lie among the fitted rows."""

    series: str
    rows: slice
    ages: Integers


@dataclass
class ObservationBuilder:
    """Gathers the likelihood of catches, CPUE and age compositions, one series at a time."""

    builder: ModelBuilder
    data: StockData
    row_count: int = 0
    links: list[Integers] = field(default_factory=list)
    link_weights: list[Floats] = field(default_factory=list)
    logged: list[Integers] = field(default_factory=list)
    added_constants: list[Floats] = field(default_factory=list)
    compositions: list[tuple[AgeRows, Floats, int | None]] = field(default_factory=list)  # counts, dispersion

    def add_gear(self, gear: Gear) -> None:
        """Add the likelihood of a gear's totals, which are lognormal, and of its ages."""
        ages, series = self.data.ages, gear.series
        bins = np.arange(gear.ages[0], gear.ages[1] + 1)
        oldest = gear.oldest if series.plus_group else np.full(len(gear.oldest), ages[-1])
        pooling = np.minimum(ages[:, None], oldest) == bins[:, None, None]
        values = gear.records.at_age[bins - ages[0]]
        known = ~(np.isnan(values) & (values >= 0).any(axis=0) & series.has_unknown_ages)[:, None]
        unrecorded = ages[gear.reachable.any(axis=1) & ~pooling.any(axis=(0, 2))]
        if isinstance(series, Fleet) and len(unrecorded):
            self.builder.warn(
                "unrecorded_ages",
                f"{gear.name}'s catch is taken to leave out fish of age {listed(unrecorded)}, yet its "
                "selectivity kills them, and the RAH counts them. If its catch has them, widen its `ages`.",
            )
        if series.total:
            total_row = self.row_count
            counted = pooling & known if series.total.recorded_ages_only else pooling
            reachable = self._link(gear, counted.sum(axis=0, keepdims=True), series.total.unit)[0]
            used = self._usable(
                gear.name, gear.records.total, reachable, series.total.add_constant, gear.records.years
            )
            label = Label("total", gear.name, gear.records.years[used])
            error_sd = total_error_sd(self.builder, label, series.total, gear.records.cv[used])
            self._lognormal(
                gear,
                label,
                (total_row, np.flatnonzero(used)),
                gear.records.total[used],
                series.total,
                error_sd,
            )
        if series.at_age is None:
            return
        error = series.at_age.ageing_error
        place = AgeRows(gear.name, slice(self.row_count, self.row_count + len(bins)), bins)
        as_read = pooling if error is None else np.array(error) @ pooling
        reachable = self._link(gear, as_read * known, series.at_age.unit)
        if isinstance(series.at_age, Composition):
            self._composition(gear, series.at_age, place, values, reachable)
            return
        row, year = np.nonzero(
            self._usable(gear.name, values, reachable, series.at_age.add_constant, gear.records.years)
        )
        label = Label("values at age", gear.name, gear.records.years[year], bins[row])
        error_sd = self.builder.error_sd(label, series.at_age)
        self._lognormal(
            gear, label, (place.rows.start + row, year), values[row, year], series.at_age, error_sd
        )

    def add_recruit_survey(
        self,
        name: str,
        survey: RecruitSurvey,
        index: RecruitIndex,
        q_slots: Integers,
        recruits: Integers,
        typical: float,
    ) -> None:
        """log index = log q + exponent * log recruits."""
        records, constant = self.data.series[name], survey.total.add_constant
        used = index.values + constant > 0
        label, recruits = Label("total", name, records.years[used]), recruits[: len(used)][used]
        parts = [q_slots[used], recruits]
        if survey.estimate_exponent and used.any():
            exponent = int(
                self.builder.parameters(Label("exponent less 1", name), 0.0, on_log_scale=False)[0]
            )
            # Centred on a typical year class, so that q and the exponent are nearly independent.
            parts.append(self.builder.derive(PRODUCT, exponent, recruits))
            self.builder.steps += [(PRODUCT, slot, exponent, ONE, -typical) for slot in parts[-1]]
        if constant:
            log_index = self.builder.derive(PRODUCT, parts[0], ONE)
            self.builder.steps += [
                (PRODUCT, *pair, ONE, 1.0) for part in parts[1:] for pair in zip(log_index, part, strict=True)
            ]
            parts = [self.builder.derive(LOG_PLUS_CONSTANT, log_index, ZERO, constant)]
        error_sd = total_error_sd(self.builder, label, survey.total, records.cv[used])
        logged = np.log(index.values[used] + constant)
        self.builder.normal(
            label, [(part, -1.0) for part in parts], logged, error_sd, True, index.censored[used]
        )

    def _link(self, gear: Gear, shares: Floats | Flags, unit: str) -> Flags:
        """Add rows that are `shares` (rows, A, T) of the gear's predictions. Returns where they exceed 0."""
        row, age = np.nonzero(shares.any(axis=2))
        weight = gear.records.weight_kg if unit == "kg" else np.ones(gear.reachable.shape)
        weight = weight if gear.spawning_output_kg is None else gear.spawning_output_kg
        self.links.append(np.array([self.row_count + row, gear.number + 0 * row, age]).T)
        self.link_weights.append(shares[row, age] * weight[age])
        self.row_count += len(shares)
        return (shares * (gear.reachable * weight)).sum(axis=1) > 0

    def _usable(self, name: str, values: Floats, reachable: Flags, constant: float, years: Integers) -> Flags:
        """Which values enter a lognormal term. A closure's zero does not, and needs no warning."""
        impossible = np.atleast_2d((values > 0) & ~reachable).any(axis=0)
        if impossible.any():
            raise AssessmentError(
                f"{name} has fish in {listed(years[impossible])} that the model cannot predict, "
                "because its effort, selectivity, weight or released_share there is 0."
            )
        zeros = np.atleast_2d((values == 0) & reachable).any(axis=0)
        if zeros.any() and not constant:
            self.builder.warn_of_zeros(name, years[zeros])
        return reachable & (values + constant > 0)

    def _lognormal(
        self,
        gear: Gear,
        label: Label,
        cells: tuple[int | Integers, Integers],
        values: Floats,
        form: Total | LognormalAges,
        error_sd: tuple[int, float | Floats],
    ) -> None:
        slots = self.builder.slots(np.zeros(len(values)))
        self.logged.append(np.array([cells[0] + 0 * slots, cells[1], slots]).T)
        self.added_constants.append(np.full(len(values), form.add_constant))
        parts = [slots] if gear.outer_q is None else [slots, gear.outer_q[cells[1]]]
        self.builder.normal(
            label, [(part, -1.0) for part in parts], np.log(values + form.add_constant), error_sd, True
        )

    def _composition(
        self, gear: Gear, form: Composition, place: AgeRows, values: Floats, reachable: Flags
    ) -> None:
        years, values = gear.records.years, np.fmax(values, 0.0)
        sums, own = values.sum(axis=0), gear.records.sample_size
        size = np.where(np.isnan(own), np.nan if form.sample_size is None else form.sample_size, own)
        if (unsized := (sums > 0) & np.isnan(size)).any():
            raise AssessmentError(
                f"{gear.name} has ages but no sample_size for {listed(years[unsized])}. "
                "Give one in annual_totals, or in the stock file for every year."
            )
        counts = values * np.where(
            sums > 0, size * form.sample_size_factor / np.where(sums > 0, sums, 1.0), 0.0
        )
        if (impossible := ((counts > 0) & ~reachable).any(axis=0)).any():
            self.builder.warn(
                "ages_left_out",
                f"{gear.name}: in {listed(years[impossible])} some aged fish are left out, "
                "because effort, selectivity, weight or released_share at their age is 0.",
            )
        dispersion = None
        if form.form == "dirichlet_multinomial" and counts.any():
            dispersion = int(
                self.builder.parameters(
                    Label("Dirichlet dispersion", gear.name), 0.0, DISPERSION_BOUNDS, ceiling_is_failure=False
                )[0]
            )
        self.compositions.append((place, counts * reachable, dispersion))

    def arrays(self) -> layout.Observations:
        """All that was added, as the kernel reads it, with each composition's normalizing constant."""
        years = len(self.data.years)
        all_counts = np.zeros((self.row_count, years))
        sizes, constants = np.zeros((2, len(self.compositions), years))
        for number, (place, counts, dispersion) in enumerate(self.compositions):
            all_counts[place.rows], sizes[number] = counts, counts.sum(axis=0)
            if dispersion is None:
                constants[number] = xlogy(counts, counts).sum(axis=0) - xlogy(sizes[number], sizes[number])
            else:
                constants[number] = gammaln(counts + 1).sum(axis=0) - gammaln(sizes[number] + 1)
        return layout.Observations(
            links=indices(np.concatenate(self.links)),
            link_weight=np.concatenate(self.link_weights),
            logged=indices(np.concatenate(self.logged)),
            added_constant=np.concatenate(self.added_constants),
            composition_rows=indices(
                [(place.rows.start, place.rows.stop) for place, *_ in self.compositions], 2
            ),
            counts=all_counts,
            sample_size=sizes,
            composition_constant=constants,
            is_dirichlet=np.array([slot is not None for *_, slot in self.compositions], dtype=bool),
            dispersion_slot=indices([slot or ZERO for *_, slot in self.compositions]),
        )


def total_error_sd(
    builder: ModelBuilder, label: Label, total: Total, cv: Floats
) -> tuple[int, float | Floats]:
    """With `use_cv`, log(1 + cv^2) is added to a fixed variance, or scales an estimated one."""
    sd_slot, weight = builder.error_sd(label, total)
    if not total.use_cv or not len(cv):
        return sd_slot, total.emphasis * weight
    if not (cv > 0).all():
        years = np.asarray(label.years)[~(cv > 0)]
        raise AssessmentError(f"{label.owner} has use_cv = true, but no cv for {listed(years)}.")
    variance = np.log1p(cv**2)
    if sd_slot == ZERO:
        return ZERO, total.emphasis / (variance + (total.sd or 0.0) ** 2)
    return sd_slot, total.emphasis * weight * variance.mean() / variance
