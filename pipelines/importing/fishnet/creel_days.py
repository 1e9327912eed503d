"""The season and type of each day of a FishNet creel (FN022, FN023, FN025)."""

import polars as pl

from pipelines.importing.agency_tables import refuse_rows
from pipelines.importing.fishnet import tables
from pipelines.importing.fishnet.tables import Project, look_up

_WEEKDAYS, _WEEKEND = "23456", "17"  # FishNet's week starts on Sunday
_MAX_AT_ODDS = 0.1  # a holiday or two may be written on the shift alone

_NAME = pl.col("DTP_NM").str.to_lowercase().str.replace_all(r"[^a-z]", "")
_SAYS_WEEKDAY, _SAYS_WEEKEND = _NAME.str.contains("w(ee)?kday|midweek"), _NAME.str.contains("w(ee)?ke?nd")
_NAMED_DAYS = (
    pl.when(_NAME.str.contains("^(all|every)") | (_SAYS_WEEKDAY & _SAYS_WEEKEND))
    .then(pl.lit(_WEEKDAYS + _WEEKEND))
    .when(_SAYS_WEEKDAY)
    .then(pl.lit(_WEEKDAYS))
    .when(_SAYS_WEEKEND)
    .then(pl.lit(_WEEKEND))
)


def creel_calendar(project: Project, shifts: pl.DataFrame) -> pl.DataFrame:
    """Each day of the survey, with its SSN and DTP, which those written on the `shifts` must bear out."""
    seasons = project.read(tables.SEASONS)
    length = (pl.col("SSN_DATE1") - pl.col("SSN_DATE0")).dt.total_days().fill_null(-1)
    refuse_rows(seasons.filter(~length.is_between(0, 365)), "has a season that does not last 1 to 366 days")
    days = seasons.select("SSN", "origin", DATE=pl.date_ranges("SSN_DATE0", "SSN_DATE1")).explode("DATE")
    refuse_rows(
        days.filter(pl.col("DATE").is_duplicated()).unique("origin", maintain_order=True),
        "has a season that overlaps another",
    )
    holidays = project.read(tables.HOLIDAYS, needed=False)
    week = _week(project, seasons, shifts.join(holidays, on="DATE", how="anti"))
    days = days.with_columns(day=(pl.col("DATE").dt.weekday() % 7 + 1).cast(pl.String))
    days = look_up(look_up(days, week, ["SSN", "day"], "DTP"), holidays, ["DATE"], "DTP1")
    calendar = days.with_columns(DTP=pl.coalesce("DTP1", "DTP"))
    _compare(project, shifts, calendar, "SSN", "a season (SSN) that FN022 does not give its date")
    _compare(project, shifts, calendar, "DTP", "a day type (DTP) that FN023 and FN025 do not give its date")
    return calendar


def _week(project: Project, seasons: pl.DataFrame, shifts: pl.DataFrame) -> pl.DataFrame:
    """The DTP of each season's days of the week. Each project chooses its own codes."""
    types = project.read(tables.DAY_TYPES, needed=False)
    if types.is_empty():
        blank = pl.lit(None, pl.String)
        types = seasons.join(pl.DataFrame({"DTP": ["1", "2"]}), how="cross")
        types = types.with_columns(DOW_LST=blank, DTP_NM=blank)
    listed, named = (days.str.extract_all("[1-7]") for days in (pl.col("DOW_LST"), _NAMED_DAYS))
    refuse_rows(
        types.filter(listed.list.set_intersection(named).list.len() == 0),
        "has a DTP_NM and a DOW_LST that share no day; in DOW_LST, 1 is Sunday",
    )
    agree = (pl.col("DTP") == "1") == (pl.col("DATE").dt.weekday() > 5)
    first_is_weekend = shifts.filter(pl.col("DTP").is_in(["1", "2"])).select(agree.mean()).item() or 0
    weekday, weekend = ("2", "1") if first_is_weekend > 0.5 else ("1", "2")
    project.files.note_rows(
        types.filter(pl.coalesce(listed, named).is_null()),
        f"With no DOW_LST or DTP_NM to say, day type {weekday} was taken as Monday to Friday and "
        f"{weekend} as the weekend",
    )
    assumed = pl.col("DTP").replace_strict({weekday: _WEEKDAYS, weekend: _WEEKEND}, default=None)
    days = pl.coalesce("DOW_LST", _NAMED_DAYS, assumed).str.extract_all("[1-7]")
    return types.select("SSN", "DTP", "origin", day=days).explode("day")


def _compare(project: Project, shifts: pl.DataFrame, calendar: pl.DataFrame, code: str, what: str) -> None:
    """A shift in the wrong stratum is raised by the wrong number of days."""
    written = look_up(shifts.drop_nulls([code, "DATE"]), calendar.with_columns(due=code), ["DATE"], "due")
    at_odds = written.filter(pl.col(code).ne_missing(pl.col("due")))
    if at_odds.height > _MAX_AT_ODDS * written.height:
        refuse_rows(at_odds, f"has {what}")
    project.files.note_rows(at_odds, f"Shifts were kept in the stratum written, though with {what}")
