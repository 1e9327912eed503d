"""The closed loop: observe, assess, set the TAC, fish, and again."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import get_args

import numpy as np

from assessment.arrays import Floats
from assessment.catch_at_age.fit import Fit
from assessment.catch_at_age.terminal import stock_state
from assessment.catch_at_age.values import evaluated
from assessment.errors import AssessmentError, ModelError
from assessment.harvest.projection import Outlook
from assessment.harvest.reference_points import points_for
from assessment.harvest.tac import Quota
from assessment.mse.fishery import Fishery
from assessment.mse.manager import Manager, Outset
from assessment.mse.observing import Observer
from assessment.mse.operating_model import Deviates, Stock, deviates_of
from assessment.mse.refitting import Assessed, Refits
from assessment.mse.settings import Procedure, Quantity, StudySettings
from assessment.mse.shortcuts import IndexScale, QuickError, true_state
from assessment.mse.truth import Truth, truth_of
from assessment.state import StockState

QUANTITIES: tuple[str, ...] = get_args(Quantity)
COUNTS = ("refits", "refits_retried", "refits_failed", "stale_reference_points", "rules_failed")


class Simulation:
    """Call it with a run's number for that run under every procedure. `draws` has a row for each run."""

    def __init__(
        self,
        fit: Fit,
        study: StudySettings,
        quotas: Mapping[int, Quota],
        sources: Mapping[str, str],
        quick: bool = False,
    ) -> None:
        self.study, self.quick = study, quick
        self.fishery = Fishery(fit.model, study)
        state, harvest = stock_state(fit), fit.model.settings.harvest
        self.release = Assessed(fit.model, fit.estimates.optimum.parameters, state)
        self.draws = self.release.parameters[None]
        points = points_for(state, harvest)[0]
        self.outset = Outset(state, points, quotas, harvest, sources)
        estimate = self.truth_at(self.release.parameters)
        if estimate is None:
            raise ModelError(
                "A study cannot simulate recruits: the fit's Ricker curve has no unfished equilibrium, "
                "since recruits per spawner do not fall as the stock grows, or never replace it."
            )
        self.estimate = estimate
        self.quick_error = QuickError(self.fishery, state)
        self.index_scale = IndexScale(self.fishery, estimate) if len(self.fishery.indexed) else None

    @cached_property
    def refits(self) -> Refits:
        """The catch-at-age refitters, made when a procedure first needs them."""
        return Refits(self.fishery, self.estimate, self.release)

    def assessment_of(self, procedure: Procedure) -> str:
        """How the procedure assesses the stock. A quick study puts a lognormal error in place of refits."""
        return "quick" if self.quick and procedure.assessment == "catch_at_age" else procedure.assessment

    def check(self) -> None:
        """Raise now what a worker would raise later, by trying each procedure's first year."""
        procedures = self.study.procedures
        if schedules := {
            each.every for each in procedures.values() if self.assessment_of(each) == "catch_at_age"
        }:
            Refits(self.fishery, self.estimate, self.release).check_size(schedules)
        for name, procedure in procedures.items():
            try:
                Run(self, procedure, self.estimate, deviates_of(self.fishery, 0), {}).step()
            except AssessmentError as error:
                raise ModelError(f"procedures.{name}: {error}") from error

    def truth_at(self, parameters: Floats) -> Truth | None:
        """The operating model at one draw (parameters,). None if it has no unfished equilibrium."""
        _, work = next(evaluated(self.fishery.model, parameters[None]))
        return truth_of(self.fishery, work)

    def __call__(self, run: int) -> dict[str, Floats]:
        """`yearly` is (procedures, QUANTITIES, years), and `counts` (procedures, COUNTS)."""
        truth, deviates = self.truth_at(self.draws[run % len(self.draws)]), deviates_of(self.fishery, run)
        assert truth
        known: dict[tuple, Assessed] = {}
        yearly, counts = [], []
        for procedure in self.study.procedures.values():
            loop = Run(self, procedure, truth, deviates, known)
            for _ in range(self.study.years):
                loop.step()
            yearly.append(loop.yearly())
            counts.append(
                [loop.refits, loop.retried, loop.failed, loop.manager.stale_points, loop.rules_failed]
            )
        return {"yearly": np.array(yearly), "counts": np.array(counts)}


class Run:
    """One procedure in one state of nature. `known` shares refits among procedures that have fished alike."""

    def __init__(
        self,
        simulation: Simulation,
        procedure: Procedure,
        truth: Truth,
        deviates: Deviates,
        known: dict[tuple, Assessed],
    ) -> None:
        self.simulation, self.procedure, self.known = simulation, procedure, known
        self.study, self.kind = simulation.study, simulation.assessment_of(procedure)
        self.stock = Stock(simulation.fishery, truth, deviates)
        true_points = truth.points if self.kind == "perfect" else None
        self.manager = Manager(procedure, self.study, simulation.outset, true_points)
        self.assessed = simulation.release
        self.refits = self.retried = self.failed = self.rules_failed = 0
        self.tac, self.under_p_star, self.assessed_abundance = np.full((3, self.study.years), np.nan)

    @cached_property
    def observer(self) -> Observer:
        """The observation model, made when records or an index are first needed."""
        return Observer(self.stock, self.procedure.every)

    def step(self) -> None:
        """One year: assess if it is due, set the TAC, and fish. A failed assessment keeps the last TAC."""
        year, manager = self.stock.year, self.manager
        if year % self.procedure.every == 0 and (state := self._assess()):
            quota = self._advise(state)
        elif year % self.procedure.every and self.procedure.interim == "constant_f":
            quota = manager.between_assessments(Outlook(true_state(self.stock), self.study.unit))
        else:
            quota = manager.same_tac()
        manager.adopt(quota)
        self.tac[year], self.under_p_star[year] = quota.tac, quota.under_p_star
        self.stock.fish(quota.tac)

    def _advise(self, state: StockState) -> Quota:
        try:
            outlook = Outlook(self._with_forecast(state), self.study.unit)
            self.assessed_abundance[self.stock.year] = outlook.numbers.sum()
            return self.manager.advise(outlook, lambda: self.observer.index())
        except AssessmentError as error:
            if isinstance(error, ModelError) or self.stock.year == 0:  # the study itself is at fault
                raise
            self.rules_failed += 1
            return self.manager.same_tac()

    def _assess(self) -> StockState | None:
        simulation, stock = self.simulation, self.stock
        if self.kind == "perfect":
            return true_state(stock)
        if self.kind == "quick":
            return simulation.quick_error.state(stock)
        if self.kind == "survey_index":
            assert simulation.index_scale
            return simulation.index_scale.state(self.observer.index() or 0.0, stock.year)
        if stock.year:
            every, with_errors = self.procedure.every, self.procedure.needs_risk
            key = every, with_errors, self.tac[: stock.year].tobytes()
            if key not in self.known:
                self.known[key] = simulation.refits.assess(
                    self.observer.records(), every, self.assessed, with_errors
                )
            self.assessed = self.known[key]
            self.refits += 1
            self.retried += self.assessed.retried
            self.failed += self.assessed.state is None
        return self.assessed.state

    def _with_forecast(self, state: StockState) -> StockState:
        """Berger's 4.2.4, for quota-year recruits that no survey has seen."""
        sd, stock = self.study.errors.recruit_forecast_sd, self.stock
        if sd is None or not np.isnan(state.terminal[0]):
            return state
        terminal, covariance = (
            state.terminal.copy(),
            None if state.covariance is None else state.covariance.copy(),
        )
        terminal[0] = stock.recruits[stock.year] * math.exp(sd * stock.deviates.recruit_forecast[stock.year])
        if covariance is not None:
            covariance[0, 0] = (sd * terminal[0]) ** 2
        return replace(state, terminal=terminal, covariance=covariance)

    def yearly(self) -> Floats:
        """(QUANTITIES, years), once every year has been fished."""
        stock, fishery = self.stock, self.stock.fishery
        ages, numbers, sport = stock.truth.state.ages, stock.numbers[:-1, 0], fishery.sport
        older_from = self.study.operating_model.older_from_age
        catch, yield_kg = stock.catch.sum(axis=2), (stock.catch * fishery.catch_weight_kg).sum(axis=2)
        effort = (stock.level[:, sport] / stock.truth.catchability[sport]).sum(axis=1)
        values = {
            "abundance": numbers.sum(axis=1),
            "older_abundance": numbers[:, ages >= (ages[0] + 1 if older_from is None else older_from)].sum(
                axis=1
            ),
            "recruits": numbers[:, 0],
            "mean_age": (numbers * ages).sum(axis=1) / numbers.sum(axis=1),
            "ssb_kg": stock.ssb_kg,
            "spawning_share": stock.spawning_stock / stock.truth.unfished_spawning_stock,
            "f_max": stock.fishing.max(axis=(1, 2)),
            "tac": self.tac,
            "commercial_catch": catch[:, fishery.commercial].sum(axis=1),
            "commercial_yield_kg": yield_kg[:, fishery.commercial].sum(axis=1),
            "sport_catch": catch[:, sport].sum(axis=1),
            "total_catch": catch.sum(axis=1),
            "sport_effort": effort,
            "sport_cpe": catch[:, sport].sum(axis=1) / np.where(effort > 0, effort, np.inf),
            "assessed_abundance": self.assessed_abundance,
            "under_p_star": self.under_p_star,
        }
        return np.array([values[name] for name in QUANTITIES])
