"""A trial's results as the dashboard's blocks, beside the published ones."""

from collections.abc import Iterator

import polars as pl

from assessment.settings.forecast import BUILT_IN_SCENARIOS
from assessment.settings.series import SERIES_GROUPS
from pipelines.reports.dashboard.blocks import (
    Block,
    Headline,
    Notice,
    Section,
    Table,
    Tag,
    Text,
    cell,
    tabulate,
)
from pipelines.reports.dashboard.charts import YEARS, Axis, Chart, Mark, Style, log_error, mark, with_interval
from pipelines.reports.dashboard.fits import total_axis
from pipelines.reports.dashboard.standing import in_area
from pipelines.reports.dashboard.trends import ABUNDANCE, BAND, SPAWNING_STOCK, level
from pipelines.reports.dashboard.wording import Figure, amount, chance, count, movement, percent, phrase, span
from pipelines.reports.workbench.comparing import Compared, compared
from pipelines.reports.workbench.trials import OWN_TAC, Results, StockTrials, Trial
from warehouse.rows import grouped

TRIAL = Tag("Trial", "warning")
RULE = "rule"  # the forecast's scenario in which the harvest rule is followed


def sections(trials: StockTrials, trial: Trial) -> list[Block]:
    blocks: list[Block] = []
    for area in trial.inputs.file.settings.areas:
        blocks += _advice(trials.published, trial.results, area)
        blocks += _history(trials.published, trial.results, area)
        blocks += _forecast(trials.published, trial.results, area)
    if warnings := [trials.names.within(text) for text in trial.tables["warnings"]["message"]]:
        blocks.append(Notice("warning", f"This trial has {count(len(warnings), 'warning')}", items=warnings))
    hint = Text(
        "Click a point to leave that year's record out, with its ages. Click it again to put it back."
    )
    return [
        Section("", blocks, "advice"),
        Section("The records", [hint, *_records(trials, trial)], "records", [TRIAL]),
    ]


def shown(figure: Compared, value: float | None) -> str | Block:
    return chance(value) if figure.unit == "chance" else cell(value)


def _advice(published: Results, trial: Results, area: str) -> Iterator[Block]:
    if tac := trial.row("tac", area=area):
        rah, old, unit = trial.row("rah", area=area), published.row("tac", area=area), tac["unit"]
        spread = (
            ""
            if rah["rah_min"] is None
            else f", with a range of {span(rah['rah_min'], rah['rah_max'], unit)}"
        )
        lines = [f"The RAH is {amount(rah['rah_mean'], unit)}{spread}.", tac["reason"]]
        if old and (old["unit"], old["quota_year"]) == (unit, tac["quota_year"]):
            is_same = abs(tac["tac"] - old["tac"]) < 1
            moved = "The same as" if is_same else f"{phrase(movement(old['tac'], tac['tac']))} from"
            lines.insert(0, f"{moved} the published {amount(old['tac'], unit)}.")
        if own := trial.own_tac(area):
            risks = [row["risk"] for row in own if row["risk"] is not None]
            text = f"Your TAC of {amount(own[0]['catch'], unit)}"
            if risks:
                text += f" has a risk of {chance(risks[0])}. "
                text += f"Through {own[-1]['year']}, the highest is {chance(max(risks))}."
            else:
                text += f" leaves a spawning stock of {amount(own[-1]['ssb_kg'], 'kg')} in {own[-1]['year']}."
            lines.append(text)
        label = in_area(f"{tac['quota_year']} TAC by the harvest rule", area)
        yield Headline(label, amount(tac["tac"], unit), lines, [TRIAL])
    rows = [
        [each.heading, shown(each, each.published), shown(each, each.trial), _change(each.change)]
        for each in compared(published, trial, area)
    ]
    yield Table(
        "" if area == "all" else f"Area {area}", ["", "Published", "Trial", "Change"], rows, shape="half"
    )


def _change(share: float | None) -> Figure:
    return percent(share if share and abs(share) >= 0.0005 else None, 1, signed=True)


def _history(published: Results, trial: Results, area: str) -> Iterator[Chart]:
    years, old_years = (side.rows("stock_summary", area=area) for side in (trial, published))
    for axis, column in ((ABUNDANCE, "abundance"), (SPAWNING_STOCK, "ssb_kg")):
        errors = (log_error(row[column], row[f"{column}_se"]) for row in years)
        marks = [
            with_interval(mark("line", "Trial", years, column, style="main"), errors),
            mark("line", "Published", old_years, column, style="published"),
        ]
        if column == "ssb_kg":
            marks += level("Trial's limit", trial.row("rah", area=area).get("ssb_limit_kg"), "limit")
        yield Chart(in_area(axis.label, area), YEARS, axis, marks, BAND)


def _forecast(published: Results, trial: Results, area: str) -> Iterator[Block]:
    if not (rows := trial.rows("forecast", area=area)):
        return
    rah, marks, table = trial.row("rah", area=area), [], []
    for scenario, own in grouped(rows, "scenario").items():
        if scenario != RULE and scenario in BUILT_IN_SCENARIOS:
            continue
        name = {RULE: "The rule", OWN_TAC: "Your TAC"}.get(scenario, scenario)
        style: Style = "main" if scenario == RULE else "second" if scenario == OWN_TAC else "faint"
        marks.append(mark("line", name, own, "ssb_kg", style=style))
        if scenario == RULE:
            marks[-1].low, marks[-1].high = ([row[f"ssb_kg_{end}"] for row in own] for end in ("low", "high"))
        table += [row | {"name": name if row is own[0] else ""} for row in own]
    if old := published.rows("forecast", area=area, scenario=RULE):
        marks.append(mark("line", "Published", old, "ssb_kg", style="published"))
    marks += level("Trial's limit", rah["ssb_limit_kg"], "limit")
    yield Chart(in_area("Forecast of the spawning stock", area), YEARS, SPAWNING_STOCK, marks)
    columns = {
        "TAC": "name",
        "Year": "year",
        f"Catch ({rah['unit']})": "catch",
        "Spawning stock (kg)": "ssb_kg",
        "Risk": lambda row: chance(row["risk"]),
    }
    note = (
        "Risk is the chance that the spawning stock is below its limit a year later."
        if rah["ssb_limit_kg"]
        else ""
    )
    yield from tabulate(in_area("The next years, in this trial", area), table, columns, note, "half")


def _records(trials: StockTrials, trial: Trial) -> Iterator[Chart]:
    settings, values = trial.inputs.file.settings, trial.inputs.values
    fitted = [
        trial.tables[table].filter(pl.col("kind").is_in(["total", "values at age"]))
        for table in ("fitted_values", "fitted_by_sex_and_length")
        if table in trial.tables
    ]
    for group in SERIES_GROUPS:
        for name, series in getattr(settings, group).items():
            sources = (("annual_totals", "total"), ("annual_totals_by_sex", "total"))
            if not series.total:
                sources = (("annual_at_age", "value"), ("annual_at_age_by_sex", "value"))
            observed = next(
                filter(None, (_by_year(values[table], name, column) for table, column in sources)), {}
            )
            left_out = observed if series.leave_out == "all" else series.leave_out
            line = next(filter(None, (_by_year(rows, name, "fitted") for rows in fitted)), {})
            marks = [Mark("line", "Fitted", list(line), list(line.values()), "main")]
            for label, is_out in (("Observed", False), ("Left out", True)):
                years = [year for year in observed if (year in left_out) == is_out]
                marks.append(Mark("points", label, years, [observed[year] for year in years]))
                marks[-1].style = "left_out" if is_out else "second"
                marks[-1].picks = f"{group}.{name}.leave_out"
            if observed:
                axis: Axis = total_axis(group, trials.stock.settings.get(group, {}).get(name, {}))
                yield Chart(trials.names.of(name), YEARS, axis, [each for each in marks if each.x])


def _by_year(rows: pl.DataFrame, series: str, column: str) -> dict[int, float]:
    sums: dict[int, float] = {}
    for owner, year, value in zip(
        *(rows[name].to_list() for name in ("series", "year", column)), strict=True
    ):
        if owner == series and value is not None:
            sums[year] = sums.get(year, 0.0) + value
    return dict(sorted(sums.items()))
