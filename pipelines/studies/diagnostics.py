"""The diagnostics step, and the study that keeps its tables beside a release."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import polars as pl

from assessment.arrays import Floats
from assessment.checks import require_passed
from assessment.errors import AssessmentError
from pipelines.release.advising import advice_of
from pipelines.release.fitting import Assessment, StoredFit, restore
from pipelines.release.inputs import ModelInputs, StockInputs
from pipelines.release.models import fit_model, model_of
from pipelines.steps.calls import Call, Tables
from pipelines.studies.storing import Study
from quality.parts import place_of


def diagnostics_study(release: Mapping[str, Any], is_full: bool) -> Study:
    """The full diagnostics take the place of the quick ones, since they have the same kind and name."""
    return Study("diagnostics", release=release, settings="full" if is_full else "quick")


def diagnostics_call(inputs: StockInputs, fit: StoredFit) -> Call[Tables]:
    return Call((inputs.file.stock, "diagnostics", inputs.year), diagnostics_step, inputs.for_advice, fit)


def diagnostics_step(inputs: ModelInputs, fit: StoredFit) -> Tables:
    """The quick diagnostics, which come with every release."""
    try:
        return diagnostic_tables(restore(inputs, fit), is_full=False)
    except AssessmentError as error:
        verdict = {"verdict": "untested", "summary": f"The diagnostics could not be run: {error}"}
        return {"verdict": pl.DataFrame([verdict | {"is_full": False}])}


def diagnostic_tables(assessment: Assessment, is_full: bool) -> Tables:
    from assessment.diagnostics.decision_table import decision_table
    from assessment.diagnostics.suite import diagnose
    from assessment.diagnostics.verdict import verdict_tables

    inputs = assessment.inputs
    if inputs.settings.growth:
        tables = _length_model_peels(assessment) if is_full else {}
    elif inputs.settings.state_space:
        tables = _state_space_tables(assessment, is_full)
    else:
        starts = _chain_ends(assessment) if is_full else {}
        tables = diagnose(assessment.fit, partial(_catch_at_age_peel, assessment), is_full, starts)
    if advice := advice_of(assessment):
        tables["decision_table"] = decision_table(advice)
    return tables | verdict_tables(tables, is_full)


def _chain_ends(assessment: Assessment) -> dict[str, Floats]:
    """A chain may have wandered into the valley of a lower minimum."""
    chains = list(assessment.posterior.draws.parameters) if assessment.posterior else []
    return {f"from the posterior's chain {number}": chain[-1] for number, chain in enumerate(chains, 1)}


def _catch_at_age_peel(assessment: Assessment, year: int) -> Any:
    from assessment.catch_at_age.fit import fit_stock

    earlier = assessment.inputs.through(year)
    records = model_of(earlier.settings).records(earlier.records)
    return fit_stock(earlier.settings, records, year, like=assessment.fit)


def _state_space_tables(assessment: Assessment, is_full: bool) -> Tables:
    from assessment.diagnostics.state_space import diagnose
    from assessment.state_space.data import state_space_data

    inputs, records = assessment.inputs, model_of(assessment.inputs.settings).records
    return diagnose(
        assessment.fit,
        lambda year: state_space_data(inputs.settings, records(inputs.through(year).records), year),
        is_full,
    )


def _length_model_peels(assessment: Assessment) -> Tables:
    from assessment.diagnostics.retrospective import QUANTITIES, peel_years, retrospective_tables

    inputs, yearly, refits = assessment.inputs, {}, []
    settings = inputs.settings
    for last in (inputs.year, *peel_years(settings.first_year, inputs.year)):
        failure, objective = None, None
        try:
            peel = assessment.fit if last == inputs.year else fit_model(inputs.through(last))
            require_passed(peel.checklist)
            tables = model_of(settings).tables(peel)
            yearly[last] = {
                name: tables["stock_summary"][name].to_numpy()[None] for name in ("abundance", *QUANTITIES)
            }
            objective = tables["fits"]["objective"].item()
        except AssessmentError as error:
            failure = str(error)
        refits.append((settings.areas[0], "peel", f"to {last}", failure, objective))
    schema = dict.fromkeys(("area", "kind", "refit", "failure"), pl.String) | {"objective": pl.Float64}
    return retrospective_tables(settings.areas, settings.first_year, yearly) | {
        "refits": pl.DataFrame(refits[1:], schema, orient="row")
    }


def with_lineage(tables: Tables, inputs: StockInputs) -> Tables:
    """The diagnostics, with each influential record's place in its file."""
    return {
        name: with_sources(rows, inputs) if name == "influence" else rows for name, rows in tables.items()
    }


def with_sources(values: pl.DataFrame, inputs: StockInputs) -> pl.DataFrame:
    """Add the place in its file of each total, effort or value at age."""
    key = {"series": pl.String, "year": pl.Int64, "age": pl.Int64, "_is_effort": pl.Boolean}
    source = {
        "file": pl.String,
        "sheet": pl.String,
        "line": pl.Int64,
        "heading": pl.String,
        "cell": pl.String,
    }
    places = [
        (
            row["series"],
            row["year"],
            row.get("age"),
            column == "effort",
            *map(place_of(row, column).get, source),
        )
        for table, column in (
            ("annual_totals", "total"),
            ("annual_totals", "effort"),
            ("annual_at_age", "value"),
        )
        for row in inputs.rows[table].iter_rows(named=True)
    ]
    rows = pl.DataFrame(places, schema=key | source, orient="row")
    values = values.with_columns(_is_effort=pl.col("kind") == "effort")
    return values.join(rows, on=list(key), how="left", nulls_equal=True, maintain_order="left").drop(
        "_is_effort"
    )
