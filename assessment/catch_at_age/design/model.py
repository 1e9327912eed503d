"""A whole model: the kernel's layout, and what its parameters and terms mean."""

from dataclasses import dataclass
from functools import cached_property
from math import log, pi

import numpy as np

from assessment.arrays import Flags, Floats, Integers
from assessment.catch_at_age.data import StockData
from assessment.catch_at_age.design import population
from assessment.catch_at_age.design.activity import Activity, find_activity
from assessment.catch_at_age.design.detection import RecruitIndex, recruit_indices, warn_of_low_indices
from assessment.catch_at_age.design.gears import SeriesSlots, build_gears, series_slots
from assessment.catch_at_age.design.observations import AgeRows, ObservationBuilder
from assessment.catch_at_age.design.start import StartingStock, starting_stock
from assessment.catch_at_age.design.unused import warn_of_unused_settings
from assessment.catch_at_age.design.variances import refuse_unbounded_objective
from assessment.catch_at_age.design.year_classes import sampled_classes
from assessment.catch_at_age.kernel import layout
from assessment.checks import Check
from assessment.errors import ModelError
from assessment.estimation.builder import Label, ModelBuilder, ParameterGroup, TermGroup
from assessment.estimation.slots import indices
from assessment.settings.stock import StockSettings

MAX_PARAMETERS = 6000
TYPICAL_F = 0.25


@dataclass(frozen=True)
class Model:
    """Vectors are in the order of the kernel's parameters, and on its scale (logarithms, nearly all)."""

    settings: StockSettings
    data: StockData
    layout: layout.Layout
    start: Floats
    lower: Floats
    upper: Floats
    may_vanish: Flags
    is_sd: Flags
    ceiling_is_failure: Flags
    position: Integers  # each slot's place among the parameters, or -1
    groups: list[ParameterGroup]
    terms: list[TermGroup]  # in the order of the kernel's normal terms
    compositions: list[AgeRows]  # in the order of the kernel's
    series: SeriesSlots
    activity: dict[str, Activity]
    shared_sd_slot: int | None
    notes: tuple[Check, ...]
    typical_f: float  # from which `start` was worked out
    recruit_indices: dict[str, RecruitIndex]

    @cached_property
    def members(self) -> list[tuple[ParameterGroup, int]]:
        """Each parameter's group, and its place in it."""
        by_slot = {
            slot: (group, member) for group in self.groups for member, slot in enumerate(group.slots.tolist())
        }
        return [by_slot[slot] for slot in self.layout.slots.parameters.tolist()]

    def names(self, chosen: Flags) -> list[str]:
        """The user's names for the parameters that `chosen` (n,) marks."""
        return [
            group.label.name(member)
            for (group, member), wanted in zip(self.members, chosen, strict=True)
            if wanted
        ]

    def term_slices(self) -> list[tuple[Label, bool, slice]]:
        """Each group of normal terms, whether it holds records, and where it lies among the kernel's."""
        edges = np.cumsum([0] + [len(group.offset) for group in self.terms])
        return [
            (group.label, group.is_data, slice(*edges[at : at + 2])) for at, group in enumerate(self.terms)
        ]


def build_model(settings: StockSettings, data: StockData, typical_f: float = TYPICAL_F) -> Model:
    """`typical_f` sets the starting values alone."""
    builder = ModelBuilder()
    activity = find_activity(builder, settings, data)
    starting = starting_stock(settings, data, typical_f)
    recruit_cpue = recruit_indices(settings, data)
    seen = _year_classes_seen(settings, data, recruit_cpue)
    recruits = population.recruit_slots(builder, settings, data, starting, seen)
    initial = population.initial_slots(builder, settings, data, starting, recruits)
    curve = population.penalize_recruits(builder, settings, data, starting, recruits, initial, seen)
    slots, observations = (
        series_slots(builder, settings, data, activity, starting),
        ObservationBuilder(builder, data),
    )
    gears = build_gears(settings, data, activity, starting, slots, observations)
    for name, survey in settings.recruit_surveys.items():
        home = settings.area_of(name)
        typical = log(starting.numbers[home, 0])
        q_slots = slots.catchability[name].slots
        observations.add_recruit_survey(name, survey, recruit_cpue[name], q_slots, recruits[home], typical)
        warn_of_low_indices(builder, name, survey, data.series[name], recruit_cpue[name])
    last_fished = _last_fished(settings, activity, starting)
    stock = _population(builder, settings, data, gears, recruits, initial, last_fished)
    observed, terms = observations.arrays(), _normal_terms(builder)
    refuse_unbounded_objective(builder, settings)
    warn_of_unused_settings(builder, settings, data)

    curved = [
        stock.recruit_slot,
        stock.initial_slot,
        stock.error_slot,
        stock.mortality_slot,
        gears.level_slot,
        gears.selectivity_runs[:, 4],
        terms.sd_slot,
        curve.unfished_slot,
        curve.steepness_slot,
        gears.exponent_slot,
        observed.dispersion_slot,
    ]
    slot_layout = _slots(builder, data, terms, _marked(builder, curved))
    parameters = slot_layout.parameters
    if len(parameters) > MAX_PARAMETERS:
        raise ModelError(
            f"This model has {len(parameters):,} parameters, and the limit is {MAX_PARAMETERS:,}."
        )
    traits, position = np.zeros((5, builder.size)), np.full(builder.size, -1)
    for group in builder.groups:
        traits.T[group.slots] = (
            group.lower,
            group.upper,
            group.may_vanish,
            group.is_sd,
            group.ceiling_is_failure,
        )
    lower, upper, may_vanish, is_sd, ceiling_is_failure = traits.take(
        parameters, axis=1
    )  # rows stay contiguous
    position[parameters] = np.arange(len(parameters))
    return Model(
        settings=settings,
        data=data,
        layout=layout.Layout(slot_layout, stock, curve, gears, observed, terms),
        start=slot_layout.constants[parameters],
        lower=lower,
        upper=upper,
        may_vanish=may_vanish > 0,
        is_sd=is_sd > 0,
        ceiling_is_failure=ceiling_is_failure > 0,
        position=position,
        groups=builder.groups,
        terms=builder.terms,
        compositions=[place for place, *_ in observations.compositions],
        series=slots,
        activity=activity,
        shared_sd_slot=builder.shared_sd_slot,
        typical_f=typical_f,
        notes=(*data.notes, *builder.notes),
        recruit_indices=recruit_cpue,
    )


def _year_classes_seen(
    settings: StockSettings, data: StockData, recruit_cpue: dict[str, RecruitIndex]
) -> Flags:
    years = len(data.years)
    longest = max([years + 2] + [len(data.series[name].years) for name in settings.recruit_surveys])
    seen = np.zeros((len(settings.areas), longest), bool)
    seen[:, : data.assessed] = True
    if data.later_years:
        seen[:, :years] |= sampled_classes(settings, data)
    for name, survey in settings.recruit_surveys.items():
        index = recruit_cpue[name].values
        seen[settings.area_of(name), : len(index)] |= index + survey.total.add_constant > 0
    return seen


def _last_fished(settings: StockSettings, activity: dict[str, Activity], starting: StartingStock) -> Integers:
    """For each area, the position of the year whose selectivity the advice uses."""
    last = np.zeros(len(settings.areas), np.int64)
    for name in settings.fleets:
        # Under add_constant a free F keeps a trace in a year of no catch, which shows no fleet's share.
        fished = activity[name].active if settings.needs_effort(name) else starting.fishing[name] > 0
        if (unrecorded := activity[name].unrecorded) is not None:
            fished = fished | unrecorded
        area = settings.area_of(name)
        last[area] = np.flatnonzero(fished).max(initial=last[area])
    return last


def _population(
    builder: ModelBuilder,
    settings: StockSettings,
    data: StockData,
    gears: layout.Gears,
    recruits: Integers,
    initial: Integers,
    last_fished: Integers,
) -> layout.Population:
    areas, years = len(settings.areas), len(data.years)
    before_spawning = population.before_spawning(settings, data)
    return layout.Population(
        movement=np.array(settings.movement or np.eye(areas), dtype=float),
        natural_mortality=np.ascontiguousarray(data.natural_mortality),
        mortality_slot=population.mortality_slot(builder, settings),
        recruit_slot=indices(recruits),
        initial_slot=indices(initial),
        error_slot=indices(population.process_error_slots(builder, settings, data)),
        weight_kg=np.ascontiguousarray(data.weight_kg),
        spawning_output_kg=np.ascontiguousarray(data.spawning_output_kg),
        f_before_spawning=before_spawning[0],
        m_before_spawning=before_spawning[1],
        assessed=data.assessed,
        spans=indices(np.arange(years + 1) if gears.density_dependent.any() else [0, years]),
        selectivity_year=indices(last_fished),
    )


def _normal_terms(builder: ModelBuilder) -> layout.NormalTerms:
    counts, widths = np.array([(len(group.offset), len(group.parts)) for group in builder.terms]).T
    starts = np.append(0, np.cumsum(np.repeat(widths, counts)))
    slot, coefficient = np.empty(starts[-1], np.uint32), np.empty(starts[-1])
    sd_slot, weight, first = np.empty(counts.sum(), np.uint32), np.empty(counts.sum()), 0
    censored = np.zeros(counts.sum(), bool)
    for group in builder.terms:
        stop = first + len(group.offset)
        sd_slot[first:stop], weight[first:stop] = group.sd_slot, group.weight
        censored[first:stop] = False if group.censored is None else group.censored
        for part, (slots, coefficients) in enumerate(group.parts):
            entries = slice(starts[first] + part, starts[stop], len(group.parts))
            slot[entries], coefficient[entries] = slots, coefficients
        first = stop
    return layout.NormalTerms(
        starts=indices(starts),
        term=indices(np.repeat(np.arange(counts.sum()), np.diff(starts))),
        slot=slot,
        coefficient=coefficient,
        offset=np.concatenate([group.offset for group in builder.terms]),
        weight=weight,
        sd_slot=sd_slot,
        constant=0.5 * np.log(2 * pi / weight),
        penalty_slot=indices([slot for slots, _ in builder.linear_penalties for slot in slots]),
        penalty_weight=np.array(
            [penalty_weight for slots, penalty_weight in builder.linear_penalties for _ in slots], dtype=float
        ),
        censored=indices(np.flatnonzero(censored)),
    )


def _marked(builder: ModelBuilder, slot_lists: list) -> Flags:
    marks = np.zeros(builder.size, bool)
    for slots in slot_lists:
        marks[slots] = True
    return marks


def _slots(builder: ModelBuilder, data: StockData, terms: layout.NormalTerms, curved: Flags) -> layout.Slots:
    """A parameter that nothing reads (a change after the last year, say) is no parameter at all."""
    step_slots = indices([step[1:4] for step in builder.steps], 3)
    curve_inputs = indices([curve[1] for curve in builder.curves], 4)
    curved = curved | _marked(builder, [step_slots, curve_inputs])
    estimated = _marked(builder, [group.slots for group in builder.groups])
    linear = np.flatnonzero(estimated & ~curved & _marked(builder, [terms.slot]))
    return layout.Slots(
        constants=np.concatenate(builder.values),
        parameters=indices(np.append(linear, np.flatnonzero(estimated & curved))),
        linear_count=len(linear),
        step_kind=np.array([step[0] for step in builder.steps], dtype=np.int64),
        step_slots=step_slots,
        step_constant=np.array([step[4] for step in builder.steps], dtype=float),
        curve_form=np.array([curve[0] for curve in builder.curves], dtype=np.int64),
        curve_inputs=curve_inputs,
        curve_output=indices([curve[2] for curve in builder.curves]),
        curve_reference=np.array([curve[3] for curve in builder.curves], dtype=np.int64),
        ages=data.ages.astype(float),
    )
