"""The simulated projects that `percid compare --example` writes."""

from importlib.resources import files
from pathlib import Path

EXAMPLES = {"berger": "walleye", "peterson": "perch"}  # and their stocks
SEED = 2011


def write_example(folder: Path, name: str) -> None:
    """A folder that holds the example already is left as it is, with any changes made to it."""
    from assessment.comparison.example_records import simulate_records
    from pipelines.examples.starter import template, write_files
    from pipelines.project.files import PROJECT_FILE
    from pipelines.project.folder import StockFile

    stock, comparison = EXAMPLES[name], f"comparisons/{name}.toml"
    if (folder / comparison).is_file():
        return
    stock_file, variants = (
        (files(__name__) / f"{stem}.toml").read_text(encoding="utf-8") for stem in (stock, name)
    )
    tables = simulate_records(stock, StockFile.parse(stock, stock_file).settings, SEED)
    records = {f"records/{table}/simulated.csv": rows.write_csv() for table, rows in tables.items()}
    settings = {f"stocks/{stock}.toml": stock_file, PROJECT_FILE: template(PROJECT_FILE)}
    write_files(folder, settings | records | {comparison: variants})
