"""How the TAC was reached: the control rule, other options, the change since last year, past advice."""

from collections.abc import Iterator

from assessment.settings.harvest_rules import Sliding
from pipelines.reports.dashboard.blocks import Block, Fold, Tag, Text, tabulate
from pipelines.reports.dashboard.charts import YEARS, Axis, Chart, Mark, mark
from pipelines.reports.dashboard.published import Stock
from pipelines.reports.dashboard.series_names import SeriesNames
from pipelines.reports.dashboard.standing import in_area, superseded_notice
from pipelines.reports.dashboard.trends import ABUNDANCE, FISHING_RATE, SPAWNING_STOCK, fishing_levels, level
from pipelines.reports.dashboard.wording import amount, chance, moment, phrase
from warehouse.rows import Row, grouped, having, place, rows_of
from warehouse.tables.changes import SINCE_LAST_YEAR

MAX_DETAILS = 100
_POINTS = {
    "Unfished spawning stock, SSB0 (kg)": "ssb0_kg",
    "Spawning stock limit (kg)": "ssb_limit_kg",
    "Spawning stock at MSY, SSBmsy (kg)": "ssb_msy_kg",
    "Highest lasting yield, MSY (kg a year)": "msy_kg",
    "Fishing rate for MSY, Fmsy (per year)": "f_msy",
    "Rate for 40% of unfished spawning per recruit": "f_spr40",
    "Target fishing rate (per year)": "f_target",
    "Fishing rate of the RAH (per year)": "f_applied",
    "Fishing rate of the TAC (per year)": "f_at_tac",
}
_STEPS = {
    "Harvest at the target rate": "rah_at_target",
    "RAH, low end of range": "rah_min",
    "RAH, mean": "rah_mean",
    "RAH, high end of range": "rah_max",
    "Benchmark for the limit on change": "benchmark",
    "Lowest TAC within that limit": "lower_bound",
    "Highest TAC within that limit": "upper_bound",
    "TAC by the rule": "tac",
    "TAC adopted by the committee": "adopted_tac",
}


def harvest_rule(stock: Stock) -> Iterator[Block]:
    for tac in stock.rows("tac"):
        area = tac["area"]
        advice = stock.row("reference_points", area=area) | stock.row("rah", area=area) | tac
        yield Text(tac["reason"] if area == "all" else f"Area {area}: {tac['reason']}")
        yield _control_rule(stock, advice)
        yield _quotas(stock, advice)
        is_lifted = advice["basis"] == "p_star" and advice["benchmark"] is not None
        for title, names, heading, note in (
            (
                f"From the rule to the {tac['quota_year']} TAC",
                _STEPS,
                f"Amount ({tac['unit']})",
                "Risk cut the fishing rate, so the limit on change does not apply." if is_lifted else "",
            ),
            ("Reference points", _POINTS, "Value", advice["note"] or ""),
        ):
            rows = [{"name": name, "value": advice[key]} for name, key in names.items()]
            known = [row for row in rows if row["value"] is not None]
            yield from tabulate(in_area(title, area), known, {"Item": "name", heading: "value"}, note, "half")


def _control_rule(stock: Stock, advice: Row) -> Chart:
    area, year = advice["area"], advice["quota_year"]
    axis, column = (ABUNDANCE, "abundance") if advice["rule"] == "sliding" else (SPAWNING_STOCK, "ssb_kg")
    past = stock.rows("stock_summary", area=area)
    now = stock.row("projection", area=area, year=year) | {"f_max": advice["f_at_tac"]}
    labels = [str(row["year"]) for row in past]
    marks = [mark("points", "Past years", past, "f_max", column, style="faint", labels=labels)]
    if advice["rule"] == "sliding":
        marks.append(_sliding_line(stock, area, max(row[column] for row in (*past, now))))
        note = "The rule sets the fishing rate from the abundance forecast for the quota year."
    else:
        marks += fishing_levels(stock, area)
        note = "The rule aims at the target rate, whatever the size of the stock."
    if advice["ssb_limit_kg"] is not None:
        marks.append(Mark("wall", "Limit", [advice["ssb_limit_kg"]], style="limit"))
        note = (
            "The rule aims at the target rate, and cuts it when the chance of the stock being below the "
            f"limit a year later reaches {100 * advice['p_star']:g}% (P*)."
        )
    marks.append(mark("points", f"{year} at the TAC", [now], "f_max", column, style="now"))
    columns = {"Year": "year", axis.title(): column, FISHING_RATE.title(): "f_max"}
    table = tabulate("", [*past, now], columns)
    return Chart(in_area("The control rule", area), axis, FISHING_RATE, marks, note, own_table=table)


def _sliding_line(stock: Stock, area: str, largest: float) -> Mark:
    harvest = stock.settings["harvest"]
    points = Sliding.model_validate(harvest.get("area_rules", {}).get(area, harvest["rule"])).points
    sizes = [0.0, *(point.abundance for point in points), 1.05 * max(largest, points[-1].abundance)]
    rates = [points[0].f, *(point.f for point in points), points[-1].f]
    return Mark("line", "The rule", sizes, rates, "target")


def _quotas(stock: Stock, advice: Row) -> Chart:
    area, unit, year = advice["area"], advice["unit"], [advice["quota_year"]]
    adopted = [row for row in stock.rows("input_quotas") if row["area"] in (None, area)]
    years = stock.rows("stock_summary", area=area)
    marks = [
        mark("bars", "Harvest", years, "harvest" if unit == "fish" else "harvest_kg", style="faint"),
        *([mark("points", "Adopted TAC", adopted, "tac", style="main")] if adopted else []),
        Mark("points", "RAH and range", year, [advice["rah_mean"]], "second"),
        Mark("points", "TAC by the rule", year, [advice["tac"]], "now"),
    ]
    marks[-2].low, marks[-2].high = [advice["rah_min"]], [advice["rah_max"]]
    note = "Harvest is the model's estimate of landings. The RAH range is one standard error each way."
    return Chart(in_area("Harvest and TACs", area), YEARS, Axis("Harvest", unit), marks, note)


def decision_table(stock: Stock) -> Iterator[Block]:
    study = stock.study("diagnostics")
    if not study or not study.rows("decision_table"):
        return
    yield from superseded_notice(study)
    for area, rows in grouped(study.rows("decision_table"), "area").items():
        yield from _options(stock, area, sorted(rows, key=lambda row: row["tac"]))


def _options(stock: Stock, area: str, options: list[Row]) -> Iterator[Block]:
    unit, year = options[0]["unit"], options[0]["ssb_year"]
    chosen = having(options, option="the TAC by the rule")
    table = tabulate(
        in_area(f"What each TAC for {year - 1} would mean", area),
        options,
        {
            "Option": lambda row: Tag(phrase(row["option"])) if row in chosen else phrase(row["option"]),
            "TAC": lambda row: amount(row["tac"], unit),
            "Fishing rate (per year)": lambda row: row["f"] if row["is_attainable"] else "cannot be caught",
            f"Spawning stock in {year}": lambda row: amount(row["ssb_kg"], "kg"),
            "Chance below the limit": lambda row: chance(row["risk"]),
            "The same by averaged curves": lambda row: chance(row["risk_averaged"]),
        },
        "Each option is taken in all areas at once." if len(stock.areas) > 1 else "",
        "prose",
    )
    yield from table
    rah = stock.row("rah", area=area)
    if options[0]["risk"] is not None and rah.get("p_star"):
        risks = [row | {"percent": 100 * row["risk"]} for row in options if row["risk"] is not None]
        marks = [
            mark("line", "Risk", risks, "percent", "tac", style="main"),
            *level("P*, where the rule acts", 100 * rah["p_star"], "limit"),
            mark("points", "TAC by the rule", having(risks, option="the TAC by the rule"), "percent", "tac"),
        ]
        marks[-1].style = "now"
        axis = Axis("Chance below the limit", "%")
        yield Chart(in_area(f"Risk in {year}", area), Axis("TAC", unit), axis, marks, own_table=table)
    marks = [
        mark("line", "Spawning stock", options, "ssb_kg", "tac", style="main"),
        *level("Limit", rah.get("ssb_limit_kg"), "limit"),
        mark("points", "TAC by the rule", chosen, "ssb_kg", "tac", style="now"),
    ]
    title = in_area(f"Spawning stock in {year}", area)
    yield Chart(title, Axis("TAC", unit), SPAWNING_STOCK, marks, own_table=table)


def change_since_last_year(stock: Stock) -> Iterator[Block]:
    study = stock.study("diff", SINCE_LAST_YEAR)
    if not study or not study.rows("rah_changes"):
        return
    yield from superseded_notice(study)
    names = SeriesNames(stock.settings)
    for area, steps in grouped(study.rows("rah_changes"), "area").items():
        unit = steps[0]["unit"]
        steps = [step | {"cause": names.within(step["cause"])} for step in steps]
        columns = {
            "Cause": "cause",
            f"Change ({unit})": "change",
            f"RAH after it ({unit})": "rah_after",
            "Note": "note",
        }
        note = (
            f"The steps add up to the change from {amount(steps[0]['rah_before'], unit)} to "
            f"{amount(steps[-1]['rah_after'], unit)}. In another order they would share it out differently."
        )
        marks = [Mark("across", "Change", [row["change"] for row in steps], [row["cause"] for row in steps])]
        axes = Axis("Change in the RAH", unit), Axis("", kind="names")
        yield Chart(
            in_area("What moved the RAH", area), *axes, marks, note, True, tabulate("", steps, columns)
        )
    if details := study.rows("rah_change_details"):
        listed = {
            "Record or setting": lambda row: names.within(row["item"]),
            "Was, or expected": "was",
            "Now": "now",
        }
        note = "The table rah_change_details has the rest." if len(details) > MAX_DETAILS else ""
        table = tabulate("", details[:MAX_DETAILS], {**listed, "Where": place}, note, "prose")
        yield Fold("The records and settings behind these steps", table)


def earlier_releases(stock: Stock) -> Iterator[Block]:
    if study := stock.study("past advice"):
        past = study.rows("past_advice")
        if any(row["advised_in_release"] != study.row["release_id"] for row in past):
            yield from superseded_notice(study)
            columns = {
                "Quota year": "quota_year",
                "Abundance forecast then (fish)": "abundance_then",
                "Estimated now (fish)": "abundance_now",
                "RAH": "rah_mean",
                "TAC by the rule": "tac",
                "Adopted TAC": "adopted_tac",
                "Harvest": "harvest",
                "Unit": "unit",
            }
            for area, rows in grouped(past, "area").items():
                yield from tabulate(in_area("Past advice, and what followed", area), rows, columns)
    releases = rows_of(
        stock.published.connection,
        "SELECT r.*, t.area, t.quota_year, t.tac, t.unit FROM history.releases r "
        "LEFT JOIN history.tac t USING (release_id) WHERE r.stock = ? "
        "ORDER BY r.assessment_year DESC, r.created_at DESC, t.area",
        stock.key,
    )
    yield from tabulate(
        "Every release of this stock",
        releases,
        {
            "Data through": "assessment_year",
            "Standing": lambda row: _standing(stock, row),
            "Area": lambda row: None if row["area"] == "all" else row["area"],
            "Quota year": "quota_year",
            "TAC by the rule": lambda row: None if row["tac"] is None else amount(row["tac"], row["unit"]),
            "Made": lambda row: moment(row["created_at"]),
            "Release": "release_id",
        },
        "A release never changes. New records, settings or software make a new one.",
        "prose",
    )


def _standing(stock: Stock, release: Row) -> Tag | str:
    if release["release_id"] == stock.release["release_id"]:
        return Tag("On show")
    if release["is_current"]:
        return "Approved" if release["standing"] == "approved" else "Latest for its year"
    return "Draft" if release["is_newest"] else "Superseded"
