"""One stock's way from records to a release. Each step runs the ones before it, so none can be skipped."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import duckdb
import polars as pl

from assessment.errors import AssessmentError, ModelError
from pipelines import inputs, validation
from pipelines.computing import Computation
from pipelines.errors import HeldError, SettingsError
from pipelines.lineage import lineage_table
from pipelines.outlines import outline_of
from pipelines.project import StockFile, stock_file_label
from pipelines.records import Records
from pipelines.series.deriving import derive_once, inputs_hash
from pipelines.series.joining import Joined, join_series
from pipelines.trust.with_each_release import is_studied, study_release
from quality.findings import Checked, blocking, combine, combine_checked, describe, gathered, touching
from quality.length_rules import validate_stock_and_lengths
from quality.outline import StockOutline
from quality.raw_rules import validate_derived
from quality.stock_rules import FILLED_BIOLOGY
from quality.waivers import apply_waivers, usable_rows
from warehouse import releases
from warehouse.errors import WarehouseError, explain_fault


@dataclass(frozen=True)
class Ending:
    outcome: releases.Outcome
    reason: str | None = None
    is_wrong_setting: bool = False


class StockRefresh:
    def __init__(
        self,
        records: Records,
        stock: str,
        requested_year: int | None,
        before_release: Callable[[], None] = lambda: None,
    ) -> None:
        self.records = records
        self.warehouse = records.warehouse
        self.stock = stock
        self.requested_year = requested_year
        self.before_release = before_release
        self.has_status = False
        self.ending: Ending | None = None
        self.study_fault: str | None = None

    @property
    def file(self) -> StockFile:
        project = self.records.project
        if self.stock in project.broken:
            raise project.broken[self.stock]
        return project.stock_files[self.stock]

    def require_sound_settings(self) -> StockFile:
        return self.file

    @cached_property
    def _annual_rows(self) -> inputs.AnnualRows:
        return inputs.annual_rows(self.records, self.stock)

    def _join(self, through: int | None, only: Collection[str] | None = None) -> Joined:
        """The annual rows with the series made from raw records, which a faulty row must never reach."""
        recipes = dict(enumerate(self.records.recipes[self.stock]))
        recipes = {at: each for at, each in recipes.items() if only is None or each.series in only}
        if recipes:
            self._hold_for(self.table_findings)
        later = self.file.settings.years_after_catch
        derived = [
            (each, derive_once(self.records, self.stock, at, through and through + later.get(each.series, 0)))
            for at, each in recipes.items()
        ]
        return join_series(self.stock, self.file.settings, self._annual_rows, derived)

    @cached_property
    def series(self) -> Joined:
        return self._join(self.year)

    def derive_series(self) -> Joined:
        return self.series

    @cached_property
    def year(self) -> int:
        settings = self.file.settings
        fleets = list(settings.fleets)
        latest = inputs.last_fished_year(self._join(self.requested_year, fleets).rows, fleets)
        year = self.requested_year if self.requested_year is not None else latest
        if latest is None or year is None or not settings.first_year <= year <= latest:
            self._hold_for(self.records.findings_of(self.stock))  # the likelier cause
        if latest is None or year is None:
            raise HeldError(
                f"records/annual_totals/ has no total for any fleet of {self.stock} ({', '.join(fleets)}), "
                "and no raw records give one."
            )
        if not settings.first_year <= year <= latest:
            raise SettingsError(
                f"{self.stock} cannot be assessed for {year}: its first_year is {settings.first_year}, "
                f"and its fleets' records end in {latest}."
            )
        return year

    @cached_property
    def checked(self) -> Checked:
        """The results of the rules across tables, with waivers applied to their findings."""
        results, findings = validation.validate_once(self.warehouse, self._validation_id, self._validate)
        checked = Checked(results, gathered(apply_waivers(findings, self.records.project.settings.waivers)))
        validation.show(self.warehouse, checked, raised_for=self.stock)
        return checked

    @cached_property
    def _outline(self) -> StockOutline:
        units = self.warehouse.select("rah", stock=self.stock)["unit"]
        return replace(outline_of(self.file, self.year), released_units=tuple(sorted(set(units))))

    def _validate(self) -> Checked:
        rows, tables = dict(self.series.rows), self.series.tables
        if not tables:
            return validate_stock_and_lengths(self._outline, rows)
        for name in ("annual_totals", "annual_at_age", "biology"):
            what = pl.col("series") if "series" in rows[name] else pl.lit("biology")
            made = pl.format("{} in {}, from raw records", what, "year")
            rows[name] = rows[name].with_columns(pl.col("file").fill_null(made))
        return combine_checked(
            [
                validate_derived(self.stock, self.series.faults, tables["reconciliation"].drop_nulls("year")),
                validate_stock_and_lengths(self._outline, rows),
            ]
        )

    @cached_property
    def _validation_id(self) -> str:
        rows = inputs.annual_rows_fingerprint(self.records)
        raw = [inputs_hash(self.records, recipe) for recipe in self.records.recipes[self.stock]]
        # A first release in the stock's own unit is no reason to validate again.
        others = set(self._outline.released_units) - {self._outline.harvest_unit}
        return validation.validation_id(rows, raw, outline_of(self.file, self.year), sorted(others))

    def _last_year_read(self, year: int) -> int:
        return year + max(self.file.settings.years_after_catch.values(), default=0)

    @cached_property
    def table_findings(self) -> pl.DataFrame:
        # Unless a year was asked for, later faults count too: they may be why that year has no total.
        return self.records.findings_of(
            self.stock, self.requested_year and self._last_year_read(self.requested_year)
        )

    @cached_property
    def findings(self) -> pl.DataFrame:
        return combine([self.table_findings, self.checked.findings])

    @cached_property
    def _waived(self) -> pl.DataFrame:
        return touching(self.findings, self.stock, self._last_year_read(self.year)).drop_nulls("waiver")

    @property
    def saw_all_findings(self) -> bool:
        return self.requested_year is None and "checked" in vars(self)

    def validate(self) -> pl.DataFrame:
        return self.findings

    def require_sound_records(self) -> None:
        self._hold_for(self.findings)

    def _hold_for(self, findings: pl.DataFrame) -> None:
        if (errors := blocking(findings)).height:
            raise HeldError("\n".join(describe(errors)))

    @cached_property
    def inputs(self) -> inputs.StockInputs:
        self.require_sound_records()
        findings = self.checked.findings
        usable = {name: usable_rows(rows, name, findings) for name, rows in self.series.rows.items()}
        rows = inputs.through_year(usable, self.year, self.file.settings.years_after_catch)
        rows["quotas"] = inputs.with_earlier_advice(rows["quotas"], self.warehouse, self.file, self.year)
        return inputs.StockInputs(self.file, self.year, rows, self.series.tables)

    @cached_property
    def release(self) -> dict[str, Any]:
        return inputs.name_release(self.inputs, self._waived)

    @cached_property
    def stored_release(self) -> dict[str, Any] | None:
        """The release that these very inputs made before this refresh, if they did."""
        return releases.find_release(self.warehouse, self.release["release_id"])

    @cached_property
    def computation(self) -> Computation:
        return Computation(self.inputs, self.records.say)

    def end_if_unchanged(self) -> None:
        """End here if the published release is the one these inputs make. It never validates or fits."""
        if not validation.was_validated(self.warehouse, self._validation_id):
            return
        is_current = blocking(self.findings).is_empty() and (self.stored_release or {}).get("is_current")
        if is_current and is_studied(self.warehouse, self.release):
            self._end(Ending("unchanged"))

    def require_sound_model(self) -> None:
        self.computation.check_model()

    def require_sound_fit(self) -> None:
        if self.stored_release or self.computation.fitted.passed:
            return
        checks = [f"{each.status}: {each.name}: {each.message}" for each in self.computation.fitted.checklist]
        raise HeldError("\n".join(["The fit failed its checklist, so it gives no advice.", *checks]))

    def fit_table(self, name: str) -> pl.DataFrame:
        return self.stored(name) if self.stored_release else self.computation.fit_tables[name]

    def advice_table(self, name: str) -> pl.DataFrame:
        self.require_sound_fit()
        return self.stored(name) if self.stored_release else self.computation.advice_tables[name]

    def stored(self, name: str) -> pl.DataFrame:
        """One table of this refresh's release."""
        return self.warehouse.select(name, release_id=self.release["release_id"])

    def make_release(self) -> None:
        if self.stored_release is None:
            self.require_sound_fit()
            tables = self._release_tables()
            self.before_release()
            releases.store_release(self.warehouse, self.release, tables)
        elif self.stored_release["is_current"]:
            return self._end(Ending("unchanged"))
        else:
            self.before_release()
            with self.warehouse.transaction():
                releases.make_current(self.warehouse, self.release)
        self._end(Ending("published"))

    def study_release(self) -> pl.DataFrame:
        """Run the quick diagnostics, and return the verdict. A fault in them leaves the advice standing."""
        if self.ending is None:
            self.make_release()
        try:
            study_release(self.warehouse, self.release, self.computation, self.records.say)
        except Exception as error:
            self.study_fault = self._ending_for(error).reason
            raise
        return self.warehouse.select("verdict", current=True, release_id=self.release["release_id"])

    def _release_tables(self) -> dict[str, pl.DataFrame]:
        results = self.computation.tables()
        from_records = (
            touching(self.findings, self.stock, self._last_year_read(self.year))
            .filter(pl.col("waiver").is_null())
            .select("rule", "message", "file", "sheet", "line", step=pl.lit("records"))
        )
        # The fit tells of the gaps that it fills, which validation may have named already.
        filled = tuple(self.findings.filter(rule=FILLED_BIOLOGY.name)["column"].drop_nulls())
        warnings = from_records.to_dicts() + [
            each
            for each in self.computation.warnings()
            if not (each["rule"] == FILLED_BIOLOGY.name and each["message"].startswith(filled))
        ]
        return {
            **results,
            **self.inputs.as_tables(),
            "lineage": lineage_table(self.inputs, self._waived, results),
            "warnings": pl.DataFrame(warnings, schema=from_records.schema),
        }

    @contextmanager
    def noting_failure(self) -> Iterator[None]:
        """End this stock's refresh if the step inside raises, and let the error go on."""
        try:
            yield
        except Exception as error:
            self.stop(error)
            raise

    def attempt(self, step: Callable[[], object]) -> bool:
        """Whether the step ran through. If not, this stock has ended and the others may go on."""
        if self.ending is None:
            with suppress(Exception), self.noting_failure():
                step()
                return True
        return False

    def stop(self, error: Exception) -> None:
        """End for this cause, unless the stock has ended already."""
        self._end(self._ending_for(error))

    def _end(self, ending: Ending) -> None:
        self.ending = self.ending or ending

    def record_ending(self, ending: Ending) -> None:
        reached = vars(self)  # the steps that got through
        year = reached.get("year")
        if "checked" not in reached:
            validation.show(self.warehouse, combine_checked([]), raised_for=self.stock)
        fit = vars(reached["computation"]).get("fitted") if "computation" in reached else None
        checklist = [
            {
                "assessment_year": year,
                "check_name": check.name,
                "status": check.status,
                "message": check.message,
            }
            for check in (fit.checklist if fit and not fit.passed else ())
        ]
        with self.warehouse.transaction():
            self.warehouse.replace("held_checklists", checklist, stock=self.stock)
        self.record_status(ending, year)

    def record_status(self, ending: Ending, year: int | None = None) -> None:
        releases.record_status(
            self.warehouse,
            self.stock,
            ending.outcome,
            reason=ending.reason,
            assessment_year=year,
            requested_year=self.requested_year,
            replacing=self.has_status,
        )
        self.has_status = True

    def _ending_for(self, error: Exception) -> Ending:
        if isinstance(error, ModelError):
            return Ending("failed", f"{stock_file_label(self.stock)}: {error}", is_wrong_setting=True)
        if isinstance(error, SettingsError):
            return Ending("failed", str(error), is_wrong_setting=True)
        if isinstance(error, HeldError | AssessmentError):
            return Ending("held", str(error))
        if isinstance(error, WarehouseError):
            return Ending("failed", str(error))
        if isinstance(error, OSError | duckdb.Error):
            return Ending("failed", explain_fault(error, self.warehouse.folder))
        if isinstance(error, MemoryError):
            return Ending("failed", "The computer ran out of memory.")
        fault = f"{type(error).__name__}: {error}"
        return Ending("failed", f"A fault in percid itself, not in your files: {fault}")
