"""A trial as an Excel workbook."""

import io

import polars as pl
from xlsxwriter import Workbook

from pipelines.reports.dashboard.standing import in_area
from pipelines.reports.workbench.comparing import compared
from pipelines.reports.workbench.stock_lines import adopting_lines
from pipelines.reports.workbench.trials import COMPARED, StockTrials, Trial
from pipelines.reports.workbook.layout import Block, Field, Layout
from pipelines.reports.workbook.sheets import PERCENT, PLAIN, TEXT

ANY_SIZE = "[>=1000]#,##0;0.000"


def trial_workbook(trials: StockTrials, trial: Trial, name: str) -> bytes:
    stock = trials.stock
    alarm = "A trial: this is not published advice." + (
        " The records are simulated." if trials.is_simulated else ""
    )
    title = f"{stock.name}: {name or 'what if'}"
    summary = []
    for area in trial.inputs.file.settings.areas:
        figures = [each for each in compared(trials.published, trial.results, area) if each.unit != "year"]
        fields = [
            Field("Figure", TEXT, [each.heading for each in figures]),
            Field("Published", ANY_SIZE, [each.published for each in figures]),
            Field("Trial", ANY_SIZE, [each.trial for each in figures]),
            Field("Change", PERCENT, [each.change for each in figures]),
        ]
        heading = f"Data through {trial.inputs.year}, beside release {stock.release['release_id']}"
        reasons = [row["reason"] for row in trial.results.rows("tac", area=area)]
        summary.append(Block(fields, in_area(heading, area), alarm, notes=reasons))
    lines = adopting_lines(trials.inputs.file, trial.inputs.file.settings).splitlines() or ["No change."]
    summary.append(Block([Field("The stock file's lines", TEXT, lines)]))

    saved = io.BytesIO()
    with Workbook(saved, {"in_memory": True}) as workbook:
        layout = Layout(workbook)
        layout.add_sheet("Summary", title, summary)
        for table in (*COMPARED, "warnings"):
            if table in trial.tables and trial.tables[table].height:
                layout.add_sheet(table, title, [Block(list(map(_field, trial.tables[table])), table, alarm)])
    return saved.getvalue()


def _field(column: pl.Series) -> Field:
    format = ANY_SIZE if column.dtype.is_float() else PLAIN if column.dtype.is_integer() else TEXT
    return Field(column.name, format, column.to_list())
