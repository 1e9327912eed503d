"""Rules for adopted TACs. The next TAC is kept near the last, so a lone slip matters."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from quality.checks import Check, run_checks
from quality.findings import Checked, as_text
from quality.requirements import StockRequirements
from quality.rule import Rule
from quality.rules.names import UNKNOWN_AREA, unknown_name_check
from quality.rules.scale import FACTORS, LARGE_CHANGE, SCALE_JUMP, scale_checks
from quality.rules.series_arrays import SeriesArrays, figure
from warehouse.tables.annual import QUOTAS

QUOTA_UNIT = Rule(
    "quota_unit",
    "error",
    "cannot be waived",
    "A TAC is not in the stock's harvest unit, or states no unit where that is in doubt.",
)
"""percid never converts a TAC between fish and weight. A blank unit is in doubt if an earlier release
advised in the other unit; if the TACs fit the catch in the other unit ({USUAL_TAC[0]:g} to
{USUAL_TAC[1]:g} times it) and are a factor of 2 outside that in the stock's; or, before the stock's first
release in its unit, if every fleet's totals are in the other and the TACs fit them about as well. Give
each TAC in the stock's unit, and say so in the column `unit`."""

USUAL_TAC = (0.6, 4.0)  # times the catch: a quota is often left unfilled, and seldom overrun
FROM_CATCH, FROM_USUAL = 2.5, 1.9  # the last TAC's leeway; in pounds it would be 2.2 times as large
RECENT_YEARS = 5
_YEAR, _TAC, _UNIT = pl.col("year"), pl.col("tac"), pl.col("unit")


def validate_quotas(
    requirements: StockRequirements, rows: pl.DataFrame, fleets: Sequence[SeriesArrays]
) -> Checked:
    """`fleets` is empty if their totals are in doubt."""
    unit = requirements.harvest_unit
    rows = rows.sort("year").join_asof(_catches(fleets, unit), on="year", strategy="nearest")
    checks = [
        unknown_name_check(UNKNOWN_AREA, rows["area"], [*requirements.areas, "all"]),
        *scale_checks(rows, "tac", ["area"], pl.lit("tac")),
    ]
    factor = FACTORS["tac"][1]
    for column in ("tac", "rah_at_target"):
        apart = (pl.col(column) > 0) & ~(pl.col(column) / pl.col("catch")).is_between(1 / factor, factor)
        message = pl.format(
            f"{column} is {{}}, but the fleets catch about {{}} a year; give it in fish or kg, not thousands",
            as_text(column),
            as_text(pl.col("catch").round_sig_figs(3)),
        )
        checks.append(Check(SCALE_JUMP, column, apart, message))
    if unit is not None:
        checks.append(_unit_check(requirements, unit, rows, fleets))
        if not any(rows.filter(check.broken).height for check in checks):
            checks.append(_benchmark_check(requirements, unit, rows, fleets))
    return run_checks(QUOTAS, rows, checks, requirements.name)


def _catches(fleets: Sequence[SeriesArrays], unit: str | None) -> pl.DataFrame:
    """The usual catch around each year. A fleet whose fish have no weights keeps its own unit."""
    amounts = [
        each.catch(unit) if unit and np.isfinite(each.fish_kg).any() else each.total for each in fleets
    ]
    yearly = {"year": fleets[0].years, "catch": np.nansum(amounts, axis=0)} if fleets else None
    return (
        pl.DataFrame(yearly, {"year": pl.Int64, "catch": pl.Float64})
        .filter(pl.col("catch") > 0)
        .with_columns(pl.col("catch").rolling_median(5, min_samples=1, center=True))
    )


def _tac_over_catch(rows: pl.DataFrame, fleets: Sequence[SeriesArrays], unit: str) -> dict[int, float]:
    """By year, over all areas. Empty if a fleet's catch cannot be put in this unit."""
    catches = [fleet.catch(unit) for fleet in fleets]
    if not catches or any(np.isnan(each).all() for each in catches):
        return {}
    catch = dict(zip(fleets[0].years.tolist(), np.nansum(catches, axis=0).tolist(), strict=True))
    tacs = rows.group_by("year").agg(_TAC.sum()).sort("year").rows()
    return {year: tac / catch[year] for year, tac in tacs if catch.get(year, 0) > 0}


def _unit_check(
    requirements: StockRequirements, unit: str, rows: pl.DataFrame, fleets: Sequence[SeriesArrays]
) -> Check:
    """One finding, at the latest such row."""
    other = "kg" if unit == "fish" else "fish"
    stated, unstated = other == _UNIT, _UNIT.is_null() & (_TAC > 0)
    convert = f"give each TAC in {unit}, with '{unit}' in the column unit, or set harvest.unit to \"{other}\""
    doubt = _doubt(requirements, unit, other, rows.filter(unstated), fleets)
    message = (
        pl.when(stated)
        .then(pl.lit(f"the stock's harvest.unit is {unit}, but TACs are in {other}; {convert}"))
        .otherwise(
            pl.lit(f"the stock's harvest.unit is {unit}, but TACs state no unit, and {doubt}; {convert}")
        )
    )
    wrong = (stated | (unstated & (doubt is not None))).fill_null(False)
    return Check(QUOTA_UNIT, "unit", wrong & (wrong.cum_sum(reverse=True) == 1), message)


def _doubt(
    requirements: StockRequirements, unit: str, other: str, rows: pl.DataFrame, fleets: Sequence[SeriesArrays]
) -> str | None:
    """Why TACs that state no unit may be in the other one."""
    if other in requirements.released_units:
        return f"earlier advice was in {other}"
    oddness = {}
    for each in (unit, other):
        if not (ratios := list(_tac_over_catch(rows, fleets, each).values())[-RECENT_YEARS:]):
            return None
        ratio = np.median(ratios)
        oddness[each] = max(USUAL_TAC[0] / ratio, ratio / USUAL_TAC[1], 1.0)
    if oddness[other] == 1 and oddness[unit] > 2:
        return f"they match the fleets' catch in {other}"
    # Where a fish weighs about a kilogram, the size of a TAC cannot tell.
    is_foreign = all(fleet.requirements.total_unit == other for fleet in fleets)
    if is_foreign and unit not in requirements.released_units and oddness[other] < 1.3 * oddness[unit] < 10:
        return f"they could as well be in {other}, as the fleets' totals are"
    return None


def _benchmark_check(
    requirements: StockRequirements, unit: str, rows: pl.DataFrame, fleets: Sequence[SeriesArrays]
) -> Check:
    """The last TAC against that year's catch, as earlier TACs were against theirs."""
    ratios = _tac_over_catch(rows, fleets, unit)
    last = ratios.pop(requirements.last_year, None)
    if not all(fleet.catch(unit)[-1] >= 0 for fleet in fleets if (fleet.catch(unit)[-2:] > 0).any()):
        last = None  # a fleet has yet to report
    earlier = [ratio for ratio in ratios.values() if ratio > 0][-RECENT_YEARS:]
    usual = float(np.median(earlier)) if earlier else None
    is_odd = last is not None and not (
        1 / FROM_CATCH < last < FROM_CATCH and 1 / FROM_USUAL < last / (usual or last) < FROM_USUAL
    )
    before = f", where earlier ones were {figure(usual, 2)} times theirs" if usual else ""
    message = (
        f"the TAC of {requirements.last_year} is {figure(last or 0, 2)} times that year's catch{before}. "
        f"The next TAC is kept near it, so check that it is right and in {unit}"
    )
    is_last = (requirements.last_year == _YEAR) & _YEAR.is_first_distinct()
    return Check(LARGE_CHANGE, "tac", is_last & is_odd, pl.lit(message))
