"""The Excel template for annual records, and the entries of percid.toml that read it."""

from pathlib import Path

from warehouse.tables.lineage import ANNUAL_TABLES

WORKBOOK = "annual-records.xlsx"


def workbook_extracts() -> str:
    entries = (
        f'[[extracts]]\ntable = "{table.name}"\nfile = "{WORKBOOK}"\nsheet = "{table.name}"\n'
        for table in ANNUAL_TABLES
    )
    lead = (
        f"# These read the sheets of {WORKBOOK}, which may stay empty. If you delete it, delete them too.\n"
    )
    return lead + "\n".join(entries)


def write_workbook(path: Path) -> None:
    """A sheet for each table. A note on each heading says what the column means."""
    import xlsxwriter

    with xlsxwriter.Workbook(path, {"in_memory": True}) as book:
        needed = book.add_format({"bold": True, "bottom": 1, "bg_color": "#DCE6F1"})
        optional = book.add_format({"bottom": 1})
        as_text = book.add_format({"num_format": "@"})  # or Excel makes a date of a name such as 1-2
        for table in ANNUAL_TABLES:
            sheet = book.add_worksheet(table.name)
            sheet.freeze_panes(1, 0)
            for at, column in enumerate(table.columns):
                sheet.set_column(
                    at, at, max(len(column.name) + 3, 12), as_text if column.type == "text" else None
                )
                sheet.write_string(0, at, column.name, needed if column.required else optional)
                note = [column.meaning, "Every row needs it." if column.required else "It may be blank."]
                note += [f"Unit: {column.unit}."] if column.unit else []
                note += [f"One of: {', '.join(column.allowed)}."] if column.allowed else []
                sheet.write_comment(0, at, " ".join(note), {"x_scale": 2})
