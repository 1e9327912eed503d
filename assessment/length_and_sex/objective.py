"""The objective and its exact gradient."""

from dataclasses import dataclass

import numpy as np

from assessment.arrays import Floats
from assessment.length_and_sex import gears
from assessment.length_and_sex.model import LengthModel
from assessment.length_and_sex.observations import Margins, margins, margins_reverse
from assessment.length_and_sex.population import Drivers, Population, project, project_reverse


@dataclass(frozen=True)
class Evaluation:
    """The model at one set of parameters."""

    values: Floats
    drivers: Drivers
    stock: Population
    vulnerable: Floats  # (S, T, G, L)
    catch_rate: Floats  # (S, T, G, A, L)
    caught: Floats  # (S, T, G, A, L)
    catch: Margins
    sd: Floats  # of each normal term
    residual: Floats  # in SDs
    term_nll: Floats
    objective: float


def _drivers(model: LengthModel, values: Floats, rates: Floats) -> Drivers:
    slots, fleets = model.stock, model.gears.fleet_count
    fishes_then = model.gears.moment[:fleets, None] == np.arange(len(model.life.moments))
    first_numbers = np.exp(values[slots.first_numbers] - values[slots.decay] * slots.years_decayed)
    return Drivers(
        recruits=np.exp(values[slots.recruits]),
        first_numbers=first_numbers / (1 + slots.halved),
        recruit_length=np.exp(values[slots.recruit_length]),
        l_infinity=np.exp(values[slots.l_infinity]),
        k=np.exp(values[slots.k]),
        rate=np.einsum("sk,stl->tkl", fishes_then.astype(float), rates),
    )


def _drivers_reverse(model: LengthModel, drivers: Drivers, d_drivers: Drivers, d_values: Floats) -> None:
    slots = model.stock
    for name in ("recruits", "first_numbers", "recruit_length", "l_infinity", "k"):
        np.add.at(d_values, getattr(slots, name), getattr(d_drivers, name) * getattr(drivers, name))
    np.add.at(
        d_values, slots.decay[:, 0], -(d_drivers.first_numbers * drivers.first_numbers) @ slots.years_decayed
    )


def evaluate(model: LengthModel, parameters: Floats) -> Evaluation:
    """Project the stock at `parameters` (n,), predict each record, and sum the negative log-likelihood."""
    life, terms, values = model.life, model.terms, model.values(parameters)
    vulnerable = gears.vulnerability(life, model.gears, values)
    drivers = _drivers(model, values, gears.fleet_rates(model.gears, vulnerable))
    stock = project(life, drivers)
    catch_rate = gears.catch_rates(life, model.gears, stock, vulnerable)
    caught = stock.numbers[:-1, ..., None] * stock.shares.swapaxes(0, 1)[model.gears.moment] * catch_rate
    catch = margins(life, caught)
    for measure in model.measures:
        measure.fill(catch, values)
    sd = np.exp(values[terms.sd_slots]) / np.sqrt(terms.weight)
    residual = (terms.offset + terms.matrix @ values) / sd
    term_nll = residual**2 / 2 + np.log(sd * np.sqrt(2 * np.pi))
    objective = float(term_nll.sum()) + sum(shares.nll(catch) for shares in model.compositions)
    return Evaluation(
        values, drivers, stock, vulnerable, catch_rate, caught, catch, sd, residual, term_nll, objective
    )


def gradient(model: LengthModel, at: Evaluation) -> Floats:
    """The objective's exact gradient (n,), by the steps of `evaluate` in reverse."""
    life, terms, stock = model.life, model.terms, at.stock
    d_values = terms.transposed @ (at.residual / at.sd)
    np.add.at(d_values, terms.sd_slots, 1 - at.residual**2)
    d_catch = Margins(*map(np.zeros_like, at.catch))
    for measure in model.measures:
        measure.reverse(at.catch, d_values, d_catch)
    for shares in model.compositions:
        shares.reverse(at.catch, d_catch)

    d_caught = margins_reverse(life, d_catch)
    d_log_caught = d_caught * at.caught
    d_numbers, d_shares = np.zeros(stock.numbers.shape), np.zeros(stock.shares.shape)
    d_numbers[:-1] = np.einsum("stgal->tga", d_log_caught) / stock.numbers[:-1]
    for moment, d_exposed in zip(model.gears.moment, d_caught * at.catch_rate, strict=True):
        d_shares[:, moment] += d_exposed * stock.numbers[:-1, ..., None]
    d_log_vulnerable, d_fishing = gears.catch_rates_reverse(life, model.gears, at.vulnerable, d_log_caught)

    d_drivers = project_reverse(life, at.drivers, stock, d_numbers, d_shares, d_fishing)
    _drivers_reverse(model, at.drivers, d_drivers, d_values)
    for fleet, rate in enumerate(gears.fleet_rates(model.gears, at.vulnerable)):
        d_log_vulnerable[fleet, :, 0] += rate * d_drivers.rate[:, model.gears.moment[fleet]]
    gears.vulnerability_reverse(life, model.gears, at.values, d_log_vulnerable, d_values)
    return d_values[model.estimated]
