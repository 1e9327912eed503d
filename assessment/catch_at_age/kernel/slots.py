"""From parameters to slots: small algebraic steps, and selectivity curves."""

from collections.abc import Callable
from math import exp, log

from assessment.arrays import Floats
from assessment.catch_at_age.kernel.elementary import guarded_exp
from assessment.catch_at_age.kernel.layout import AT_PEAK, Slots, Work
from assessment.compiling import kernel_part
from assessment.estimation.slots import PRODUCT, STATIONARY_SD
from assessment.settings.selectivity import CURVES, Four


def _chain_of_formulas(place: int) -> Callable[[int, float, Four], tuple[float, Four]]:
    """Numba cannot pick a function from a list, so this builds an if-else over CURVES from `place` on."""
    formula = kernel_part(CURVES[place].formula)
    if place == len(CURVES) - 1:
        return kernel_part(lambda form, age, parameters: formula(age, parameters))
    later = _chain_of_formulas(place + 1)

    @kernel_part
    def this_or_later(form: int, age: float, parameters: Four) -> tuple[float, Four]:
        return formula(age, parameters) if form == place else later(form, age, parameters)

    return this_or_later


_any_formula = _chain_of_formulas(0)


@kernel_part
def _log_curve(slots: Slots, curve: int, value: Floats, age: float) -> tuple[float, Four]:
    """Log selectivity before scaling, and its derivative by each of the curve's four log parameters."""
    inputs = slots.curve_inputs[curve]
    parameters = exp(value[inputs[0]]), exp(value[inputs[1]]), exp(value[inputs[2]]), exp(value[inputs[3]])
    return _any_formula(slots.curve_form[curve], age, parameters)


@kernel_part
def _reference(slots: Slots, curve: int, value: Floats) -> int:
    if slots.curve_reference[curve] != AT_PEAK:
        return slots.curve_reference[curve]
    output, peak = slots.curve_output[curve], 0
    for age in range(len(slots.ages)):
        if value[output + age] > value[output + peak]:
            peak = age
    return peak


@kernel_part
def fill_slots(slots: Slots, work: Work, parameters: Floats) -> None:
    """Fill `value` and `exp_value` from `parameters` (n,), with each curve scaled to 1 at its reference."""
    value = work.value
    for slot in range(len(value)):
        value[slot] = slots.constants[slot]
    for number in range(len(parameters)):
        value[slots.parameters[number]] = parameters[number]
    for step in range(len(slots.step_kind)):
        result, left, right = slots.step_slots[step, 0], slots.step_slots[step, 1], slots.step_slots[step, 2]
        if slots.step_kind[step] == PRODUCT:
            value[result] += slots.step_constant[step] * value[left] * value[right]
        elif slots.step_kind[step] == STATIONARY_SD:
            value[result] = value[left] - 0.5 * log(1 - value[right] ** 2)
        else:
            value[result] = log(exp(value[left]) + slots.step_constant[step])
    for curve in range(len(slots.curve_form)):
        output = slots.curve_output[curve]
        for age in range(len(slots.ages)):
            value[output + age] = _log_curve(slots, curve, value, slots.ages[age])[0]
        scale = value[output + _reference(slots, curve, value)]
        for age in range(len(slots.ages)):
            value[output + age] -= scale
    for slot in range(len(value)):  # all of them in vectors are quicker than the needed ones singly
        work.exp_value[slot] = guarded_exp(value[slot])


@kernel_part
def fill_slots_reverse(slots: Slots, work: Work, gradient: Floats) -> None:
    """Carry `d_value` back through the curves and steps, and write `gradient` (n,)."""
    value, d_value = work.value, work.d_value
    for curve in range(len(slots.curve_form)):
        output, inputs = slots.curve_output[curve], slots.curve_inputs[curve]
        d_scale = 0.0
        for age in range(len(slots.ages)):
            d_scale -= d_value[output + age]
        d_value[output + _reference(slots, curve, value)] += d_scale
        for age in range(len(slots.ages)):
            derivatives = _log_curve(slots, curve, value, slots.ages[age])[1]
            for number in range(4):
                d_value[inputs[number]] += d_value[output + age] * derivatives[number]
    for step in range(len(slots.step_kind) - 1, -1, -1):
        result, left, right = slots.step_slots[step, 0], slots.step_slots[step, 1], slots.step_slots[step, 2]
        if slots.step_kind[step] == PRODUCT:
            d_value[left] += d_value[result] * slots.step_constant[step] * value[right]
            d_value[right] += d_value[result] * slots.step_constant[step] * value[left]
        elif slots.step_kind[step] == STATIONARY_SD:
            d_value[left] += d_value[result]
            d_value[right] += d_value[result] * value[right] / (1 - value[right] ** 2)
        else:
            d_value[left] += d_value[result] * exp(value[left] - value[result])
    for number in range(len(gradient)):
        gradient[number] = d_value[slots.parameters[number]]
