"""A FishNet creel: its design (FN022 to FN028), shifts, counts, interviews and catches."""

import polars as pl

from pipelines.errors import SettingsError
from pipelines.importing.agency_tables import refuse_rows
from pipelines.importing.fishnet import tables
from pipelines.importing.fishnet.fish import fish_records
from pipelines.importing.fishnet.tables import Project, look_up, plain_code, stratum_part

_STRATUM = {"season": "SSN", "day_type": "DTP", "period": "PRD", "area": "SPACE", "mode": "MODE"}
_USUAL_DAYS = {"1": "23456", "2": "17"}  # by day type; FishNet's week starts on Sunday
_PERSONS, _PARTIES = 1, 2


def creel_records(project: Project, method: str | None, tallies: str | None) -> dict[str, pl.DataFrame]:
    method = method or _stated_method(project)
    calendar, periods = _calendar(project), _periods(project)
    spaces, modes = project.read(tables.SPACES), project.read(tables.MODES)
    refuse_rows(
        modes.filter(~pl.col("ATYUNIT").fill_null(0).is_in([_PERSONS, _PARTIES])),
        "does not say in ATYUNIT whether persons (1) or parties (2) were counted",
    )
    shifts = _shifts(project, calendar, periods, spaces, modes)
    project.files.note_rows(
        calendar.join(periods, on=["SSN", "DTP"], how="anti"),
        "Days with no type in FN023 or no period in FN024 are in no stratum, so their catch is not estimated",
    )
    strata = (
        periods.join(calendar.group_by("SSN", "DTP").len("days"), on=["SSN", "DTP"], maintain_order="left")
        .join(spaces.select("SPACE", sites="AREA_CNT"), how="cross")
        .join(modes.select("MODE"), how="cross")
    )
    of_shift = ("date", "site", *_STRATUM.values())
    interviews = look_up(project.read(tables.INTERVIEWS), shifts, ["SAMA"], *of_shift)
    counts = look_up(project.read(tables.COUNTS), shifts, ["SAMA"], *of_shift, "ATYUNIT", "period_hours")
    project.files.note_rows(shifts.join(counts, on="SAMA", how="anti"), "Shifts with no count were left out")
    for rows in (counts, interviews):
        undated = rows.join(shifts, on="SAMA", how="anti")
        project.files.note_rows(
            undated, "Rows of a shift that FN111 lacks have no date, and will be reported"
        )
    if method == "access":
        counts = _for_whole_periods(project, counts)
    program, year = pl.lit(project.program).alias("program"), pl.lit(project.year).alias("year")
    return {
        "creel_strata": strata.select(
            program, year, "days", "period_hours", "sites", "origin", method=pl.lit(method), **_STRATUM
        ),
        "creel_counts": counts.select(
            program,
            "date",
            "site",
            "origin",
            time="ATYTM0",
            anglers=pl.when(ATYUNIT=_PERSONS).then("ATYCNT"),
            parties=pl.when(ATYUNIT=_PARTIES).then("ATYCNT"),
            **_STRATUM,
        ),
        "creel_interviews": interviews.select(
            program,
            "date",
            "site",
            "origin",
            interview=project.sample,
            anglers="ANGLERS",
            hours="EFFDUR",
            completed="EFFCMP",
            **_STRATUM,
        ),
        "creel_catches": _catches(project).with_columns(program, year),
        "fish": fish_records(project, "creel", interviews, tallies),
    }


def _stated_method(project: Project) -> str:
    letters = project.read(tables.PROJECTS, needed=False)["CONTMETH"].str.head(1).str.to_uppercase()
    if letters.to_list() not in (["A"], ["R"]):
        raise SettingsError(
            f"FN011's CONTMETH does not say how the anglers of {project.code} were met. "
            "Give --creel access or --creel roving."
        )
    return "access" if letters[0] == "A" else "roving"


def _calendar(project: Project) -> pl.DataFrame:
    """Each day of the survey, with its season and type of day."""
    seasons = project.read(tables.SEASONS)
    length = (pl.col("SSN_DATE1") - pl.col("SSN_DATE0")).dt.total_days().fill_null(-1)
    refuse_rows(seasons.filter(~length.is_between(0, 365)), "has a season that does not last 1 to 366 days")
    days = seasons.select("SSN", "origin", DATE=pl.date_ranges("SSN_DATE0", "SSN_DATE1")).explode("DATE")
    refuse_rows(
        days.filter(pl.col("DATE").is_duplicated()).unique("origin", maintain_order=True),
        "has a season that overlaps another",
    )
    types = project.read(tables.DAY_TYPES, needed=False)
    if types.is_empty():
        types = seasons.join(pl.DataFrame({"DTP": list(_USUAL_DAYS), "DOW_LST": None}), how="cross")
    listed = pl.coalesce("DOW_LST", pl.col("DTP").replace_strict(_USUAL_DAYS, default=None))
    week = types.select("SSN", "DTP", "origin", day=listed.str.extract_all("[1-7]")).explode("day")
    days = days.with_columns(day=(pl.col("DATE").dt.weekday() % 7 + 1).cast(pl.String))
    days = look_up(days, week, ["SSN", "day"], "DTP")
    days = look_up(days, project.read(tables.HOLIDAYS, needed=False), ["DATE"], "DTP1")
    return days.with_columns(DTP=pl.coalesce("DTP1", "DTP"))


def _hours(start: str, end: str) -> pl.Expr:
    return (pl.col(end) - pl.col(start)).dt.total_minutes() % (24 * 60) / 60


def _periods(project: Project) -> pl.DataFrame:
    return project.read(tables.PERIODS).with_columns(
        period_hours=pl.coalesce("PRD_DUR", _hours("PRDTM0", "PRDTM1"))
    )


def _shifts(
    project: Project, calendar: pl.DataFrame, periods: pl.DataFrame, spaces: pl.DataFrame, modes: pl.DataFrame
) -> pl.DataFrame:
    """Each shift's stratum: as it is written, or else from the shift's date, time and place."""
    shifts = project.read(tables.SHIFTS).with_columns(stratum_part(name) for name in _STRATUM.values())

    def fill(shifts: pl.DataFrame, name: str, table: pl.DataFrame, *key: str) -> pl.DataFrame:
        used = table.join(shifts.filter(pl.col(name).is_null()), on=key, how="semi")
        found = look_up(shifts, used.with_columns(found=name), list(key), "found")
        return found.with_columns(pl.coalesce(name, "found")).drop("found")

    shifts = fill(fill(shifts, "SSN", calendar, "DATE"), "DTP", calendar, "DATE")
    started_in = shifts.select("SAMA", "SSN", "DTP", "SAMTM0").join(periods, on=["SSN", "DTP"])
    is_within = (_hours("PRDTM0", "SAMTM0") < pl.col("period_hours")) | (pl.len().over("SAMA") == 1)
    shifts = fill(shifts, "PRD", started_in.filter(is_within), "SAMA")
    areas = spaces.with_columns(AREA=pl.col("AREA_LST").str.extract_all(r"\w+")).explode("AREA")
    shifts = fill(shifts, "SPACE", areas.with_columns(plain_code(pl.col("AREA"))), "AREA")
    for name, table in (("SPACE", spaces), ("MODE", modes)):
        if table.height == 1:
            shifts = shifts.with_columns(pl.col(name).fill_null(table[name][0]))
    for name in _STRATUM.values():
        refuse_rows(shifts.filter(pl.col(name).is_null()), f"has a shift whose {name} cannot be worked out")
    shifts = look_up(shifts, modes, ["MODE"], "ATYUNIT")
    refuse_rows(shifts.filter(pl.col("ATYUNIT").is_null()), "has a MODE that FN028 lacks")
    return look_up(shifts, periods, ["SSN", "DTP", "PRD"], "period_hours").with_columns(
        date="DATE", site="AREA"
    )


def _for_whole_periods(project: Project, counts: pl.DataFrame) -> pl.DataFrame:
    """An access count is of a whole period: add up a shift's counts, and raise them for time unseen."""
    repeated = counts.filter(pl.struct("SAMA", "ATYTM0").is_duplicated())
    refuse_rows(repeated, "shares its SAMA and ATYTM0 with another count")
    watched = _hours("ATYTM0", "ATYTM1")
    shifts = counts.group_by("SAMA", maintain_order=True).agg(
        pl.exclude("ATYCNT", "origin").first(),
        pl.col("origin").str.join("; "),
        ATYCNT=pl.when(~pl.col("ATYCNT").has_nulls()).then(pl.col("ATYCNT").sum()),
        watched=pl.when((watched > 0).all(ignore_nulls=False)).then(watched.sum()),
    )
    factor = (pl.col("period_hours") / pl.col("watched")).fill_null(1).round(6).clip(lower_bound=1)
    project.files.note_rows(shifts.filter(factor > 1), "Counts of part of a period were raised to all of it")
    return shifts.with_columns(pl.col("ATYCNT") * factor)


def _catches(project: Project) -> pl.DataFrame:
    rows = project.read(tables.HARVESTS)
    project.files.note_rows(rows.filter(pl.col("HVSCNT").is_null()), "A blank HVSCNT was taken as none kept")
    # A species' groups are added up. A row entered twice stays apart, for validation to report.
    rows = rows.with_columns(repeat=pl.int_range(pl.len()).over("SAM", "SPC", "GRP"))
    return (
        rows.group_by(project.sample.alias("interview"), tables.SPECIES, "repeat", maintain_order=True)
        .agg(
            pl.col("origin").str.join("; "),
            sought=pl.col("SEK").max(),
            kept=pl.col("HVSCNT").sum(),
            released=pl.when(pl.col("RLSCNT").count() > 0).then(pl.col("RLSCNT").sum()),
        )
        .drop("repeat")
    )
