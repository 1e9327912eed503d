"""Rules for gear factors: each reaches the catches that it was meant for, or is named."""

from collections.abc import Mapping

import polars as pl

from quality.checks import Check, run_checks
from quality.crossing import CrossCheck, with_match
from quality.findings import Checked, as_text
from quality.rule import Rule
from quality.rules.raw import UNUSED_INPUT
from quality.spelling import nearest, suggestion
from warehouse.tables.surveys import GEAR_FACTORS, SET_KEY

MAX_FACTOR = 20  # measured fishing powers differ by up to about 5; a percentage is 100 times its factor

DATES_REVERSED = Rule("dates_reversed", "error", "left out", "A factor's last_date is before its first_date.")
UNKNOWN_GEAR = Rule("unknown_gear", "error", "left out", "A factor names a program or gear that no set has.")
UNAPPLIED_FACTOR = Rule(
    "unapplied_factor",
    "error",
    "used as it is",
    "A factor names a species or life stage that no catch has, or goes by what a set or catch leaves blank.",
)
IMPLAUSIBLE_FACTOR = Rule(
    "implausible_factor", "error", "used as it is", f"A factor is above {MAX_FACTOR} or below 1/{MAX_FACTOR}."
)

_NAMES = ("gear", "species", "life_stage")


def validate_factors(rows: Mapping[str, pl.DataFrame]) -> Checked:
    factors = with_match(rows["gear_factors"], rows["survey_sets"], ["program"], "_has_program")
    factors = with_match(factors, rows["survey_sets"], ["program", "gear"], "_has_gear")
    factors = _with_reach(factors, rows)
    unknown = ~pl.col("_has_program") | (pl.col("gear").is_not_null() & ~pl.col("_has_gear"))
    reversed_ = (pl.col("last_date") < pl.col("first_date")).fill_null(False)
    unapplied = ~unknown & pl.col("_fault").is_not_null()
    idle = ~unknown & ~reversed_ & ~unapplied & ~pl.col("_applied")
    factors = factors.with_columns(_idle=idle, _idle_rows=idle.sum().over("program"))
    gear = pl.format(" with gear '{}'", "gear").fill_null("")
    checks = [
        Check(
            DATES_REVERSED,
            "last_date",
            reversed_,
            pl.format("last_date {} is before first_date {}", "last_date", "first_date"),
        ),
        Check(
            UNKNOWN_GEAR,
            "gear",
            unknown,
            pl.format("{} has no set{}, so this factor does nothing", "program", gear),
        ),
        Check(UNAPPLIED_FACTOR, "factor", unapplied, pl.col("_fault")),
        Check(
            UNUSED_INPUT,
            "factor",
            pl.col("_idle") & pl.struct("program", "_idle").is_first_distinct(),
            pl.format(
                "no catch of {} has this factor's gear, species, life stage and dates (such factors: {})",
                "program",
                "_idle_rows",
            ),
        ),
        Check(
            IMPLAUSIBLE_FACTOR,
            "factor",
            ~pl.col("factor").is_between(1 / MAX_FACTOR, MAX_FACTOR),
            pl.format("catches would be multiplied by {}; for 140%, write 1.4", as_text("factor")),
        ),
    ]
    return run_checks(GEAR_FACTORS, factors, checks)


def _with_reach(factors: pl.DataFrame, rows: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """Add whether each factor is `_applied` to any catch, and the `_fault` that may keep it from its own."""
    sets = rows["survey_sets"].filter(pl.col("valid").fill_null(True)).select(*SET_KEY, "gear", "date")
    catches = (
        rows["survey_catches"]
        .filter(pl.col("count").ne_missing(0))
        .join(sets, on=SET_KEY, maintain_order="left")
        .unique(["program", *_NAMES, "date"], keep="first", maintain_order=True)
    )
    by_program = catches.partition_by("program", as_dict=True)
    applied, faults = [], []
    for factor in factors.iter_rows(named=True):
        own = by_program.get((factor["program"],), catches.clear())
        named = [name for name in _NAMES if factor[name] is not None]
        possible = own.filter(
            (pl.col("date") >= pl.lit(factor["first_date"], pl.Date)).fill_null(True),
            (pl.col("date") <= pl.lit(factor["last_date"], pl.Date)).fill_null(True),
            *((pl.col(name) == factor[name]).fill_null(True) for name in named),
        )
        applied.append(not possible.drop_nulls(["program", *named]).is_empty())
        others = factors.filter(program=factor["program"])["species"]
        faults.append(_blank_name(possible, named) or _unknown_name(factor, own, set(others)))
    return factors.with_columns(
        _applied=pl.Series(applied, dtype=pl.Boolean), _fault=pl.Series(faults, dtype=pl.String)
    )


def _blank_name(catches: pl.DataFrame, named: list[str]) -> str | None:
    for name in named:
        blank = catches.filter(pl.col(name).is_null())
        if blank.height:
            sample, year = blank.select("sample", "year").row(0)
            table = "survey_sets" if name == "gear" else "survey_catches"
            return (
                f"this factor goes by {name}, which {table} leaves blank, first for set {sample} of {year}; "
                "fill it in, or limit the factor's dates"
            )
    return None


def _unknown_name(factor: Mapping[str, str], catches: pl.DataFrame, listed: set[str]) -> str | None:
    for name in ("species", "life_stage"):
        written = catches[name].drop_nulls().unique().sort().to_list()
        if factor[name] is None or factor[name] in written or catches.is_empty():
            continue
        # A published table of factors may well list species that this survey has not caught.
        if (
            name == "species"
            and listed & set(written)
            and not nearest(factor[name], set(written) - listed, cutoff=0.8)
        ):
            continue
        return (
            f"no catch of {factor['program']} has the {name} '{factor[name]}', so this factor does nothing; "
            f"{suggestion(factor[name], written)}"
        )
    return None


CROSS_CHECKS = (
    CrossCheck(
        ("gear_factors", "survey_sets", "survey_catches"),
        validate_factors,
        columns=(*SET_KEY, *_NAMES, "date", "valid", "count", "first_date", "last_date", "factor"),
    ),
)
