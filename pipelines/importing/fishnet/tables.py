"""The FishNet-2 and GLIS tables that are read, and the codes that all of them share."""

import re
from dataclasses import dataclass

import polars as pl

from pipelines.importing.agency_tables import AgencyFolder, layout, refuse_rows
from pipelines.reading.dates import CENTURY_PIVOT
from warehouse.schema import Table

PROJECTS = layout("FN011", "PRJ_CD", text="CONTMETH")
SAMPLING = layout("FN012", "PRJ_CD SPC", text="GRP SIZATT", number="SIZINT")

SETS = layout(
    "FN121",
    "PRJ_CD SAM",
    date="EFFDT0 EFFDT1 DATE",
    time="EFFTM0 EFFTM1",
    text="EFFST GR AREA SITE SPACE SUBSPACE SSN MODE STRATUM",
    number="EFFDUR EFFDST DD_LAT0 DD_LON0 DD_LAT DD_LON SIDEP0 SITEM0 SECCHI0 SIDEP SITEM SECCHI GRTEM",
)
PANELS = layout("FN122", "PRJ_CD SAM EFF", number="EFFDST")
CATCHES = layout("FN123", "PRJ_CD SAM SPC CATCNT", text="EFF GRP", number="CATCNT BIOCNT CATWT SUBCNT SUBWT")
TALLIES = layout("FN124", "PRJ_CD SAM SPC SIZ SIZCNT", text="EFF GRP", number="SIZ", integer="SIZCNT")
FISH = layout(
    "FN125", "PRJ_CD SAM SPC FISH", text="EFF GRP SEX MAT AGEST", number="FLEN TLEN RWT", integer="AGE"
)
AGES = layout("FN127", "PRJ_CD SAM SPC FISH AGEA", text="EFF GRP AGEMT", integer="AGEA", boolean="PREFERRED")

SEASONS = layout("FN022", "PRJ_CD SSN SSN_DATE0 SSN_DATE1", date="SSN_DATE0 SSN_DATE1")
DAY_TYPES = layout("FN023", "PRJ_CD SSN DTP", text="DOW_LST DTP_NM")
PERIODS = layout("FN024", "PRJ_CD SSN DTP PRD", number="PRD_DUR", text="TIME_WT", time="PRDTM0 PRDTM1")
HOLIDAYS = layout("FN025", "PRJ_CD DATE DTP1", date="DATE")
SPACES = layout("FN026", "PRJ_CD SPACE", text="AREA_LST AREA_WT SPACE_WT", integer="AREA_CNT")
SUBSPACES = layout("FN026_Subspace", "PRJ_CD SPACE SUBSPACE", text="SUBSPACE_WT")
MODES = layout("FN028", "PRJ_CD MODE ATYUNIT", text="ITVUNIT", integer="ATYUNIT")
SHIFTS = layout(
    "FN111",
    "PRJ_CD SAMA DATE",
    date="DATE",
    time="SAMTM0",
    text="SSN DTP PRD SPACE SUBSPACE MODE AREA STRATUM",
)
COUNTS = layout("FN112", "PRJ_CD SAMA ATYCNT", number="ATYCNT", text="CHKCNT", time="ATYTM0 ATYTM1")
INTERVIEWS = layout(
    "FN121", "PRJ_CD SAM SAMA EFFDUR ANGLERS EFFCMP", number="EFFDUR", integer="ANGLERS", boolean="EFFCMP"
)
HARVESTS = layout("FN123", "PRJ_CD SAM SPC HVSCNT", text="GRP", number="HVSCNT RLSCNT", boolean="SEK")

# Columns that bear on an estimate but are not applied: the values that change nothing, and what follows.
_UNAPPLIED = {
    "CHKCNT": ((0,), "everyone counted is taken to be fishing, so effort may be too high"),
    "ITVUNIT": ((2,), "each interview is taken to be of a whole party"),
    "TIME_WT": ((0, 1), "counts are raised by the period's hours alone"),
    "AREA_WT": ((0, 1), "each site of a space is taken to be as likely to be visited"),
    "SPACE_WT": ((0, 1), "each space is estimated apart, and the spaces are added"),
    "SUBSPACE_WT": ((0, 1), "the samples of a space count alike, whatever their subspace"),
}

# A spreadsheet drops the leading zeros of these codes, and perhaps in only some of the tables.
_CODES = pl.selectors.matches(
    "^(SAMA?|EFF|EFFST|SPC|GRP|FISH|SEX|MAT|SSN|DTP1?|PRD|(SUB)?SPACE|MODE|AREA|SITE)$"
)
_PROJECT_CODE = r"^([A-Z0-9]{3}_[A-Z]{2})(\d\d)(_[A-Z0-9]{3})$"

SPECIES = pl.col("SPC").str.zfill(3).replace({"331": "yellow perch", "334": "walleye"}).alias("species")
PANEL = pl.format("e{}-g{}", "EFF", "GRP").alias("panel")


def plain_code(code: pl.Expr) -> pl.Expr:
    code = code.str.normalize("NFKC").str.to_uppercase().str.replace(r"^(\d{1,3})[,\s](\d{3})$", "${1}${2}")
    return code.str.replace(r"^0*(\d+)(\.0*)?$", "${1}")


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
        for name in [name for name in _UNAPPLIED if name in rows]:
            neutral, consequence = _UNAPPLIED[name]
            given = rows.filter(~plain_code(pl.col(name)).is_in([str(value) for value in neutral]))
            self.files.note_rows(given, f"{name} is not applied: {consequence}")
        dates = [column.name for column in table.columns if column.type == "date"]
        shifts = {name: ((self.year - pl.col(name).dt.year()) / 100).round().cast(pl.Int64) for name in dates}
        if dates:
            moved = rows.filter(pl.any_horizontal(shift != 0 for shift in shifts.values()))
            self.files.note_rows(moved, f"Dates were moved into the century of {self.code}, {self.year}")
        return rows.with_columns(
            pl.col(name).dt.offset_by(pl.format("{}y", shift * 100)) for name, shift in shifts.items()
        )


def with_spaces(project: Project, rows: pl.DataFrame) -> pl.DataFrame:
    """GLIS gives a set or shift its SUBSPACE, but the stratum is the SPACE that this lies in."""
    if not rows["SUBSPACE"].count() or (subspaces := project.read(SUBSPACES, needed=False)).is_empty():
        return rows
    rows = look_up(rows, subspaces.with_columns(parent="SPACE"), ["SUBSPACE"], "parent")
    refuse_rows(
        rows.filter(pl.col("SUBSPACE").is_not_null(), pl.coalesce("SPACE", "parent").is_null()),
        "has a SUBSPACE that FN026_Subspace lacks",
    )
    refuse_rows(rows.filter(pl.col("SPACE") != pl.col("parent")), "has a SUBSPACE outside its SPACE")
    return rows.with_columns(pl.coalesce("SPACE", "parent")).drop("parent")


def read_tidily(files: AgencyFolder, table: Table, needed: bool = True) -> pl.DataFrame:
    rows = files.read(table, needed)
    rows = rows.with_columns(pl.col("PRJ_CD").str.to_uppercase(), plain_code(_CODES.as_expr()))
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
