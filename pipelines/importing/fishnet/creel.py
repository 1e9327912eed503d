"""A FishNet creel: its design (FN022 to FN028), shifts, counts, interviews and catches."""

import polars as pl

from pipelines.errors import SettingsError
from pipelines.importing.agency_tables import refuse_rows
from pipelines.importing.fishnet import tables
from pipelines.importing.fishnet.creel_days import creel_calendar
from pipelines.importing.fishnet.fish import fish_records
from pipelines.importing.fishnet.tables import Project, look_up, plain_code, stratum_part, with_spaces

_STRATUM = {"season": "SSN", "day_type": "DTP", "period": "PRD", "area": "SPACE", "mode": "MODE"}
_PERSONS, _PARTIES = 1, 2
_NAMES = {"access": "an access creel", "roving": "a roving creel"}


def _hours(start: str, end: str) -> pl.Expr:
    return (pl.col(end) - pl.col(start)).dt.total_minutes() % (24 * 60) / 60


# The hours of a shift's counts, if each has its own.
_WATCHED = pl.when((_hours("ATYTM0", "ATYTM1").fill_null(0) > 0).all()).then(_hours("ATYTM0", "ATYTM1").sum())


def creel_records(project: Project, method: str | None, tallies: str | None) -> dict[str, pl.DataFrame]:
    written = project.read(tables.SHIFTS).with_columns(stratum_part(name) for name in _STRATUM.values())
    calendar, periods = creel_calendar(project, written), _periods(project)
    spaces, modes = project.read(tables.SPACES), project.read(tables.MODES)
    refuse_rows(
        modes.filter(~pl.col("ATYUNIT").fill_null(0).is_in([_PERSONS, _PARTIES])),
        "does not say in ATYUNIT whether persons (1) or parties (2) were counted",
    )
    shifts = _shifts(with_spaces(project, written), calendar, periods, spaces, modes)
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
    method = method or _stated_method(project, counts, interviews)
    project.files.notes.append(f"{project.code} was read as {_NAMES[method]}.")
    if method == "access":
        counts = _for_whole_periods(project, counts)
        visited = shifts.filter(pl.col("site").drop_nulls().n_unique().over("SPACE") > 1)
        project.files.note_rows(
            spaces.filter(pl.col("AREA_CNT").is_null()).join(visited, on="SPACE", how="semi"),
            "A space with several sites has no AREA_CNT, so a shift is taken to see all of it. If it sees "
            "one site, fill in `sites` in creel_strata",
        )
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


def _stated_method(project: Project, counts: pl.DataFrame, interviews: pl.DataFrame) -> str:
    """Ontario's database fills CONTMETH with A2 unless told otherwise, so the records must bear it out."""
    codes = project.read(tables.PROJECTS, needed=False)["CONTMETH"].str.to_uppercase()
    advice = "Give --creel access or --creel roving."
    if codes.str.head(1).to_list() not in (["A"], ["R"]):
        raise SettingsError(
            f"FN011's CONTMETH does not say how the anglers of {project.code} were met. {advice}"
        )
    finished = interviews.select(pl.mean("EFFCMP")).item()
    shares = counts.group_by("SAMA").agg(share=_WATCHED / pl.first("period_hours"))
    watched = shares.select(pl.median("share")).item()
    method = "access" if codes[0].startswith("A") else "roving"
    if method == "access":
        disagree = (finished is not None and finished < 0.5) or (watched is not None and watched < 0.25)
    else:
        disagree = (finished or 0) > 0.9 and (watched or 0) > 0.75
    if disagree:
        facts = [] if finished is None else [f"{finished:.0%} of the trips were finished when interviewed"]
        facts += [] if watched is None else [f"a shift's counts cover {watched:.0%} of its period"]
        raise SettingsError(
            f"FN011's CONTMETH, {codes[0]}, makes {project.code} {_NAMES[method]}, but "
            f"{' and '.join(facts)}. An access clerk counts finished trips all through a period; a roving "
            f"one counts those still fishing. {advice}"
        )
    return method


def _periods(project: Project) -> pl.DataFrame:
    return project.read(tables.PERIODS).with_columns(
        period_hours=pl.coalesce("PRD_DUR", _hours("PRDTM0", "PRDTM1"))
    )


def _shifts(
    shifts: pl.DataFrame,
    calendar: pl.DataFrame,
    periods: pl.DataFrame,
    spaces: pl.DataFrame,
    modes: pl.DataFrame,
) -> pl.DataFrame:
    """Each shift's stratum: as it is written, or else from the shift's date, time and place."""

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
        date="DATE", site=pl.coalesce("AREA", "SUBSPACE")
    )


def _for_whole_periods(project: Project, counts: pl.DataFrame) -> pl.DataFrame:
    """An access count is of a whole period: add up a shift's counts, and raise them for time unseen."""
    repeated = counts.filter(pl.struct("SAMA", "ATYTM0").is_duplicated())
    refuse_rows(repeated, "shares its SAMA and ATYTM0 with another count")
    shifts = counts.group_by("SAMA", maintain_order=True).agg(
        pl.exclude("ATYCNT", "origin").first(),
        pl.col("origin").str.join("; "),
        ATYCNT=pl.when(~pl.col("ATYCNT").has_nulls()).then(pl.col("ATYCNT").sum()),
        watched=_WATCHED,
    )
    factor = (pl.col("period_hours") / pl.col("watched")).fill_null(1).round(6).clip(lower_bound=1)
    largest = shifts.select(factor.max()).item() or 1
    project.files.note_rows(
        shifts.filter(factor > 1),
        f"Counts of part of a period were raised to all of it, by a factor of up to {largest:.3g}",
    )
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
