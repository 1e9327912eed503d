"""New York keeps its creel catches in a workbook, with interviews down and species across."""

import io

import polars as pl

WORKBOOK = "agency/new_york_creel-simulated.xlsx"
RECORDS = ("creel_catches", "new_york_creel")
EXTRACT = f"""
# New York: a workbook with a column for each species. An extract reads it where it lies.
[[extracts]]
table = "creel_catches"
file = "{WORKBOOK}"
sheet = "Harvest"
across = {{ headings = "species", cells = "kept" }}
constants = {{ program = "new_york_creel" }}
"""


def wide_workbook(catches: pl.DataFrame) -> bytes:
    import xlsxwriter

    wide = catches.pivot("species", index=["year", "interview"], values="kept", sort_columns=True)
    wide = wide.with_columns(total=pl.sum_horizontal(pl.exclude("year", "interview")))
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, {"in_memory": True}) as book:
        sheet = book.add_worksheet("Harvest")
        sheet.write(0, 0, "Lake Erie unit 4: fish kept by each party. SIMULATED records.")
        sheet.write_row(2, 0, [name.capitalize() for name in wide.columns], book.add_format({"bold": True}))
        for number, row in enumerate(wide.iter_rows(), start=3):
            sheet.write_row(number, 0, row)
        sheet.set_column(0, wide.width, 14)
    return saved.getvalue()
