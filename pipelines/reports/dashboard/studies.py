"""The studies page: harvest policies tried in simulation, and variants of a model side by side."""

import tomllib
from collections.abc import Iterator
from dataclasses import replace

from pipelines.reports.dashboard.blocks import (
    Block,
    Columns,
    Fold,
    Notice,
    Page,
    Section,
    Tag,
    Text,
    Verbatim,
    tabulate,
)
from pipelines.reports.dashboard.charts import YEARS, Axis, Chart, Mark, mark
from pipelines.reports.dashboard.published import Published, Study
from pipelines.reports.dashboard.standing import SIMULATED, in_area, stock_tags, superseded_notice
from pipelines.reports.dashboard.trends import ABUNDANCE, FISHING_RATE, RECRUITS, SPAWNING_STOCK
from pipelines.reports.dashboard.wording import amount, count, percent, phrase
from warehouse.rows import Row, grouped, having

QUANTILES = {"5th percentile": "p05", "25th": "p25", "Median": "median", "75th": "p75", "95th": "p95"}
TRAJECTORIES = ("abundance", "ssb_kg", "tac", "f_max", "commercial_yield_kg", "sport_cpe")
NAMES = Axis("", kind="names")
_QUANTITIES = {
    "abundance": ABUNDANCE,
    "older_abundance": Axis("Older fish", "fish"),
    "recruits": RECRUITS,
    "mean_age": Axis("Age", "years"),
    "ssb_kg": SPAWNING_STOCK,
    "spawning_share": Axis("Spawning stock", "share of unfished"),
    "f_max": FISHING_RATE,
    "commercial_catch": Axis("Commercial catch", "fish"),
    "commercial_yield_kg": Axis("Commercial yield", "kg"),
    "sport_catch": Axis("Sport catch", "fish"),
    "total_catch": Axis("Total catch", "fish"),
    "sport_effort": Axis("Sport effort", "units of effort"),
    "sport_cpe": Axis("Sport catch rate", "fish per unit of effort"),
    "assessed_abundance": Axis("Assessed abundance", "fish"),
    "under_p_star": Axis("Years under P*", "share of years"),
}
_STATISTICS = {
    "cv": Axis("Variation", "SD over mean"),
    "percent_below": Axis("Years below", "% of years"),
    "percent_in_spells": Axis("Years in spells below", "% of years"),
    "spells_per_100": Axis("Spells below", "per 100 years"),
}


def studies_page(published: Published) -> Page:
    sections: list[Block] = []
    for study in published.studies:
        if study.stock and study.row["kind"] in ("mse", "compare"):
            is_policy = study.row["kind"] == "mse"
            tags = stock_tags(study.stock)
            tags += [SIMULATED] if is_policy and SIMULATED not in tags else []
            tags += [Tag("Superseded", "warning")] if study.is_superseded else []
            kind = "policy study" if is_policy else "model comparison"
            title = f"{study.stock.name}: {kind} {study.row['name']}"
            blocks = [
                *superseded_notice(study),
                *(_policies(study) if is_policy else _variants(study)),
                Fold("The study's settings", [Verbatim(study.row["settings"])]),
            ]
            sections.append(Section(title, blocks, f"study-{study.row['study_id']}", tags, SIMULATED in tags))
    none = Text("No study is published yet. An analyst runs one with percid mse or percid compare.")
    lead = "How harvest policies fare in simulated futures, and how the advice differs between models."
    return Page("pages/studies.html", "Policy studies", lead, sections or [none])


def _quantity(study: Study, name: str) -> Axis:
    if name == "tac" and study.stock:
        return Axis("TAC", study.stock.row("tac").get("unit", "fish"))
    return _QUANTITIES.get(name, Axis(phrase(name)))


def _measure(study: Study, row: Row) -> tuple[str, Axis]:
    """What a measure is in words, and its axis."""
    words, axis = _statistic(_quantity(study, row["quantity"]), row)
    years = (
        tomllib.loads(study.row["settings"]).get("measures", {}).get(row["measure"], {}).get("first_years")
    )
    return f"{words}, first {count(years, 'year')}" if years else words, axis


def _statistic(of: Axis, row: Row) -> tuple[str, Axis]:
    if row["statistic"] == "mean":
        return f"Average {of.label if of.label.isupper() else of.label[0].lower() + of.label[1:]}", of
    axis = _STATISTICS[row["statistic"]]
    if row["threshold"] is None:
        return f"{of.label}: variation between years", axis
    size = (
        amount(row["threshold"], of.unit)
        if row["threshold"] >= 1000
        else f"{row['threshold']:g} {of.unit.removeprefix('share ')}"
    )
    return f"{of.label}: {axis.label.lower()} {size}", axis


def _policies(study: Study) -> Iterator[Block]:
    if not (procedures := study.rows("mse_procedures")):
        return
    runs, years = procedures[0]["runs"], procedures[0]["years"]
    yield Text(
        f"Each policy met the same {count(runs, 'simulated future')} of {count(years, 'year')}, from the "
        f"assessment with data through {study.row['assessment_year']}. This is no forecast."
    )
    if having(procedures, assessment="quick"):
        yield Notice("warning", "Quick mode", "A random error stood in for each year's assessment.")
    if failed := sum(row["refits_failed"] for row in procedures):
        total = sum(row["refits"] for row in procedures)
        text = "In those years the last TAC stood."
        yield Notice("warning", f"{failed:,} of {total:,} simulated assessments failed", text)
    if failed := sum(row["rules_failed"] or 0 for row in procedures):
        yield Notice("warning", f"A rule gave no TAC {count(failed, 'time')}", "The last TAC then stood.")
    measures = grouped(study.rows("mse_measures"), "measure")
    if trade_offs := list(_trade_offs(study, measures)):
        yield Section("Trade-offs", trade_offs)
    key = Text(
        "A box spans the middle half of the futures, its line is the median, and its whiskers span 90%."
    )
    yield Section("Performance", [key, *(_boxes(study, name, rows) for name, rows in measures.items())])
    yield Section("Trajectories", list(_trajectories(study)))


def _trade_offs(study: Study, measures: dict[str, list[Row]]) -> Iterator[Block]:
    for (x, y), rows in grouped(study.rows("mse_trade_offs"), "x_measure", "y_measure").items():
        marks = []
        for name, is_efficient in (("Beaten on both by another", False), ("Not beaten", True)):
            own = [row for row in rows if bool(row["is_efficient"]) == is_efficient]
            marks.append(mark("points", name, own, "y", "x", labels=[row["procedure"] for row in own]))
            marks[-1].style, marks[-1].has_labels_shown = "main" if is_efficient else "faint", is_efficient
        (x_words, x_axis), (y_words, y_axis) = (_measure(study, measures[name][0]) for name in (x, y))
        x_better, y_better = (measures[name][0]["higher_is_better"] for name in (x, y))
        axes = [
            replace(axis, kind="amount" if axis in _STATISTICS.values() else "free")
            for axis in (x_axis, y_axis)
        ]
        columns = {"Policy": "procedure", f"{x} ({x_axis.unit})": "x", f"{y} ({y_axis.unit})": "y"}
        yield Chart(
            f"{y_words}, against {x_words[0].lower()}{x_words[1:]}",
            axes[0],
            axes[1],
            [each for each in marks if each.x],
            f"Better is to the {'top' if y_better else 'bottom'} {'right' if x_better else 'left'}. "
            "Each dot is a policy: point at one for its name.",
            own_table=tabulate("", rows, columns | {"Not beaten": "is_efficient"}),
        )


def _boxes(study: Study, name: str, rows: list[Row]) -> Chart:
    words, axis = _measure(study, rows[0])
    known = [row for row in rows if row["median"] is not None]
    quantiles = [[row[column] for column in QUANTILES.values()] for row in known]
    marks = [
        Mark("boxes", "Futures", y=[row["procedure"] for row in known], quantiles=quantiles),
        mark("points", "Over all futures", known, "procedure", "value", style="second"),
    ]
    columns = {"Policy": "procedure", "Over all futures": "value", "Standard error": "value_se", **QUANTILES}
    note = f"{'Higher' if rows[0]['higher_is_better'] else 'Lower'} is better. The study calls this {name}."
    return Chart(words, axis, NAMES, marks, note, own_table=tabulate(axis.title(), rows, columns))


def _trajectories(study: Study) -> Iterator[Block]:
    by_quantity = grouped(study.rows("mse_trajectories"), "quantity")
    for quantity in TRAJECTORIES:
        marks = [
            mark("choice", name, rows, "median", low=[r["p05"] for r in rows], high=[r["p95"] for r in rows])
            for name, rows in grouped(by_quantity.get(quantity, []), "procedure").items()
        ]
        if any(value is not None for each in marks for value in each.y):
            axis = _quantity(study, quantity)
            note = "The chosen policy's median, and 90% of its futures. Grey lines are the other policies."
            yield Chart(axis.label, YEARS, axis, marks, note)


def _variants(study: Study) -> Iterator[Block]:
    yield Text(
        "Variants of the stock's model, fitted to the same records. None changes the published advice."
    )
    weights = {"DIC": "dic_weight", "Bayes factor": "bayes_factor_weight", "LOO": "loo_weight"}
    columns: Columns = {"Variant": "variant", "Outcome": lambda row: phrase(row["status"])}
    columns |= {f"{name} weight": lambda row, key=key: percent(row[key]) for name, key in weights.items()}
    note = "A higher weight means more support from the records."
    variants = study.rows("comparison_variants")
    yield from tabulate("Support", variants, columns, note)
    remarks = {"Variant": "variant", "Note": "note"}
    if notes := tabulate("", (row for row in variants if row["note"]), remarks, shape="prose"):
        yield Fold("Each variant's warnings, or why it failed", notes)
    averages = [
        row | {"variant": f"Average by {row['criterion']} weights"}
        for row in study.rows("comparison_averages")
    ]
    for area, rows in grouped([*study.rows("comparison_advice"), *averages], "area").items():
        unit = rows[0]["unit"]
        amounts = {"RAH": "rah_mean", "Low": "rah_min", "High": "rah_max", "TAC by the rule": "tac"}
        columns = {"Variant": "variant", **{f"{name} ({unit})": key for name, key in amounts.items()}}
        yield from tabulate(in_area(f"Advice for {rows[0]['quota_year']}", area), rows, columns)
    for area, rows in grouped(study.rows("comparison_stock"), "area").items():
        for axis, column in ((SPAWNING_STOCK, "ssb_kg"), (FISHING_RATE, "f_max")):
            marks = [mark("choice", name, own, column) for name, own in grouped(rows, "variant").items()]
            yield Chart(in_area(axis.label, area), YEARS, axis, marks, "Grey lines are the other variants.")
