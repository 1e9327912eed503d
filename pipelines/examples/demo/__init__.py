"""The simulated project that `percid demo` writes."""

import tomllib
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from string import Template

from assessment.simulation.lake import Lake, simulate_lake
from assessment.simulation.lake.stocks import PERCH, PERCH_STATES
from pipelines.examples.demo import wide_workbook
from pipelines.examples.demo.agency_files import agency_files
from pipelines.examples.demo.planted_errors import with_planted_errors
from pipelines.examples.starter import require_empty
from pipelines.importing.saving import save
from pipelines.project.files import PROJECT_FILE
from pipelines.project.folder import ProjectSettings, stock_file_label

SEED = 2  # its walleye define a stock-recruit curve, which the plan's rule needs; some seeds barely do


def write_demo(folder: Path) -> None:
    """Write the demo. A folder that holds it already is left as it is, with any changes made to it."""
    settings, mark = folder / PROJECT_FILE, _template(PROJECT_FILE).splitlines()[0]
    if settings.is_file() and settings.read_bytes().startswith(mark.encode()):
        return
    require_empty(folder)
    lake = simulate_lake(SEED)
    records = dict(lake.records)
    workbook = wide_workbook.wide_workbook(records.pop(wide_workbook.RECORDS))
    texts = project_files(replace(lake, records=records))
    texts[PROJECT_FILE] += wide_workbook.EXTRACT
    (folder / wide_workbook.WORKBOOK).parent.mkdir(parents=True)
    (folder / wide_workbook.WORKBOOK).write_bytes(workbook)
    save(folder, texts)


def project_files(lake: Lake) -> dict[str, str]:
    texts = {stock_file_label("walleye"): _template("walleye.toml")}
    texts["studies/target-rates.toml"] = _template("target-rates.toml")
    for name, truth in lake.truths.items():
        if truth.stock.species == PERCH:
            [unit] = truth.stock.units
            blanks = {"unit": unit, "number": unit[-1], "state": PERCH_STATES[unit]}
            texts[stock_file_label(name)] = Template(_template("perch.toml")).substitute(blanks)
    settings = _template(PROJECT_FILE)
    mappings = ProjectSettings(**tomllib.loads(settings)).files
    # percid.toml comes last, since it marks the demo as whole.
    return texts | agency_files(with_planted_errors(lake.records), mappings) | {PROJECT_FILE: settings}


def _template(name: str) -> str:
    return (files(__name__) / name).read_text(encoding="utf-8")
