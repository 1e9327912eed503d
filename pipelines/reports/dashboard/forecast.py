"""The years ahead: SSB, catch and the chance of P* under each way of fishing."""

from collections.abc import Iterator

from pipelines.reports.dashboard.blocks import Block, Fold, Table, Text, tabulate
from pipelines.reports.dashboard.charts import YEARS, Axis, Chart, Mark, mark
from pipelines.reports.dashboard.published import Stock
from pipelines.reports.dashboard.standing import in_area
from pipelines.reports.dashboard.trends import SPAWNING_STOCK, level
from pipelines.reports.dashboard.wording import amount, chance
from warehouse.rows import Row, grouped

PAST_YEARS = 5
SCENARIOS = {
    "rule": "The harvest rule",
    "rah": "The rule with no limit on change",
    "current_f": "Today's fishing rate",
    "f_msy": "Fmsy",
    "no_fishing": "No fishing",
}


def forecast(stock: Stock) -> Iterator[Block]:
    for area, rows in grouped(stock.rows("forecast"), "area").items():
        scenarios = grouped(sorted(rows, key=lambda row: row["year"]), "scenario")
        rule, rah = scenarios["rule"], stock.row("rah", area=area)
        past = stock.rows("stock_summary", area=area)[-PAST_YEARS:]
        yield Text(("" if area == "all" else f"Area {area}: ") + _outlook(rule))

        marks = [mark("line", "Estimated", past, "ssb_kg", style="faint"), *_lines(scenarios, "ssb_kg")]
        marks += level("Limit", rah["ssb_limit_kg"], "limit")
        note = "Medians. The band is the 90% interval under the harvest rule."
        yield Chart(in_area("Spawning stock ahead", area), YEARS, SPAWNING_STOCK, marks, note, is_wide=True)

        harvest = "harvest" if rah["unit"] == "fish" else "harvest_kg"
        marks = [mark("line", "Estimated", past, harvest, style="faint"), *_lines(scenarios, "catch")]
        note += " Later years are not advice: each gets a new assessment."
        yield Chart(
            in_area("Catch ahead", area), YEARS, Axis("Catch", rah["unit"]), marks, note, is_wide=True
        )

        yield from _by_year(in_area("Under the harvest rule", area), rule)
        others = [
            table
            for name, own in scenarios.items()
            if name != "rule"
            for table in _by_year(SCENARIOS.get(name, name), own)
        ]
        yield Fold(in_area("The other scenarios, year by year", area), others)


def _outlook(rule: list[Row]) -> str:
    first, last = rule[0], rule[-1]
    text = f"Under the harvest rule, the spawning stock in {last['year']} is forecast at "
    text += str(amount(last["ssb_kg"], "kg"))
    if last["ssb_kg_low"] is not None:
        text += f" (90% interval {amount(last['ssb_kg_low'], 'kg')} to {amount(last['ssb_kg_high'], 'kg')})"
    text += "."
    if len(rule) > 1 and rule[1]["p_star_probability"] is not None:
        text += (
            f" The chance that P* applies in {rule[1]['year']} is {chance(rule[1]['p_star_probability'])}."
        )
    if first["recovery_year"] is not None:
        text += f" The fishery is likely to open again in {first['recovery_year']}."
    elif first["closure_probability"] == 1:
        text += f" The fishery is likely to stay closed through {last['year']}."
    return text


def _lines(scenarios: dict[str, list[Row]], column: str) -> list[Mark]:
    rule = scenarios["rule"]
    low, high = ([row[f"{column}_{end}"] for row in rule] for end in ("low", "high"))
    # The rule with no limit on change is left to the tables, since it mostly hides the rule's own line.
    names = [name for name in scenarios if name not in ("rule", "rah")]
    others = [mark("line", SCENARIOS.get(name, name), scenarios[name], column) for name in names]
    return [mark("line", SCENARIOS["rule"], rule, column, style="main", low=low, high=high), *others]


def _by_year(title: str, rows: list[Row]) -> list[Table]:
    def percent(column: str, decided: bool = False) -> object:
        """The quota year's decision is known, so it is a yes or a no."""
        return lambda row: (
            None
            if row[column] is None
            else bool(row[column])
            if decided and row is rows[0]
            else chance(row[column])
        )

    columns = {
        "Year": "year",
        "Catch": lambda row: amount(row["catch"], row["unit"]),
        "Fishing rate (per year)": "f",
        "Spawning stock": lambda row: amount(row["ssb_kg"], "kg"),
        "Chance below the limit a year later": percent("risk"),
        "The same by averaged curves": percent("risk_averaged"),
        "Chance that P* applies": percent("p_star_probability", decided=True),
    }
    if any(row["closure_probability"] for row in rows):
        columns["Chance of closure"] = percent("closure_probability", decided=True)
    return tabulate(title, rows, columns, shape="prose")
