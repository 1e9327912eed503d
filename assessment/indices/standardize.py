"""From a survey's sets to its standardized index."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from assessment.checks import Check
from assessment.errors import AssessmentError
from assessment.indices import checklist
from assessment.indices.estimates import coefficient_rows, covariate_rows, variance_rows
from assessment.indices.families import parts_of
from assessment.indices.fitting import Layout, lay_out
from assessment.indices.index import cell_counts, index_table
from assessment.indices.residuals import diagnostics, residual_table
from assessment.indices.selection import Choice, choose
from assessment.indices.sets import Sets, usable_sets
from assessment.settings.sources.standardization import Standardization


@dataclass(frozen=True)
class Standardized:
    """A standardized CPUE index, with the tables and checks of the models behind it."""

    sets: Sets
    index: pl.DataFrame  # `key`, a struct of the index columns as text, then index.COLUMNS
    details: dict[str, pl.DataFrame]  # by the names in names.DETAILS
    checks: list[Check]

    @property
    def failures(self) -> list[str]:
        """The messages of the checks that hold the stock back."""
        return [check.message for check in self.checks if check.status == "fail"]


def standardize(
    records: pl.DataFrame, settings: Standardization, index_columns: Sequence[str]
) -> Standardized:
    """Standardize CPUE by a GLMM, or by the two of a delta model (Berger 2011; Peterson 2014).

    `records` has a row for each set, with the formula's columns as numbers or text. The index has a row for
    each combination of `index_columns`.
    """
    sets = usable_sets(records, settings, index_columns)
    if not sets.response.any():
        raise AssessmentError(f"none of the {len(sets.response):,} usable sets caught fish")
    with threadpool_limits(1):  # these matrices are small, and results must not depend on the cores
        layouts = [lay_out(sets, part, settings.parsed) for part in parts_of(settings.family, sets)]
        if settings.selection != "none":
            _require_estimable(sets, layouts)
        choices = [choose(sets, layout, settings.selection) for layout in layouts]
        index = index_table(sets, settings.family, choices)

    checks = list(checklist.check_sets(sets, settings))
    rows: dict[str, list[dict[str, Any]]] = {}
    for layout, choice in zip(layouts, choices, strict=True):
        checks += checklist.check_layout(sets, layout)
        for name, own in _describe(sets, choice, checks).items():
            rows.setdefault(name, []).extend({"part": layout.part.name, **row} for row in own)
    checks += checklist.check_index(sets, index, layouts)
    rows["covariates"] = list(covariate_rows(sets, settings.parsed))
    rows["checks"] = [{"check_name": c.name, "status": c.status, "message": c.message} for c in checks]
    details = {name: pl.DataFrame(own, infer_schema_length=None) for name, own in rows.items()}
    return Standardized(sets, index, details, checks)


def _require_estimable(sets: Sets, layouts: list[Layout]) -> None:
    """AICc cannot judge a term that is confounded with the index: it would drop it without a word."""
    count, caught = cell_counts(sets)
    for layout in layouts:
        needed = (caught > 0) & ((caught < count) | (not layout.part.is_presence))
        if (unknown := needed & np.isnan(layout.limits())).any():
            reason = checklist.why_not_estimable(sets, [layout])
            raise AssessmentError(f"no index for {sets.cell_names(unknown)}: {reason}")


def _describe(sets: Sets, choice: Choice, checks: list[Check]) -> dict[str, list[dict[str, Any]]]:
    """One part's rows of each table of details. Adds its checks to `checks`."""
    best = choice.fits[0]
    residuals = residual_table(sets, best)
    checks += checklist.check_fit(best, residuals)
    return {
        "coefficients": list(coefficient_rows(choice)),
        "variances": list(variance_rows(choice)),
        "models": choice.models,
        "importance": choice.importance,
        "diagnostics": [diagnostics(residuals)] if residuals.height else [],
        "residuals": residuals.to_dicts(),
    }
