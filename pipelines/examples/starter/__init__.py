"""The commented project that `percid init` writes."""

from importlib.resources import files
from pathlib import Path

from pipelines.errors import SettingsError
from pipelines.examples.starter.workbook import WORKBOOK, workbook_extracts, write_workbook
from pipelines.project.files import PROJECT_FILE
from warehouse.tables import annual


def require_empty(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(p.name[0] != "." for p in folder.iterdir())):
        raise SettingsError(
            f"{folder} is not an empty folder, and percid writes over nothing. Name a new one."
        )


def write_files(folder: Path, texts: dict[str, str]) -> list[Path]:
    require_empty(folder)
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8", newline="\n")
    return [folder / name for name in texts]


def template(name: str) -> str:
    return (files(__name__) / name).read_text(encoding="utf-8")


def write_starter(folder: Path) -> list[Path]:
    headers = {
        f"records/{table.name}/{table.name}.csv": ",".join(column.name for column in table.columns) + "\n"
        for table in annual.TABLES
    }
    settings = {
        PROJECT_FILE: f"{template(PROJECT_FILE)}\n{workbook_extracts()}",
        "stocks/walleye.toml": template("stock.toml"),
    }
    written = write_files(folder, settings | headers)
    write_workbook(folder / WORKBOOK)
    return [*written, folder / WORKBOOK]
