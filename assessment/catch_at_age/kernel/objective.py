"""The objective with its exact gradient: one pass forward, and the same steps in reverse."""

import numpy as np

from assessment.arrays import Floats
from assessment.catch_at_age.kernel.cohorts import (
    age_cohorts,
    age_cohorts_reverse,
    start_cohorts,
    start_cohorts_reverse,
)
from assessment.catch_at_age.kernel.layout import NO_CURVE, Layout, Work
from assessment.catch_at_age.kernel.likelihood import composition_nll, normal_nll
from assessment.catch_at_age.kernel.mortality import (
    ceiling_penalty,
    fill_mortality,
    fill_mortality_reverse,
    fill_rates,
    fill_rates_reverse,
)
from assessment.catch_at_age.kernel.predictions import (
    fill_fitted,
    fill_fitted_reverse,
    predict,
    predict_reverse,
)
from assessment.catch_at_age.kernel.slots import fill_slots, fill_slots_reverse
from assessment.catch_at_age.kernel.spawning import (
    expect_first_year,
    expect_first_year_reverse,
    expect_recruits,
    expect_recruits_reverse,
)
from assessment.compiling import kernel


@kernel
def evaluate(
    layout: Layout, work: Work, parameters: Floats, gradient: Floats, with_nll: bool | np.bool_
) -> float:
    """Fill `gradient` and `work`. The value returned is the objective only if `with_nll` is true.

    Compiled callers pass `np.bool_(...)`: each literal would have this whole function compiled again.
    """
    slots, population, curve, gears, observations, terms = layout
    spans = population.spans
    for cell in range(len(work.sums)):
        work.sums[cell] = 0.0

    fill_slots(slots, work, parameters)
    start_cohorts(population, work)
    for span in range(len(spans) - 1):
        fill_rates(gears, work, spans[span], spans[span + 1])
        fill_mortality(population, gears, work, spans[span], spans[span + 1])
        age_cohorts(population, work, spans[span], spans[span + 1])
    if curve.form != NO_CURVE:
        expect_recruits(population, curve, work)
    expect_first_year(population, curve, work)
    predict(population, gears, work)
    fill_fitted(observations, work)

    nll = (
        normal_nll(terms, work) + composition_nll(observations, work, with_nll) + ceiling_penalty(gears, work)
    )

    fill_fitted_reverse(observations, work)
    predict_reverse(population, gears, work)
    expect_first_year_reverse(population, curve, work)
    if curve.form != NO_CURVE:
        expect_recruits_reverse(population, curve, work)
    for span in range(len(spans) - 2, -1, -1):
        age_cohorts_reverse(population, work, spans[span], spans[span + 1])
        fill_mortality_reverse(population, gears, work, spans[span], spans[span + 1])
        fill_rates_reverse(gears, work, spans[span], spans[span + 1])
    start_cohorts_reverse(population, work)
    fill_slots_reverse(slots, work, gradient)
    return nll
