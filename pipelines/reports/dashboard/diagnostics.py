"""Whether a stock's advice can be trusted: warnings, the verdict, and the records that matter most."""

from collections.abc import Iterator

from pipelines.reports.dashboard.blocks import Block, Fold, Link, Notice, Table, Text, tabulate
from pipelines.reports.dashboard.charts import YEARS, Chart, mark
from pipelines.reports.dashboard.published import Stock, Study
from pipelines.reports.dashboard.series_names import SeriesNames
from pipelines.reports.dashboard.standing import VERDICT_TONES, check_tag, in_area, superseded_notice
from pipelines.reports.dashboard.trends import FISHING_RATE, SPAWNING_STOCK
from pipelines.reports.dashboard.wording import count, percent, phrase
from warehouse.rows import Row, grouped, place

YEARS_BEFORE_PEELS = 10
MAX_RECORDS = 10
MAX_WARNINGS = 200


def warnings(stock: Stock) -> Iterator[Block]:
    rows = sorted(stock.rows("warnings"), key=lambda row: row["step"])
    names = SeriesNames(stock.settings)
    yield from tabulate(
        "",
        rows[:MAX_WARNINGS],
        {
            "About": lambda row: f"The {row['step']}",
            "Warning": lambda row: names.within(row["message"]),
            "Where": place,
        },
        shape="prose",
    )
    if len(rows) > MAX_WARNINGS:
        yield Link(f"All {len(rows):,} warnings, as CSV", "csv/warnings.csv")


def checklist(rows: list[Row], names: SeriesNames, title: str = "") -> list[Table]:
    return tabulate(
        title,
        sorted(rows, key=lambda row: ("fail", "warning", "pass").index(row["status"])),
        {
            "Test": lambda row: phrase(row["check_name"]),
            "Result": check_tag,
            "Finding": lambda row: names.within(row["message"]),
            "Next step": lambda row: names.within(row.get("next_step") or ""),
        },
        shape="prose",
    )


def diagnostics(stock: Stock) -> Iterator[Block]:
    study, names = stock.study("diagnostics"), SeriesNames(stock.settings)
    if study is None:
        yield Text(
            "The diagnostics have not been run for this release. An analyst runs them with percid diagnose."
        )
    else:
        yield from superseded_notice(study)
        for verdict in study.rows("verdict"):
            tone = VERDICT_TONES.get(verdict["verdict"], "warning")
            tests = "all the tests" if verdict["is_full"] else "the quick tests"
            yield Notice(tone, f"Verdict of {tests}: {verdict['verdict']}", names.within(verdict["summary"]))
        yield from checklist(study.rows("diagnostic_checks"), names)
        yield from _retrospective(study)
        yield from _refits(study, names)
    checks = [*stock.rows("checklist"), *stock.rows("posterior_checklist")]
    yield Fold("The fit's own checklist", checklist(checks, names))


def _retrospective(study: Study) -> Iterator[Block]:
    for area, rows in grouped(study.rows("retrospective"), "area").items():
        since = min(row["last_year"] for row in rows) - YEARS_BEFORE_PEELS
        peels = sorted(
            grouped((row for row in rows if row["year"] >= since), "last_year").items(), reverse=True
        )
        for title, axis, column in (
            ("Spawning stock in hindsight", SPAWNING_STOCK, "ssb_kg"),
            ("Fishing rate in hindsight", FISHING_RATE, "f_max"),
        ):
            note = "The same model with the last years' data taken away. The lines should lie close together."
            for row in study.rows("mohns_rho", area=area, quantity=column):
                if row["rho"] is not None:
                    note += (
                        f" They end {percent(row['rho'], signed=True)} from today's on average (Mohn's rho)."
                    )
            marks = [mark("ramp", f"To {year}", own, column) for year, own in peels]
            yield Chart(in_area(title, area), YEARS, axis, marks, note)


def _refits(study: Study, names: SeriesNames) -> Iterator[Block]:
    rows = [row for kind in ("leave_out", "sensitivity") for row in study.rows("refits", kind=kind)]
    table = tabulate(
        "",
        sorted(rows, key=lambda row: -abs(row["rah_change"] or row["ssb_change"] or 0)),
        {
            "Refit": lambda row: names.within(row["refit"]),
            "Area": lambda row: None if row["area"] == "all" else row["area"],
            "Change in spawning stock": lambda row: percent(row["ssb_change"], signed=True),
            "Change in RAH": lambda row: percent(row["rah_change"], signed=True),
            "Why it failed": "failure",
        },
    )
    if table:
        yield Fold("If the data or the assumptions were different", table, count(len(rows), "refit"))


def influential_records(stock: Stock) -> Iterator[Block]:
    study = stock.study("diagnostics")
    if not study or not study.rows("influence"):
        return
    yield from superseded_notice(study)
    yield Text("An error in one of these records would move the RAH most, so they are worth checking again.")
    unit = stock.row("rah").get("unit", "the unit of the RAH")
    for area, rows in grouped(study.rows("influence"), "area").items():
        yield from tabulate(
            in_area("The most influential records", area),
            sorted(rows, key=lambda row: row["rank"])[:MAX_RECORDS],
            {
                "Record": lambda row: _record(row, SeriesNames(stock.settings)),
                "Observed": "observed",
                "Fitted": "fitted",
                f"Change in the RAH if it were 10% higher ({unit})": "rah_change",
                "Where": lambda row: place(row) or "made from raw records",
            },
            shape="prose",
        )


def _record(row: Row, names: SeriesNames) -> str:
    age = "" if row["age"] is None else f", age {row['age']}"
    return f"{names.of(row['series'])}, {row['year']}: {row['kind']}{age}"
