"""A release's diagnostics, as a study."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from assessment.arrays import Floats
from assessment.errors import AssessmentError
from pipelines.computing import Computation
from pipelines.inputs import StockInputs
from pipelines.studies import Study


def diagnostics_study(release: Mapping[str, Any], is_full: bool) -> Study:
    """The full diagnostics take the place of the quick ones, since they have the same kind and name."""
    return Study("diagnostics", release=release, settings="full" if is_full else "quick")


def diagnostic_tables(computation: Computation, is_full: bool) -> dict[str, pl.DataFrame]:
    from assessment.diagnostics.decision_table import decision_table
    from assessment.diagnostics.suite import diagnose
    from assessment.diagnostics.verdict import verdict_tables

    if computation.settings.growth:
        tables = _length_model_peels(computation) if is_full else {}
    else:
        starts = _chain_ends(computation) if is_full else {}
        tables = diagnose(computation.fit, lambda year: computation.through(year).fit, is_full, starts)
    if computation.advice:
        tables["decision_table"] = decision_table(computation.advice)
    if "influence" in tables:
        tables["influence"] = with_sources(tables["influence"], computation.inputs)
    return tables | verdict_tables(tables, is_full)


def _chain_ends(computation: Computation) -> dict[str, Floats]:
    """A chain may have wandered into the valley of a lower minimum."""
    if computation.posterior is None:
        return {}
    chains = computation.posterior.draws.parameters
    return {f"from the posterior's chain {number}": chain[-1] for number, chain in enumerate(chains, 1)}


def _length_model_peels(computation: Computation) -> dict[str, pl.DataFrame]:
    from assessment.diagnostics.retrospective import QUANTITIES, peel_years, retrospective_tables

    settings, year, yearly, refits = computation.settings, computation.inputs.year, {}, []
    for last in (year, *peel_years(settings.first_year, year)):
        peel, failure, objective = computation if last == year else computation.through(last), None, None
        try:
            peel.require_passed()
            yearly[last] = {
                name: peel.fit_tables["stock_summary"][name].to_numpy()[None]
                for name in ("abundance", *QUANTITIES)
            }
            objective = peel.fit_tables["fits"]["objective"].item()
        except AssessmentError as error:
            failure = str(error)
        refits.append((settings.areas[0], "peel", f"to {last}", failure, objective))
    schema = dict.fromkeys(("area", "kind", "refit", "failure"), pl.String) | {"objective": pl.Float64}
    return retrospective_tables(settings.areas, settings.first_year, yearly) | {
        "refits": pl.DataFrame(refits[1:], schema, orient="row")
    }


def with_sources(values: pl.DataFrame, inputs: StockInputs) -> pl.DataFrame:
    """Add the file, sheet and line of each total or value at age."""
    key, source = ["series", "year", "age"], ["file", "sheet", "line"]
    totals = inputs.rows["annual_totals"].with_columns(age=pl.lit(None, pl.Int64))
    rows = pl.concat(
        [frame.select(*key, *source) for frame in (totals, inputs.rows["annual_at_age"])],
        how="vertical_relaxed",
    )
    return values.join(
        rows.cast({"year": pl.Int64, "age": pl.Int64}),
        on=key,
        how="left",
        nulls_equal=True,
        maintain_order="left",
    )
