"""The arrays that describe a model to the kernel, and the kernel's scratch space.

Every scalar lives in a numbered slot of one vector, as `estimation/slots.py` explains.
Shapes use R areas, A ages, T years, S fleets and surveys with ages, and K views. Years come last, so that
inner loops vectorize. A name that starts with `d_` is the objective's derivative by that quantity.
"""

from math import prod
from typing import NamedTuple

import numpy as np

from assessment.arrays import Flags, Floats, Integers
from assessment.estimation.reported import REPORTED
from assessment.estimation.slots import Indices

NO_CURVE, BEVERTON_HOLT, RICKER = range(3)  # recruitment
AT_PEAK = -1  # in place of a curve's reference age
YEAR_AVERAGE, AT_SPAWNING = -1.0, -2.0  # in place of a view's timing


class Slots(NamedTuple):
    """How the vector of slots is filled: constants, then parameters, then steps and selectivity curves."""

    constants: Floats  # each slot's value before parameters are written and steps are taken
    parameters: Indices  # the slot of each parameter; those that only normal terms read come first
    linear_count: int  # how many those are
    step_kind: Integers
    step_slots: Indices  # (steps, 3) result, left, right
    step_constant: Floats
    curve_form: Integers  # places in selectivity.CURVES
    curve_inputs: Indices  # (curves, 4)
    curve_output: Indices  # the first of A slots of log selectivity
    curve_reference: Integers
    ages: Floats


class Population(NamedTuple):
    """The stock's biology, with M per year, and the slots of its log numbers."""

    movement: Floats  # (R, R) home, area
    natural_mortality: Floats  # (A, T) before the factor in `mortality_slot`
    mortality_slot: int
    recruit_slot: Indices  # (R, T + 2)
    initial_slot: Indices  # (R, A)
    error_slot: Indices  # (R, A - 1, T) process error in the survivors at each older age; or (0, A - 1, T)
    weight_kg: Floats  # (R, A, T)
    spawning_output_kg: Floats  # (R, A, T)
    f_before_spawning: Floats  # (A, T) a share of the year's F
    m_before_spawning: Floats  # (A, T)
    assessed: int  # the years through the assessment year; any later ones are there for surveys alone
    spans: Indices  # edges of the runs of years whose F is known in advance
    selectivity_year: Indices  # (R,) the latest fished year


class RecruitCurve(NamedTuple):
    """The stock-recruit curve that recruits are penalized toward, by unfished recruits and steepness."""

    form: int
    lag: int
    unfished_slot: Indices  # (R,)
    steepness_slot: Indices  # (R,)
    unfished_output_kg: Floats  # (R,) spawning biomass per recruit at F = 0
    expected_slot: Indices  # (R, T) log expected recruits
    survivorship_slot: Indices  # (R, A) log equilibrium numbers per recruit in year one; or (0, A)


class Gears(NamedTuple):
    """Fleets, then surveys. A gear's rate is effort * level * selectivity * share: for a fleet, its F."""

    fleet_count: int
    area: Indices  # (S,)
    view_of: Indices  # (S,)
    effort: Floats  # (S, T)
    level_slot: Indices  # (S, T)
    share: Floats  # (S, A, T) landed or dead after release; 1 otherwise
    selectivity_runs: Indices  # (runs, 5) gear, age, first year, stop year, slot
    density_dependent: Flags  # (S,)
    exponent_slot: Indices  # (S,)
    log_typical_abundance: Floats  # (S,)
    f_ceiling: Floats  # (S,)
    view_area: Indices  # (K,) a view is an area's fish at one time, which gears may share
    view_timing: Floats  # (K,)


class Observations(NamedTuple):
    """Rows of fitted values (a series' total, or one of its ages), each a weighted sum of predictions."""

    links: Indices  # (links, 3) row, gear, true age
    link_weight: Floats  # (links, T)
    logged: Indices  # (cells, 3) row, year, and the slot that takes its logarithm
    added_constant: Floats  # (cells,)
    composition_rows: Indices  # (C, 2) first row, stop row
    counts: Floats  # (rows, T) sample size times observed share
    sample_size: Floats  # (C, T)
    composition_constant: Floats  # (C, T)
    is_dirichlet: Flags  # (C,)
    dispersion_slot: Indices  # (C,)


class NormalTerms(NamedTuple):
    """Residual = offset + sum of coefficient * slot, with SD = exp(sd slot) / sqrt(weight).

    A censored term's offset holds a limit, which its record is only known to be below.
    """

    starts: Indices  # (terms + 1,) where each term's entries begin
    term: Indices  # (entries,)
    slot: Indices  # (entries,)
    coefficient: Floats  # (entries,)
    offset: Floats
    weight: Floats
    sd_slot: Indices
    constant: Floats
    penalty_slot: Indices  # slots added straight to the objective, times `penalty_weight`
    penalty_weight: Floats
    censored: Indices  # terms


class Layout(NamedTuple):
    """One model and its records, which `evaluate` reads and never changes."""

    slots: Slots
    population: Population
    recruit_curve: RecruitCurve
    gears: Gears
    observations: Observations
    terms: NormalTerms


class Work(NamedTuple):
    """All that `evaluate` computes at one set of parameters. Numbers are in fish, and F and Z per year."""

    sums: Floats  # the memory behind every array that is added to, so that one loop clears them all
    value: Floats
    exp_value: Floats
    d_value: Floats
    level: Floats  # (S, T) effort * level
    d_log_level: Floats
    rate: Floats  # (S, A, T)
    d_log_rate: Floats
    fishing: Floats  # (R, A, T) total F
    mortality: Floats  # (R, A, T) Z
    d_mortality: Floats
    survival: Floats
    survivor_factor: Floats  # (R, A, T) by home and next year's age: exp(process error), or 1
    numbers: Floats  # (R, A, T + 1) by home
    d_numbers: Floats
    present: Floats  # (R, A, T + 1) by area
    d_present: Floats
    parent_ssb_kg: Floats  # (R, T) by year of recruitment
    available: Floats  # (K, A, T)
    d_log_available: Floats
    predicted: Floats  # (S, A, T)
    fitted: Floats  # (rows, T)
    d_fitted: Floats
    unlogged: Floats  # (cells,) a lognormal record's fitted value plus its constant
    logged: Floats  # (cells,) the logarithm of that
    row_sum: Floats  # (T,)
    composition_nll: Floats  # (C, T)
    residual: Floats  # (terms,) for a censored term, the mean of those that it may have
    d_residual: Floats
    term_nll: Floats
    information: Floats  # a term's second derivative as a share of its precision: under 1 if it is censored


def make_work(layout: Layout) -> Work:
    """Zeroed arrays for `evaluate`. Each thread needs its own."""
    areas, ages, years = cells = layout.population.weight_kg.shape
    gear_count = len(layout.gears.area)
    shapes = {
        "value exp_value d_value": layout.slots.constants.shape,
        "level d_log_level": (gear_count, years),
        "rate d_log_rate predicted": (gear_count, ages, years),
        "fishing mortality d_mortality survival survivor_factor": cells,
        "numbers d_numbers present d_present": (areas, ages, years + 1),
        "parent_ssb_kg": (areas, years),
        "available d_log_available": (len(layout.gears.view_area), ages, years),
        "fitted d_fitted": layout.observations.counts.shape,
        "unlogged logged": layout.observations.added_constant.shape,
        "row_sum": (years,),
        "composition_nll": layout.observations.sample_size.shape,
        "residual d_residual term_nll information": layout.terms.offset.shape,
    }
    shape_of = {name: shape for names, shape in shapes.items() for name in names.split()}
    summed = [
        name
        for name in shape_of
        if name.startswith("d_") or name in ("fitted", "fishing", "numbers", "present")
    ]
    arrays = {name: np.zeros(shape) for name, shape in shape_of.items() if name not in summed}
    sums, used = np.zeros(sum(prod(shape_of[name]) for name in summed)), 0
    for name in summed:
        arrays[name] = sums[used : used + prod(shape_of[name])].reshape(shape_of[name])
        used += arrays[name].size
    arrays["survivor_factor"][:] = arrays["information"][:] = 1.0
    return Work(sums=sums, **arrays)


def report_size(layout: Layout) -> int:
    """The length of what `report` writes: REPORTED by area and year, then the terminal vector."""
    areas, ages, years = layout.population.weight_kg.shape
    return areas * (len(REPORTED) * years + 2 * ages + 1)
