"""Each parser, its made-up seeds, and the one kind of error by which it may refuse an input."""

import io
import math
import re
import runpy
import struct
import tempfile
import tomllib
import zipfile
from collections.abc import Callable
from datetime import date, datetime, time
from functools import cache, lru_cache, partial
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import duckdb
import polars as pl
import xlsxwriter
from starlette.datastructures import QueryParams
from starlette.exceptions import HTTPException

from assessment.comparison.settings import ComparisonSettings
from assessment.errors import ModelError
from assessment.mse.settings import StudySettings
from assessment.settings.sources.formula import parse_formula
from assessment.simulation.catchability_study.settings import SimulationSettings
from percid.web.selecting import select_page
from pipelines.errors import HeldBackError, SettingsError
from pipelines.importing import agency_tables, asap3, fishnet, lowestoft, usgs_trawl
from pipelines.importing.dbf import dbf_as_csv
from pipelines.mapping.report import map_file
from pipelines.project import toml_files
from pipelines.project.folder import StockFile, load_project_settings
from pipelines.reading import dates, numbers
from pipelines.reading.extracts import read_extract
from pipelines.reading.options import Extract, ReadOptions
from pipelines.reading.reader import ReadResult, read_table
from pipelines.series.haul_file import read_hauls
from quality import expectations
from warehouse.catalog import tables_of
from warehouse.schema import Column, Table

ROOT = Path(__file__).resolve().parents[1]
IMPORT_TESTS = ROOT / "tests" / "pipelines" / "importing"
TYPES = ("integer", "number", "date", "time", "timestamp", "boolean", "text")
EVERY_TYPE = Table("sets", "record", "", tuple(Column(kind, kind, "", kind == "integer") for kind in TYPES))
ROWS = """integer,number,date,time,timestamp,boolean,text
1,2.5,2024-06-18,15:35,2024-06-18T06:30:00,yes,"a, ""b""\"
2,"1,234.5",18-Jun-13,3:35 pm,18/06/2024 6:30,0,caf\u00e9
3,(4),45461,0930,45461.25,NA,"two
lines"
"""
SERIES = {"constants": {"stock": "walleye", "series": "sport"}}
EXTRACTS = {
    "ages": (
        {"table": "annual_at_age", **SERIES},
        "Catch\n,2,Age 3,4+,Total\n2020,9,4,1,14\nMean,9,4,1,14\n",
    ),
    "fleets": (
        {
            "table": "annual_totals",
            "constants": {"stock": "walleye"},
            "across": {"headings": "series", "cells": "total"},
        },
        ",Sport,,Nets,\nYear,OH,MI,OH,MI\n2020,1,2,3,4\n2021,5,,7,8\nNote: in thousands\n",
    ),
    "years": (
        {"table": "annual_at_age", **SERIES, "across": {"headings": "year", "cells": "value"}},
        "Age,2020,2021\n2,9,8\n3+,4,5\n",
    ),
    "months": (
        {
            "table": "annual_totals",
            **SERIES,
            "columns": {"year": "date"},
            "where": {"fate": "landed"},
            "combine": "sum",
        },
        "date,port,fate,total\n5/15/20,a,landed,1\n2020-06,b,landed,2\n2020,,landed,3\n2020,a,lost,9\n",
    ),
    "sets": (
        {"table": "survey_sets", "constants": {"program": "nets"}, "columns": {"sample": ["LIFT", "NET"]}},
        "LIFT,NET,year,MO,DAY,WAE,TL\n1,07,2020,10,4,3,500\n1,8,2020,10,5,0,450\n",
    ),
}


@lru_cache(maxsize=200)
def _read_cached(data: bytes, name: str, table: Table, options: str) -> ReadResult:
    return read_table(data, name, table, ReadOptions.model_validate_json(options))


def _read_once(data: bytes, name: str, table: Table, options: ReadOptions) -> ReadResult:
    return _read_cached(data, name, table, options.model_dump_json())


# An input changes one table of a folder, and Great Expectations is not what is on trial.
agency_tables.read_table = _read_once
expectations.run_suites = lambda suites: None


class Target(NamedTuple):
    read: Callable[[bytes], object]
    seeds: Callable[[], list[bytes]]
    refusal: type[Exception] | tuple[type[Exception], ...] = SettingsError


def _text(data: bytes) -> str:
    return data.decode("utf-8", errors="replace")


def _lines(*texts: str) -> Callable[[], list[bytes]]:
    return lambda: [text.encode() for text in texts]


def read_records(data: bytes) -> None:
    """The reader refuses with a finding, which is raised here so that refusals are counted."""
    rows, findings = read_table(data, "sets.csv", EVERY_TYPE, ReadOptions())
    assert rows.height or findings.height, "a file vanished without a word"
    assert not findings["message"].null_count(), "a finding has no message"
    assert rows["line"].is_unique().all(), "a line was read twice"
    assert rows["number"].is_finite().all()
    if rows.is_empty():
        raise HeldBackError(findings["message"][0])


def delimited_seeds() -> list[bytes]:
    french = "Filets\n\ninteger;number;date\r\n1;1 234,5;18 juin 2024\r\nTotal;3;\r\n"
    return [ROWS.encode(), ROWS.replace(",", "\t").encode("utf-16"), french.encode("cp1252")]


def read_extracts(data: bytes) -> None:
    """The first line names the entry, and the rest is its file."""
    name, _, text = data.partition(b"\n")
    entry = EXTRACTS.get(_text(name), EXTRACTS["months"])[0]
    extract = Extract(file="a.csv", **entry)
    rows, findings, notes = read_extract(text, "a.csv", tables_of("record")[extract.table], extract)
    assert rows.height or findings.height or notes, "a file vanished without a word"
    assert not findings["message"].null_count(), "a finding has no message"
    if rows.is_empty():
        raise HeldBackError


def propose_extracts(data: bytes) -> None:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "a.csv")).write_bytes(data)
        tomllib.loads("\n".join(map_file(path).entries))


def read_cells(data: bytes) -> None:
    """Dates and numbers alone, many to a call, which is far quicker than a file for each."""
    cells = pl.Series(_text(data).split("\n"))
    dates.parse_timestamps(cells, dates.likeliest_orders(dates.order_clues(cells)))
    tidy = numbers.tidy_numbers(cells)
    for cell, value in zip(cells, numbers.parse_numbers(tidy, ".", stored=False)[0], strict=True):
        if re.fullmatch(r"-?[0-9]{1,30}(\.[0-9]+)?", cell):
            assert value is not None and math.isclose(value, float(cell)), cell


def read_workbook(data: bytes) -> None:
    """The workbook's parts are packed as text, since a changed byte in an archive only breaks its sum."""
    with zipfile.ZipFile(book := io.BytesIO(), "w") as archive:
        for name, content in _unpack(data).items():
            archive.writestr(name, content)
    read_records(book.getvalue())


def workbook_seeds() -> list[bytes]:
    rows = [
        TYPES,
        (1, 2.5, date(2024, 6, 18), time(15, 35), datetime(2024, 6, 18, 6), True, "a"),
        (2, "=1/0"),
    ]
    options = {"in_memory": True, "default_date_format": "dd/mm/yyyy hh:mm"}
    with xlsxwriter.Workbook(book := io.BytesIO(), options) as writer:
        sheet = writer.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    with zipfile.ZipFile(book) as archive:
        names = [name for name in archive.namelist() if not re.search("theme|docProps|Content", name)]
        return [_pack({name: archive.read(name).replace(b"><row", b">\n<row") for name in names})]


def parquet_seeds() -> list[bytes]:
    rows = read_table(ROWS.encode(), "sets.csv", EVERY_TYPE, ReadOptions(decimal=".")).rows
    rows.select(TYPES).write_parquet(file := io.BytesIO(), compression="uncompressed", statistics=False)
    return [file.getvalue()]


def read_haul_file(folder: Path) -> None:
    formula = parse_formula("cpe ~ year + depth + (1 | site)")
    assert read_hauls(folder / "hauls.csv", formula, ["year"], ReadOptions())[0]["cpe"].is_finite().all()


def _pack(files: dict[str, bytes]) -> bytes:
    """A folder as one input."""
    return b"".join(b"\n==>" + name.encode() + b"\n" + content for name, content in files.items())


def _unpack(data: bytes) -> dict[str, bytes]:
    parts = (part.partition(b"\n") for part in data.split(b"\n==>"))
    return {name.decode(): content for name, _, content in parts if re.fullmatch(rb"[\w./]{1,60}", name)}


def _in_folder(read: Callable[[Path], object], data: bytes) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, content in _unpack(data).items():
            if re.fullmatch(r"\w+\.\w+", name):
                Path(folder, name).write_bytes(content)
        read(Path(folder))


def read_settings(folder: Path) -> None:
    models = {"compare": ComparisonSettings, "study": StudySettings, "simulate": SimulationSettings}
    load_project_settings(folder)
    for path in folder.iterdir():
        text = toml_files.read_text(path, path.name)
        if path.stem == "stock":
            assert StockFile.parse("stock", text).settings_hash
        elif path.stem in models:
            toml_files.parse(models[path.stem], text, path.name)


def settings_seeds() -> list[bytes]:
    def shipped(name: str) -> bytes:
        return re.sub(rb"(?m)^#.*\n", b"", (ROOT / "pipelines" / "examples" / name).read_bytes())

    examples = re.sub(
        rb"(?m)^# (?=\[|\w+ = )", b"", (ROOT / "pipelines/examples/starter/percid.toml").read_bytes()
    )
    imported = []
    _in_folder(lambda folder: imported.extend(_import_asap3(folder).files.items()), asap3_seeds()[0])
    files = [
        ("percid", examples),
        ("percid", shipped("demo/percid.toml")),
        ("stock", shipped("starter/stock.toml")),
        ("stock", shipped("demo/walleye.toml")),
        ("stock", next(text for name, text in imported if name.startswith("stocks/")).encode()),
        ("stock", shipped("comparisons/walleye.toml")),
        ("compare", shipped("comparisons/berger.toml")),
        ("study", shipped("policy_studies/plan.toml")),
        ("simulate", shipped("simulation_studies/model-choice.toml")),
    ]
    return [_pack({f"{name}.toml": content}) for name, content in files]


def read_formula(data: bytes) -> None:
    formula = parse_formula(_text(data))
    assert all(formula.fixed) and all(formula.random), "a term is empty"
    try:
        again = parse_formula(str(formula))
    except ModelError as error:
        assert "characters" in str(error), f"the published formula cannot be read back: {error}"
        return
    assert (set(again.fixed), set(again.random)) == (set(formula.fixed), set(formula.random))
    assert again.factors == formula.factors & {
        each.column for term in again.fixed + again.random for each in term if not each.function
    }
    assert (again.response, again.intercept, again.effort) == (
        formula.response,
        formula.intercept,
        formula.effort,
    )


_import_asap3 = partial(asap3.convert, stock="cod", numbers=None, weights=None)
_import_lowestoft = partial(lowestoft.convert, stock="cod", numbers=None, weights=None)


def asap3_seeds() -> list[bytes]:
    maker = runpy.run_path(str(IMPORT_TESTS / "test_asap3.py"))
    fields = {name: values.round(3) for name, values in maker["made_up_file"]().items()}
    return [_pack({"cod.dat": maker["text_of"](fields).encode()})]


def lowestoft_seeds() -> list[bytes]:
    top = "Made up\n1 2\n2001 2006\n1 3\n"
    catches = [f"{90 + year} {70 - year} {20 + 2 * year}\n" for year in range(6)]
    files = {
        "cn.dat": f"{top}1\n{''.join(catches)}",
        "cw.dat": f"{top}2\n0.3 0.8 1.4\n",
        "sw.dat": f"{top}2\n0.2 0.7 1.3\n",
        "nm.dat": f"{top}3\n0.2\n",
        "mo.dat": f"{top}2\n0.1 0.6 1\n",
        "pm.dat": f"{top}5\n" + "0.25\n" * 6,
        "survey.dat": f"Surveys\n101\nTrawl\n2001 2006\n1 1 0.5 0.6\n1 3\n1 {'1 '.join(catches)}",
    }
    return [_pack({name: text.encode() for name, text in files.items()})]


def _sample(name: str) -> bytes:
    paths = sorted((IMPORT_TESTS / "agency_samples" / name).iterdir())
    return _pack({path.name: path.read_bytes() for path in paths})


def _import_agency(importer: ModuleType, **options: str) -> Callable[[bytes], None]:
    def convert(folder: Path) -> None:
        for name, text in importer.convert(folder, None, **options).files.items():
            assert not re.search(r"(?m)(^|,)(NaN|-?inf)(,|$)", text), f"{name} has a value that is no number"

    return partial(_in_folder, convert)


def read_dbf(data: bytes) -> None:
    dbf_as_csv(data, Path("FN121.DBF"), None)


def dbf_seeds() -> list[bytes]:
    """A FishNet-2 table, and one with FoxPro's binary fields."""
    with tempfile.TemporaryDirectory() as folder:
        sample = runpy.run_path(str(IMPORT_TESTS / "test_agency_files.py"))["Sample"]("netting", Path(folder))
        as_text = sample.save_as_dbf("FN121", deleted=[2]).read_bytes()
    cells = {b"I": struct.pack("<i", 7), b"B": struct.pack("<d", 2.5), b"Y": struct.pack("<q", 25_000)}
    cells |= {b"T": struct.pack("<II", 2_460_000, 1000), b"L": b"T", b"M": bytes(4)}
    record = b" " + b"".join(cells.values())
    header = struct.pack("<B3xIHH20x", 0x30, 1, 33 + 32 * len(cells), len(record))
    fields = b"".join(struct.pack("<11sc4xB15x", kind, kind, len(cell)) for kind, cell in cells.items())
    return [as_text, header + fields + b"\r" + record]


@cache
def _published() -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(config={"autoinstall_known_extensions": False, "threads": 1})
    connection.execute(
        """CREATE SCHEMA published; CREATE TABLE published.sets AS SELECT
        range AS year, range / 2::DOUBLE AS tac, 'walleye' AS stock, true AS valid, DATE '2025-03-31' AS day,
        TIME '06:30' AS start, TIMESTAMP '2025-03-31 06:30' AS lifted FROM range(5)"""
    )
    return connection


def read_query(data: bytes) -> None:
    page = select_page(_published(), "published", "sets", QueryParams(data))
    assert page.rows.height <= page.total <= 5


TARGETS = {
    "delimited": Target(read_records, delimited_seeds, HeldBackError),
    "workbook": Target(read_workbook, workbook_seeds, HeldBackError),
    "extracts": Target(
        read_extracts, _lines(*(f"{name}\n{text}" for name, (_, text) in EXTRACTS.items())), HeldBackError
    ),
    "map": Target(propose_extracts, _lines(*(text for _, text in EXTRACTS.values()))),
    "parquet": Target(read_records, parquet_seeds, HeldBackError),
    "hauls": Target(
        partial(_in_folder, read_haul_file),
        _lines("\n==>hauls.csv\nyear,site,depth,cpe\n2020,a,5.5,0\n2020,b,NA,12.5\n2021,a,7,3\n"),
        (SettingsError, HeldBackError),
    ),
    "dates": Target(read_cells, _lines(ROWS.replace(",", "\n"), "Tue, 3rd May 99 1h05\n1'234.5-"), ()),
    "settings": Target(partial(_in_folder, read_settings), settings_seeds),
    "formula": Target(
        read_formula,
        _lines(
            "log(cpe + 1) ~ 0 + year * basin + poly(depth, 2) - basin + (1 | year:week)",
            "n ~ (a + b + factor(c))^2 + I(x^2) + d %in% e + f / g + offset(log(effort)) + (1 | `a b` / h)",
        ),
        ModelError,
    ),
    "asap3": Target(partial(_in_folder, _import_asap3), asap3_seeds),
    "lowestoft": Target(partial(_in_folder, _import_lowestoft), lowestoft_seeds),
    "dbf": Target(read_dbf, dbf_seeds),
    "netting": Target(_import_agency(fishnet, tallies="all"), lambda: [_sample("netting")]),
    "creel": Target(_import_agency(fishnet, creel="access"), lambda: [_sample("creel")]),
    "usgs": Target(_import_agency(usgs_trawl), lambda: [_sample("usgs")]),
    "query": Target(
        read_query,
        _lines(
            "year.min=1&tac.max=2.5&stock=walleye&stock=&valid=true&limit=2&offset=1",
            "day=2025-03-31&start.min=06:30&lifted.max=2025-03-31T06:30",
            "stock=caf%C3%A9&year=1&year=2",
        ),
        HTTPException,
    ),
}
