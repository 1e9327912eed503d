"""From parameters to slots: small algebraic steps, and selectivity curves."""

from math import exp, log, log1p

from assessment.arrays import Floats
from assessment.catch_at_age.kernel.layout import (
    AT_PEAK,
    DOUBLE_LOGISTIC,
    GAMMA,
    PRODUCT,
    STATIONARY_SD,
    Slots,
    Work,
)
from assessment.compiling import kernel_part


@kernel_part
def _log_logistic(age: float, midpoint: float, width: float) -> tuple[float, float, float]:
    """Log of 1 / (1 + exp(-(age - midpoint) / width)), and its slopes by log midpoint and log |width|."""
    z = (age - midpoint) / width
    log_share = min(z, 0.0) - log1p(exp(-abs(z)))
    rest = exp(log_share - z)
    return log_share, -rest * midpoint / width, -rest * z


@kernel_part
def _log_curve(
    slots: Slots, curve: int, value: Floats, age: float
) -> tuple[float, float, float, float, float]:
    """Log selectivity before scaling, and its slope by each of the curve's four log parameters."""
    form, inputs = slots.curve_form[curve], slots.curve_inputs[curve]
    first, second = exp(value[inputs[0]]), exp(value[inputs[1]])
    if form == GAMMA:
        relative_age = max(age, 0.5) / first  # age 0 would have no selectivity at all
        height = second * (log(relative_age) - relative_age + 1)
        return height, second * (relative_age - 1), height, 0.0, 0.0
    rising = _log_logistic(age, first, second)
    falling = (0.0, 0.0, 0.0)
    if form == DOUBLE_LOGISTIC:
        falling = _log_logistic(age, exp(value[inputs[2]]), -exp(value[inputs[3]]))
    return rising[0] + falling[0], rising[1], rising[2], falling[1], falling[2]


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
    for number in range(len(slots.exponentiated)):
        slot = slots.exponentiated[number]
        work.exp_value[slot] = exp(value[slot])


@kernel_part
def fill_slots_reverse(slots: Slots, work: Work, gradient: Floats) -> None:
    value, d_value = work.value, work.d_value
    for curve in range(len(slots.curve_form)):
        output, inputs = slots.curve_output[curve], slots.curve_inputs[curve]
        d_scale = 0.0
        for age in range(len(slots.ages)):
            d_scale -= d_value[output + age]
        d_value[output + _reference(slots, curve, value)] += d_scale
        for age in range(len(slots.ages)):
            slopes = _log_curve(slots, curve, value, slots.ages[age])
            for number in range(4):
                d_value[inputs[number]] += d_value[output + age] * slopes[number + 1]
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
