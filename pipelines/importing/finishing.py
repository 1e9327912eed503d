"""Turns a draft into a project's files, with waivers for what another model's records hold on purpose."""

import polars as pl

from assessment.catch_at_age.data import stock_data
from assessment.catch_at_age.design.model import build_model
from assessment.checks import listed
from assessment.errors import AssessmentError, ModelError
from pipelines.errors import SettingsError
from pipelines.importing import Imported
from pipelines.importing.draft import TABLES, Draft, toml_section
from pipelines.project.folder import StockFile
from pipelines.project.requirements import requirements_of
from quality.rows import row_schema
from quality.rules.ages import FOLDED_AGES
from quality.rules.scale import HEAVIEST_KG, IMPLAUSIBLE_WEIGHT, LARGE_CHANGE, SCALE_JUMP
from quality.rules.series import SKIPPED_YEAR
from quality.rules.stock import validate_stock
from warehouse.schema import Table

REASONS = {
    SKIPPED_YEAR.name: "The imported file has no value for these years.",
    LARGE_CHANGE.name: "As in the imported file.",
    SCALE_JUMP.name: "As in the imported file.",
    FOLDED_AGES.name: "As in the imported model.",
    IMPLAUSIBLE_WEIGHT.name: "As in the imported file, in the unit given on import.",
}


def finish(draft: Draft) -> Imported:
    settings, last_year = draft.settings(), int(draft.years[-1])
    try:
        if settings.state_space:
            from assessment.state_space.fit import check_model

            last_year -= settings.biology_years_after_catch
            check_model(settings, draft.records(), last_year)
        else:
            build_model(settings, stock_data(settings, draft.records(), last_year))
    except (AssessmentError, ModelError) as error:
        raise SettingsError(f"{draft.source} gives a model that percid cannot fit. {error}") from None
    files = {f"stocks/{draft.stock}.toml": draft.stock_file()}
    files |= {
        f"records/{table.name}/{draft.stock}.csv": draft.frame(table).write_csv()
        for table in TABLES
        if table.name in draft.rows
    }

    requirements = requirements_of(StockFile(draft.stock, draft.stock_file(), settings), last_year)
    rows = {table.name: _as_loaded(draft, table) for table in TABLES}
    # Only a file that states its model says where the plus groups are.
    waived = [rule for rule in REASONS if settings.state_space or rule != FOLDED_AGES.name]
    findings = validate_stock(requirements, rows).findings.filter(pl.col("rule").is_in(waived))
    is_egg_count = pl.col("column").eq_missing("spawning_weight_kg") & draft.weighs_eggs
    in_doubt = (pl.col("rule") == IMPLAUSIBLE_WEIGHT.name) & ~is_egg_count & (draft.units.weights is None)
    notes = list(dict.fromkeys(draft.notes))
    if findings.filter(in_doubt).height:
        notes.append(
            f"Some weights are over {HEAVIEST_KG} kg, which will hold the stock back. "
            "Import again with --weights g, or with --weights kg if the fish are that heavy."
        )
    if waivers := _waivers(draft.stock, findings.filter(~in_doubt)):
        files["percid.toml"] = waivers
        odd = findings.filter(~in_doubt, pl.col("rule") != SKIPPED_YEAR.name).height
        notes.append(
            f"percid.toml waives the surveys' gaps and {odd} unusual values; `percid check` lists them."
        )
    jumps = findings.filter(pl.col("rule") == SCALE_JUMP.name).select("series", "table", "message").rows()
    if jumps:
        worst = listed(
            (f"{series or table}'s {text.partition(';')[0]}" for series, table, text in jumps), most=3
        )
        notes.append(f"Check these waived values, which look like slips of unit: {worst}.")
    return Imported(files, notes)


def _as_loaded(draft: Draft, table: Table) -> pl.DataFrame:
    empty = pl.DataFrame(schema=row_schema(table) | {"file": pl.String})
    rows = draft.frame(table).with_row_index("line", offset=2).with_columns(file=pl.lit(table.name))
    return pl.concat([empty, rows], how="diagonal_relaxed").cast(empty.schema)


def _spans(years: list[int]) -> list[int | str]:
    firsts = [year for year in years if year - 1 not in years]
    lasts = [year for year in years if year + 1 not in years]
    return [first if first == last else f"{first}-{last}" for first, last in zip(firsts, lasts, strict=True)]


def _waivers(stock: str, findings: pl.DataFrame) -> str:
    """Each names its years, so that records added later are checked as usual."""
    keys = ("rule", "table", "series", "column")
    groups = findings.group_by(keys).agg(pl.col("year").unique().sort()).sort(keys)
    return "\n".join(
        toml_section(
            "[[waivers]]",
            "",
            {key: group[key] for key in keys}
            | {"stock": stock, "years": _spans(group["year"]), "reason": REASONS[group["rule"]]},
        )
        for group in groups.iter_rows(named=True)
    )
