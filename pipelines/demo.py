"""The simulated project that `percid demo` writes."""

from pathlib import Path

from assessment.simulation.annual import example_walleye

from pipelines.project import PROJECT_FILE
from pipelines.starter import template, write_files

SEED = 1978
_MARK = "# The records of this project are simulated by `percid demo`.\n"


def write_demo(folder: Path) -> None:
    """Write the demo. A folder that holds it already is left as it is, with any changes made to it."""
    settings = folder / PROJECT_FILE
    if settings.is_file() and settings.read_bytes().startswith(_MARK.strip().encode()):
        return
    stock_file, tables = example_walleye(SEED)
    records = {f"records/{name}/simulated.csv": rows.write_csv() for name, rows in tables.items()}
    texts = {"stocks/walleye.toml": stock_file, **records, PROJECT_FILE: _MARK + template(PROJECT_FILE)}
    write_files(folder, texts)
