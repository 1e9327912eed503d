"""The FishNet-2 and GLIS tables that are read, and the codes that all of them share."""

import re
from dataclasses import dataclass

import polars as pl

from pipelines.importing.agency_tables import AgencyFolder, layout, refuse_rows
from pipelines.reading.dates import CENTURY_PIVOT
from warehouse.schema import ColumnType, Table

_PROJECT: dict[str, ColumnType] = {"PRJ_CD": "text"}
_SAMPLE: dict[str, ColumnType] = {**_PROJECT, "SAM": "text"}
_CATCH: dict[str, ColumnType] = {**_SAMPLE, "SPC": "text"}

PROJECTS = layout("FN011", _PROJECT, CONTMETH="text")
SAMPLING = layout("FN012", {**_PROJECT, "SPC": "text"}, GRP="text", SIZATT="text")

SETS = layout(
    "FN121",
    _SAMPLE,
    **dict.fromkeys(("EFFDT0", "EFFDT1", "DATE"), "date"),
    **dict.fromkeys(("EFFTM0", "EFFTM1"), "time"),
    **dict.fromkeys(("EFFST", "GR", "AREA", "SITE", "SPACE", "SUBSPACE", "SSN", "MODE", "STRATUM"), "text"),
    **dict.fromkeys(("EFFDUR", "EFFDST", "DD_LAT0", "DD_LON0", "DD_LAT", "DD_LON"), "number"),
    **dict.fromkeys(("SIDEP0", "SITEM0", "SECCHI0", "SIDEP", "SITEM", "SECCHI", "GRTEM"), "number"),
)
PANELS = layout("FN122", {**_SAMPLE, "EFF": "text"}, EFFDST="number")
CATCHES = layout(
    "FN123",
    {**_CATCH, "CATCNT": "number"},
    EFF="text",
    GRP="text",
    **dict.fromkeys(("BIOCNT", "CATWT", "SUBCNT", "SUBWT"), "number"),
)
TALLIES = layout("FN124", {**_CATCH, "SIZ": "number", "SIZCNT": "integer"}, EFF="text", GRP="text")
FISH = layout(
    "FN125",
    {**_CATCH, "FISH": "text"},
    AGE="integer",
    **dict.fromkeys(("EFF", "GRP", "SEX", "MAT", "AGEST"), "text"),
    **dict.fromkeys(("FLEN", "TLEN", "RWT"), "number"),
)
AGES = layout(
    "FN127",
    {**_CATCH, "FISH": "text", "AGEA": "integer"},
    PREFERRED="boolean",
    **dict.fromkeys(("EFF", "GRP", "AGEMT"), "text"),
)

SEASONS = layout("FN022", {**_PROJECT, "SSN": "text", "SSN_DATE0": "date", "SSN_DATE1": "date"})
DAY_TYPES = layout("FN023", {**_PROJECT, "SSN": "text", "DTP": "text"}, DOW_LST="text")
PERIODS = layout(
    "FN024",
    {**_PROJECT, "SSN": "text", "DTP": "text", "PRD": "text"},
    PRD_DUR="number",
    PRDTM0="time",
    PRDTM1="time",
)
HOLIDAYS = layout("FN025", {**_PROJECT, "DATE": "date", "DTP1": "text"})
SPACES = layout("FN026", {**_PROJECT, "SPACE": "text"}, AREA_LST="text", AREA_CNT="integer")
MODES = layout("FN028", {**_PROJECT, "MODE": "text", "ATYUNIT": "integer"})
SHIFTS = layout(
    "FN111",
    {**_PROJECT, "SAMA": "text", "DATE": "date"},
    SAMTM0="time",
    **dict.fromkeys(("SSN", "DTP", "PRD", "SPACE", "MODE", "AREA", "STRATUM"), "text"),
)
COUNTS = layout("FN112", {**_PROJECT, "SAMA": "text", "ATYCNT": "number"}, ATYTM0="time", ATYTM1="time")
INTERVIEWS = layout(
    "FN121", {**_SAMPLE, "SAMA": "text", "EFFDUR": "number", "ANGLERS": "integer", "EFFCMP": "boolean"}
)
HARVESTS = layout("FN123", {**_CATCH, "HVSCNT": "number"}, GRP="text", SEK="boolean", RLSCNT="number")

# A spreadsheet drops the leading zeros of these codes, and perhaps in only some of the tables.
_CODES = (
    "SAM",
    "SAMA",
    "EFF",
    "SPC",
    "GRP",
    "FISH",
    "SSN",
    "DTP",
    "DTP1",
    "PRD",
    "SPACE",
    "SUBSPACE",
    "MODE",
)
_CODES_OF_ONE_TABLE = ("AREA", "SITE", "EFFST", "SEX", "MAT")
_PROJECT_CODE = r"^([A-Z0-9]{3}_[A-Z]{2})(\d\d)(_[A-Z0-9]{3})$"

SPECIES = pl.col("SPC").str.zfill(3).replace({"331": "yellow perch", "334": "walleye"}).alias("species")


def plain_code(code: pl.Expr) -> pl.Expr:
    return code.str.to_uppercase().str.replace(r"^0*(\d+)(\.0*)?$", "${1}")


def stratum_part(name: str) -> pl.Expr:
    """A row's own column, or else that part of its STRATUM, which is written SSN_DTPPRD_SPACE_MODE."""
    group = ("SSN", "DTP", "PRD", "SPACE", "MODE").index(name) + 1
    part = pl.col("STRATUM").str.extract(r"^(..)_(.)(.)_(..)_(..)$", group).str.extract(r"^(\w+)$")
    return pl.coalesce(name, plain_code(part))


@dataclass(frozen=True)
class Project:
    """One project of a folder, whose tables may hold several."""

    code: str
    program: str
    files: AgencyFolder
    cache: dict[Table, pl.DataFrame]

    @property
    def year(self) -> int:
        digits = int(self.code[6:8])
        return digits + (2000 if digits < CENTURY_PIVOT else 1900)

    @property
    def sample(self) -> pl.Expr:
        """A set or interview's name, which stays unique when projects share a program."""
        return pl.lit(f"{self.code}-") + pl.col("SAM")

    def read(self, table: Table, needed: bool = True) -> pl.DataFrame:
        if table not in self.cache:
            self.cache[table] = read_tidily(self.files, table, needed)
        rows = self.cache[table].filter(PRJ_CD=self.code)
        dates = [column.name for column in table.columns if column.type == "date"]
        shifts = {name: ((self.year - pl.col(name).dt.year()) / 100).round().cast(pl.Int64) for name in dates}
        if dates:
            moved = rows.filter(pl.any_horizontal(shift != 0 for shift in shifts.values()))
            self.files.note_rows(moved, f"Dates were moved into the century of {self.code}, {self.year}")
        return rows.with_columns(
            pl.col(name).dt.offset_by(pl.format("{}y", shift * 100)) for name, shift in shifts.items()
        )


def read_tidily(files: AgencyFolder, table: Table, needed: bool = True) -> pl.DataFrame:
    rows = files.read(table, needed)
    rows = rows.with_columns(
        pl.col("PRJ_CD").str.to_uppercase(),
        *(plain_code(pl.col(name)) for name in (*_CODES, *_CODES_OF_ONE_TABLE) if name in rows),
    )
    refuse_rows(
        rows.filter(~pl.col("PRJ_CD").fill_null("").str.contains(_PROJECT_CODE)),
        "has no project code like LEA_IA18_093 in PRJ_CD",
    )
    # With one panel or group, some tables leave the code out and others write zeros.
    return rows.with_columns(pl.col(name).fill_null("0") for name in ("EFF", "GRP") if name in rows)


def program_of(code: str) -> str:
    """A project's code without its year, so that its years make one series."""
    return re.sub(_PROJECT_CODE, r"\1\3", code).lower()


def look_up(rows: pl.DataFrame, table: pl.DataFrame, key: list[str], *columns: str) -> pl.DataFrame:
    """Add columns from the table that defines a code. Rows whose code it lacks get blanks."""
    distinct = table.unique([*key, *columns], keep="first", maintain_order=True)
    refuse_rows(
        distinct.filter(pl.struct(key).is_duplicated()), f"shares its {', '.join(key)} with another row"
    )
    return rows.join(distinct.select(*key, *columns), on=key, how="left", maintain_order="left")
