"""Finds values in another unit than their neighbours: a year in thousands, or grams for kilograms."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from quality.checks import Check
from quality.findings import as_text
from quality.rule import Rule

SCALE_JUMP = Rule(
    "scale_jump", "error", "used as it is", "A value is so far from other years' that its unit must differ."
)
"""Within a series, a positive value differs from three of the four years around it by a factor of
{FACTORS[fleet][1]:g} for a fleet's total or effort, {FACTORS[survey][1]:g} for a survey's index,
{FACTORS[recruit_survey][1]:g} for a recruit index, {FACTORS[weight][1]:g} for weight at an age, or
{FACTORS[tac][1]:g} for a TAC. So does a run of years that begins or ends with such a step, and stays away
from the longest run. Lognormal values at age are summed by year, and judged as totals. A TAC that is
{FACTORS[tac][1]:g} times above or below the fleets' catch counts too."""
LARGE_CHANGE = Rule("large_change", "warning", "used as it is", "A value is unusually far from other years'.")
"""As for `scale_jump`, but by a factor of {FACTORS[fleet][0]:g} for a fleet, {FACTORS[survey][0]:g} for a
survey, {FACTORS[recruit_survey][0]:g} for a recruit index, {FACTORS[weight][0]:g} for a weight, or
{FACTORS[tac][0]:g} for a TAC. The last TAC also counts if it is a factor of 2.5 from that year's catch, or
if that ratio is a factor of 1.9 from those of the five years before."""
HEAVIEST_KG = 50
IMPLAUSIBLE_WEIGHT = Rule(
    "implausible_weight",
    "error",
    "used as it is",
    f"A mean weight is over {HEAVIEST_KG} kg, as grams would be.",
)

# The factors that give a warning and an error. Year classes really do differ a hundredfold.
FACTORS = {
    "fleet": (8.0, 100.0),
    "survey": (20.0, 150.0),
    "recruit_survey": (150.0, 600.0),
    "weight": (1.9, 8.0),
    "tac": (5.0, 100.0),
}
NEIGHBOURS = 4


def usual_values(values: np.ndarray, factor: float) -> np.ndarray:
    """For positive values in year order: what other years suggest where one is `factor` off, else NaN."""
    logs, limit, count = np.log(values), np.log(factor), len(values)
    usual = np.full(count, np.nan)
    if count < 2:
        return usual
    # A lone year stands apart from most of the years around it.
    if count > 3:
        width = min(NEIGHBOURS + 1, count)
        own = np.arange(count)[:, None]
        window = np.clip(own - width // 2, 0, count - width) + np.arange(width)
        others = np.sort(logs[window[window != own].reshape(count, -1)], axis=1)
        around = np.clip(logs, others[:, 1], others[:, -2])
        usual = np.where(np.abs(logs - around) >= limit, around, np.nan)
    # Among the rest, a run of years begins or ends with a step, and stays away from the longest run.
    rest = np.flatnonzero(np.isnan(usual))
    runs = np.split(rest, np.flatnonzero(np.abs(np.diff(logs[rest])) >= limit) + 1)
    for run in runs if len(runs) > 1 else ():
        level = np.median(logs[max(runs, key=len)])
        if abs(np.median(logs[run]) - level) >= (limit if len(run) == 1 else 0.75 * limit):
            usual[run] = level
    return np.exp(usual)


def scale_checks(
    rows: pl.DataFrame, column: str, by: Sequence[str], kind: pl.Expr, label: str | None = None
) -> list[Check]:
    """Compare `column` across years within each group. `kind` gives a key of FACTORS, or null to skip."""
    usual = np.full((2, rows.height), np.nan)
    positive = rows.with_row_index("_row").with_columns(_kind=kind).filter(pl.col(column) > 0)
    for (name, *_), group in positive.drop_nulls("_kind").sort("year").group_by("_kind", *by):
        for tier, factor in enumerate(FACTORS[str(name)]):
            usual[tier, group["_row"].to_numpy()] = usual_values(group[column].to_numpy(), factor)
    unusual, wrong = (pl.Series(each, nan_to_null=True) for each in usual)

    def check(rule: Rule, reference: pl.Series, broken: pl.Series, advice: str) -> Check:
        # The message is built after the broken rows are picked out, so its figures are picked alike.
        figures = as_text(pl.lit(reference.filter(broken).round_sig_figs(3)))
        text = f"{label or column} is {{}} in {{}}, but near {{}} in other years; {advice}"
        return Check(rule, column, pl.lit(broken), pl.format(text, as_text(column), "year", figures))

    return [
        check(SCALE_JUMP, wrong, wrong.is_not_null(), "check its unit, or waive this if it is real"),
        check(LARGE_CHANGE, unusual, unusual.is_not_null() & wrong.is_null(), "check that this is real"),
    ]


def weight_checks(rows: pl.DataFrame, column: str, by: Sequence[str]) -> list[Check]:
    if not rows[column].count():
        return []
    advice = f'; for grams, set units = {{ {column} = "g" }} under [[files]]'
    message = pl.lit(f"{column} is ") + as_text(column) + pl.lit(advice)
    too_heavy = Check(IMPLAUSIBLE_WEIGHT, column, pl.col(column) > HEAVIEST_KG, message)
    return [too_heavy, *scale_checks(rows, column, by, pl.lit("weight"))]
