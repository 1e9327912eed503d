"""Goes past each limit under a cap on memory and CPU time, and prints the refusals for test_limits.py."""

import io
import json
import resource
import sys
import time
import tomllib
import zipfile
from pathlib import Path
from types import SimpleNamespace

import duckdb
import numpy as np
import polars as pl
import pyarrow.parquet
import xlsxwriter
from starlette.datastructures import QueryParams
from starlette.exceptions import HTTPException

from assessment.catch_at_age.data import stock_data
from assessment.catch_at_age.design.model import build_model
from assessment.catch_at_age.refit import stack
from assessment.comparison.settings import ComparisonSettings
from assessment.errors import AssessmentError, ModelError
from assessment.indices.mixed.intercepts import Intercepts
from assessment.indices.standardize import standardize
from assessment.length_and_sex.data import RECORD_TABLES, LengthRecords
from assessment.length_and_sex.fit import check_model
from assessment.mse.refitting import Refits
from assessment.mse.settings import StudySettings
from assessment.posterior.sampling import draw
from assessment.records import AnnualRecords
from assessment.settings.posterior import PosteriorSettings
from assessment.settings.sources.formula import parse_formula
from assessment.settings.sources.standardization import Standardization
from assessment.settings.stock import StockSettings
from assessment.simulation import lake_michigan
from assessment.simulation.catchability_study.settings import SimulationSettings
from percid.web.selecting import select_page
from pipelines.errors import HeldBackError, SettingsError
from pipelines.importing import source_files
from pipelines.importing.agency_tables import AgencyFolder, layout
from pipelines.importing.asap_file import read_asap
from pipelines.importing.dbf import dbf_as_csv
from pipelines.importing.draft import as_toml
from pipelines.importing.lowestoft_files import read_table as read_lowestoft
from pipelines.project import toml_files
from pipelines.project.files import take_snapshot
from pipelines.project.folder import load_project
from pipelines.reading.options import ReadOptions
from pipelines.reading.reader import read_table
from pipelines.records import loading
from pipelines.series.haul_file import read_hauls
from pipelines.steps.progress import Progress
from pipelines.studies.replicates.cluster import Cluster
from warehouse.store import open_warehouse
from warehouse.tables.annual import QUOTAS

MEMORY_BYTES, CPU_SECONDS = 2_000_000_000, 90
ROOT, FOLDER = Path(__file__).parents[2], Path(sys.argv[1])
HEADER = b"stock,year,tac\n"
FLEET = {
    "total": {"sd": 0.1},
    "at_age": {"form": "multinomial", "sample_size": 50},
    "selectivity": {"form": "free", "reference_age": 2},
    "catchability": {"form": "free"},
}
STOCK = {"first_year": 1850, "ages": [1, 3], "natural_mortality": 0.2, "fleets": {"nets": FLEET}}


def past(expected, action, *arguments):
    started = time.process_time()
    try:
        message = str(action(*arguments))
    except (SettingsError, HeldBackError, ModelError, AssessmentError, HTTPException) as error:
        message = str(error)
    seconds = round(time.process_time() - started, 2)
    print(json.dumps({"expected": expected, "message": message[:400], "seconds": seconds}), flush=True)


def saved(name, text="", size=None):
    path = FOLDER / name
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(text.encode())
        file.truncate(size)  # sparse, so it takes no disk
    return path


def read(data):
    rows, findings = read_table(data, "quotas", QUOTAS, ReadOptions())
    assert rows.is_empty()
    return findings["message"][0]


def first_fault(data):
    return read_table(data, "quotas", QUOTAS, ReadOptions()).findings["message"][0]


def parquet(frame):
    frame.write_parquet(file := io.BytesIO())
    return file.getvalue()


def repeating_parquet():
    """One text, stored once, in 5,000 rows."""
    texts = pyarrow.DictionaryArray.from_arrays([0] * 5000, ["x" * 900_000])
    pyarrow.parquet.write_table(pyarrow.table({"reason": texts}), file := io.BytesIO(), store_schema=False)
    return file.getvalue()


def workbook(sheets=1, far=(0, 0)):
    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True}) as book:
        for _ in range(sheets):
            book.add_worksheet().write(*far, 1)
    return file.getvalue()


def inflating_workbook():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("xl/workbook.xml", "")
        archive.filelist[0].file_size = 3 * 10**9
    return file.getvalue()


def files():
    huge = saved("project/records/quotas/huge.csv", size=5 * 10**9)
    with open_warehouse(project := FOLDER / "project") as warehouse:
        arguments = load_project(project), warehouse, take_snapshot(project), Progress()
        past("1,000,000,000 bytes", loading.load_records, *arguments)
    past("1,000,000,000 bytes", AgencyFolder.open(huge.parent, {}).read, layout("huge", "SAM"))
    past("200,000,000 bytes", read_hauls, huge, parse_formula("cpe ~ year"), ["year"], ReadOptions())
    past("20,000,000 bytes", read_asap, huge)
    past("20,000,000 bytes", read_lowestoft, huge, "catch", [], [])
    past("1,000,000 bytes", toml_files.read_text, huge, "huge")
    huge.unlink()
    past("not a DBF table", dbf_as_csv, bytes(200_000_000), Path("zeros.dbf"), None)
    past(
        "limit of 200,000,000",
        source_files.files_in,
        saved("DATA.ZIP", size=source_files.MAX_ARCHIVE_BYTES + 1),
    )
    past("20,000,000 rows", read, HEADER + b"1\n" * 20_000_001)
    past("1,000 columns", read, HEADER[:-1] + b",x" * 1000 + b"\n1")
    past("400,000,000 cells", read, HEADER[:-1] + b",x" * 900 + b"\n" + b"a,2000,1\n" * 450_000)
    past("1,000,000 bytes in a line", read, HEADER + b"x" * 30_000_000)
    past("1,000,000 faults", read, HEADER + b"a,x,x\n" * 500_001)
    past("20,000,000 rows", read, parquet(pl.select(tac=pl.repeat(True, 20_000_001))))
    past("1,000 columns", read, parquet(pl.DataFrame(many(1001, 1))))
    past("1,000,000,000 bytes, unpacked", read, repeating_parquet())
    past("first 100", read, b"Title\n" * 100 + HEADER + b"a,2000,1")
    past("within 200 lines", first_fault, HEADER[:-1] + b',reason\na,2000,1,"' + b"\n" * 200 + b'"')
    past("400,000,000 bytes", read, inflating_workbook())
    past("200 sheets", read, workbook(sheets=201))
    past("20,000,000 cells", read, workbook(far=(1_000_000, 16_000)))
    past("to 300", read_asap, saved("a.dat", "1000000000 1990 5 1 1 1"))
    past("to 80", read_asap, saved("a.dat", "30 1990 1000000000 1 1 1"))
    past("to 1000", read_asap, saved("a.dat", "30 1990 5 1 1 1000000000"))
    past("to 1000", read_asap, saved("a.dat", "30 1990 5 1 1000000000 1"))
    past("weight tables: 1001", read_asap, saved("a.dat", "3 1990 2 1 1 1 " + "1 " * 14 + "1001"))
    past("is no number", read_asap, saved("a.dat", "1" * 1_000_000 + "x"))
    past("to 2149", read_lowestoft, saved("cn.dat", "Cod\n1 2\n1850 2200\n1 5\n3\n1"), "catch", [], [])
    past("100 parts", toml_files.parse, StockSettings, "a." * 400_000 + "a = 1", "file")


def parse(model, table):
    return toml_files.parse(model, "\n".join(f"{key} = {as_toml(table[key])}" for key in table), "file")


def many(count, value):
    return {f"n{number}": value for number in range(count)}


def data_of(table, year):
    settings = parse(StockSettings, table)
    years = pl.DataFrame({"year": range(1850, year + 1)})
    ages, series = pl.DataFrame({"age": [1, 2, 3]}), pl.DataFrame({"series": list(settings.fleets)})
    totals = series.join(years, how="cross").with_columns(total=1000.0)
    at_age = totals.join(ages, how="cross").rename({"total": "value"})
    biology = years.join(ages, how="cross").with_columns(weight_kg=1.0, maturity=1.0)
    return settings, stock_data(settings, AnnualRecords(totals, at_age, biology), year)


def build(table, year):
    build_model(*data_of(table, year))


def refit_for_200_years():
    """Only the sizes are real, since a fit of so large a stock would take minutes."""
    settings, data = data_of(STOCK | {"fleets": many(12, FLEET)}, 2149)
    model, study = SimpleNamespace(settings=settings, start=range(1300)), SimpleNamespace(years=200)
    fishery = SimpleNamespace(model=model, study=study, data_after=lambda _: data)
    Refits.check_size(SimpleNamespace(fishery=fishery, _typical_records=lambda _: stack(data)), {1})


def models():
    past("to 80 ages", parse, StockSettings, STOCK | {"ages": [0, 200]})
    past("to 1850", parse, StockSettings, STOCK | {"first_year": 1849})
    past("to 2200", parse, StockSettings, STOCK | {"first_year": 2201})
    past("to 200", parse, StockSettings, STOCK | {"ages": [199, 201]})
    past("at most 20", parse, StockSettings, STOCK | {"areas": list(many(10_000, None))})
    past("at most 100 series", parse, StockSettings, STOCK | {"fleets": many(2000, FLEET)})
    past("to 300 years", build, STOCK, 2200)
    past("the limit is 6,000", build, STOCK | {"fleets": many(100, FLEET)}, 2149)
    past("to 32", parse, PosteriorSettings, {"chains": 1000})
    past("at most 40,000", parse, PosteriorSettings, {"draws": 10**12})
    past("at most 10,000", draw, SimpleNamespace(start=np.zeros(5000)), None, PosteriorSettings(draws=10_000))

    perch = tomllib.loads(lake_michigan.STOCK_FILE)
    records = LengthRecords(*map(lake_michigan.simulate_perch(1).records.get, RECORD_TABLES))

    def check_lengths(bins, year):
        growth = perch["growth"] | {"bins_cm": perch["growth"]["bins_cm"] | bins}
        check_model(parse(StockSettings, perch | {"growth": growth}), records, year)

    past("to 200 bins", check_lengths, {"width": 1e-9}, 2002)
    past("60,000", check_lengths, {"width": 0.25}, 2200)
    past("the limit is 1,000", check_lengths, {}, 2200)


def index(count, formula, levels=5, selection="none"):
    random = np.random.default_rng(1)
    columns = {name: random.uniform(1, 2, count) for name in ("cpe", *"abcd")}
    hauls = pl.DataFrame(columns | {"year": np.arange(count) % 3, "site": np.arange(count) % levels})
    standardize(hauls, Standardization(formula=formula, family="lognormal", selection=selection), ["year"])


def indices():
    past("2,000 characters", parse_formula, "y ~ a" + " + a" * 10**6)
    past("20 deep", parse_formula, "y ~ " + "(" * 1900)
    past("from 1 to 5", parse_formula, "y ~ poly(a, 1000000000)")
    past("40 fixed terms", parse_formula, "y ~ " + "*".join(many(300, None)))
    past("15 random terms", parse_formula, "y ~ (1 | a*b*c*d*e)")
    past("to 200,000", index, 200_001, "cpe ~ year")
    past("is 600", index, 40_000, "cpe ~ year + factor(site)", 20_000)
    past("is 300", index, 100_000, "cpe ~ year + factor(site)", 500)
    past("at most 10 fixed", index, 300, "cpe ~ year + a * b * c * d", 5, "best")
    crossed = [np.random.default_rng(seed).permutation(40_000) % 4000 for seed in (1, 2)]
    past("about 1,400", Intercepts, crossed, 40_000)


def shipped(name):
    return tomllib.loads((ROOT / "pipelines" / "examples" / name).read_text(encoding="utf-8"))


def studies_and_routes():
    past("to 200 variants", parse, ComparisonSettings, {"factors": many(60, many(10, {}))})
    plan, choice = shipped("policy_studies/plan.toml"), shipped("simulation_studies/model-choice.toml")
    past("to 10000", parse, StudySettings, plan | {"runs": 10**9})
    past("to 200", parse, StudySettings, plan | {"years": 10**9})
    for key, limit in (("procedures", 500), ("measures", 100)):
        first = next(iter(plan[key].values()))
        past(f"at most {limit}", parse, StudySettings, plan | {key: many(limit + 1, first)})
    first = next(iter(plan["procedures"].values()))
    longest = {"runs": 10_000, "years": 200, "procedures": many(500, first)}
    past("at most 5,000,000", parse, StudySettings, plan | longest)
    past("2,000,000", parse, SimulationSettings, choice | {"data_sets": 10**12})
    past("at most 2,000", parse, SimulationSettings, choice | {"surveys": many(1000, {"sd": 0.2})})
    past("the limit is 1.5", refit_for_200_years)
    past("to 256", Cluster, 10**6)
    published = duckdb.connect(config={"threads": 1})
    published.execute("CREATE SCHEMA published; CREATE TABLE published.t AS FROM range(100001)")
    past("at most 100,000", select_page, published, "published", "t", QueryParams(""))
    past("at most 200", select_page, published, "published", "t", QueryParams("range=1&" * 5000))


resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))
for group in (models, indices, studies_and_routes, files):
    group()
