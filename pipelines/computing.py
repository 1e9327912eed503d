"""From a stock's inputs to its result tables. A refresh and `percid verify` both come through here."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import polars as pl

from assessment.checks import Check, require_passed
from assessment.records import AnnualRecords
from assessment.state import StockState
from pipelines.compiling_ahead import announcing_compilation
from pipelines.inputs import StockInputs, through_year

if TYPE_CHECKING:  # these bring numba, which a refresh with nothing to do should not wait for
    from assessment.catch_at_age.fit import Fit
    from assessment.harvest.advice import Advice
    from assessment.length_and_sex.data import LengthRecords
    from assessment.posterior.posterior import Posterior


@dataclass(frozen=True)
class Fitted:
    """All that a release needs of a fit, whichever model made it."""

    passed: bool
    checklist: tuple[Check, ...]
    tables: Callable[[], dict[str, pl.DataFrame]]
    state: Callable[[], StockState]


class Computation:
    def __init__(
        self, inputs: StockInputs, say: Callable[[str], None], stored_draws: pl.DataFrame | None = None
    ) -> None:
        self.stored_draws = stored_draws  # another machine's rounding would lead the chains elsewhere
        self.inputs = inputs
        self.settings = inputs.file.settings
        self.say = say

    def with_inputs(self, inputs: StockInputs) -> "Computation":
        """A computation of other inputs, which keeps quiet."""
        return Computation(inputs, lambda _: None)

    def through(self, year: int) -> "Computation":
        """The same settings and annual rows, cut to an earlier year."""
        rows = through_year(self.inputs.rows, year, self.settings.years_after_catch)
        return self.with_inputs(StockInputs(self.inputs.file, year, rows))

    def require_passed(self) -> None:
        require_passed(self.fitted.checklist)

    @cached_property
    def records(self) -> AnnualRecords:
        values = self.inputs.values
        return AnnualRecords(values("annual_totals"), values("annual_at_age"), values("biology"))

    @cached_property
    def length_records(self) -> "LengthRecords":
        from assessment.length_and_sex.data import RECORD_TABLES, LengthRecords

        return LengthRecords(*map(self.inputs.values, RECORD_TABLES))

    def check_model(self) -> None:
        """Raise what building the model would, without fitting it."""
        if self.settings.growth:
            from assessment.length_and_sex.fit import check_model

            return check_model(self.settings, self.length_records, self.inputs.year)
        from assessment.catch_at_age.data import stock_data
        from assessment.catch_at_age.design.model import build_model

        build_model(self.settings, stock_data(self.settings, self.records, self.inputs.year))

    @cached_property
    def fit(self) -> "Fit":
        """The catch-at-age fit. A stock with [growth] has none, and is refused."""
        from assessment.catch_at_age.fit import fit_stock

        self._announce_fit()
        with announcing_compilation(self.say):
            return fit_stock(self.settings, self.records, self.inputs.year)

    def _announce_fit(self) -> None:
        self.say(f"{self.inputs.file.stock}: fitting {self.settings.first_year}-{self.inputs.year}")

    @cached_property
    def fitted(self) -> Fitted:
        return self._fitted_by_length() if self.settings.growth else self._fitted_by_age()

    def _fitted_by_age(self) -> Fitted:
        from assessment.catch_at_age.tables import fit_tables
        from assessment.catch_at_age.terminal import stock_state

        fit = self.fit
        return Fitted(fit.passed, fit.checklist, lambda: fit_tables(fit), lambda: stock_state(fit))

    def _fitted_by_length(self) -> Fitted:
        from assessment.length_and_sex.fit import fit_lengths
        from assessment.length_and_sex.tables import fit_tables
        from assessment.length_and_sex.terminal import stock_state

        self._announce_fit()
        fit = fit_lengths(self.settings, self.length_records, self.inputs.year)
        return Fitted(fit.passed, fit.checklist, lambda: fit_tables(fit), lambda: stock_state(fit))

    @cached_property
    def fit_tables(self) -> dict[str, pl.DataFrame]:
        return self.fitted.tables()

    @cached_property
    def posterior(self) -> "Posterior | None":
        if self.settings.posterior is None:
            return None
        from assessment.posterior.posterior import sample_posterior
        from assessment.posterior.tables import stored_posterior

        if self.stored_draws is not None:
            return stored_posterior(self.fit, self.settings.posterior, self.stored_draws)
        self.say(f"{self.inputs.file.stock}: sampling the posterior")
        with announcing_compilation(self.say):
            return sample_posterior(self.fit, self.settings.posterior)

    @cached_property
    def posterior_tables(self) -> dict[str, pl.DataFrame]:
        if self.posterior is None:
            return {}
        from assessment.posterior.tables import posterior_tables

        return posterior_tables(self.posterior, self.advice)

    @cached_property
    def advice(self) -> "Advice | None":
        if self.settings.harvest is None:
            return None
        from assessment.harvest.advice import advise

        state = (self.posterior or self.fitted).state()
        with announcing_compilation(self.say):
            return advise(state, self.settings.harvest, self.inputs.values("quotas"))

    @cached_property
    def advice_tables(self) -> dict[str, pl.DataFrame]:
        from assessment.harvest.tables import advice_tables

        return advice_tables(self.advice) if self.advice else {}

    def tables(self) -> dict[str, pl.DataFrame]:
        return self.fit_tables | self.advice_tables | self.posterior_tables

    def warnings(self) -> list[dict[str, Any]]:
        checks = [(check.name, check.message) for check in self.fitted.checklist if check.status == "warning"]
        sampled = self.posterior.checklist if self.posterior else ()
        checks += [(check.name, check.message) for check in sampled if check.status != "pass"]
        return [
            {"step": step, "rule": rule, "message": message}
            for step, pairs in (("fit", checks), ("advice", self.advice.warnings if self.advice else []))
            for rule, message in pairs
        ]
