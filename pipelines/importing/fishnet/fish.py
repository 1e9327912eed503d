"""A project's measured fish (FN125), their ages (FN127), and its length tallies (FN124)."""

import polars as pl

from pipelines.importing.agency_tables import refuse_rows
from pipelines.importing.fishnet import tables
from pipelines.importing.fishnet.tables import Project, look_up

CATCH_KEY = ["SAM", "EFF", "SPC", "GRP"]
_FISH_KEY = [*CATCH_KEY, "FISH"]
_SEXES = {"1": "male", "2": "female", "3": "both", "9": "unknown"}
_STRUCTURES = {"1": "scale", "2": "scale", "3": "scale", "5": "spine", "7": "spine", "A": "otolith"}


def fish_records(project: Project, source: str, dates: pl.DataFrame, tallies: str | None) -> pl.DataFrame:
    """`dates` gives each SAM its `date`."""
    fish = _with_ages(project, project.read(tables.FISH, needed=False))
    sizes = ("FLEN", "TLEN", "RWT")
    project.files.note_rows(
        fish.filter(pl.any_horizontal(pl.col(sizes) == 0)), "Lengths and weights of 0 were made blank"
    )
    fish = fish.with_columns(pl.col(sizes).replace(0, None))
    refuse_rows(fish.filter(~pl.col("MAT").is_in(["1", "2", "9"])), "has a MAT other than 1, 2 or 9")
    rows = pl.concat([fish, _tallied(project, fish, tallies)], how="diagonal")
    undated = rows.join(dates, on="SAM", how="anti")
    project.files.note_rows(undated, "Fish of a SAM that FN121 lacks have no date, and will be reported")
    return look_up(rows, dates.unique("SAM", keep="first"), ["SAM"], "date").select(
        "date",
        "origin",
        "count",
        tables.SPECIES,
        source=pl.lit(source),
        program=pl.lit(project.program),
        sample=project.sample,
        fish_id=pl.format("{}-{}", tables.PANEL, "FISH"),
        panel=tables.PANEL if source == "survey" else pl.lit(None, pl.String),
        total_length_mm="TLEN",
        fork_length_mm="FLEN",
        weight_g="RWT",
        sex=pl.col("SEX").replace(_SEXES),
        mature=pl.col("MAT").replace_strict({"1": False, "2": True}, default=None),
        age="AGE",
        age_structure=pl.when(pl.col("AGE").is_not_null() & pl.col("AGEST").is_not_null()).then(
            pl.col("AGEST").str.to_uppercase().replace_strict(_STRUCTURES, default="other")
        ),
    )


def _with_ages(project: Project, fish: pl.DataFrame) -> pl.DataFrame:
    """The preferred reading; else the fish's own AGE; else the age on which unmarked readings agree."""
    readings = project.read(tables.AGES, needed=False).drop_nulls("AGEA")
    readings = readings.with_columns(structure=pl.col("AGEMT").str.head(1))
    project.files.note_rows(
        readings.join(fish, on=_FISH_KEY, how="anti"), "Age readings of fish that FN125 lacks were left out"
    )
    unmarked = readings.filter(pl.col("PREFERRED").is_null(), pl.col("AGEA").n_unique().over(_FISH_KEY) == 1)
    unmarked = unmarked.join(fish.drop_nulls("AGE"), on=_FISH_KEY, how="anti")
    preferred = readings.filter("PREFERRED")
    refuse_rows(
        preferred.filter(pl.col("AGEA").n_unique().over(_FISH_KEY) > 1),
        "is one of a fish's preferred readings, which disagree",
    )
    chosen = pl.concat([preferred, unmarked]).unique(_FISH_KEY, keep="first", maintain_order=True)
    aged = look_up(fish, chosen.with_columns(reading="origin"), _FISH_KEY, "AGEA", "structure", "reading")
    project.files.note_rows(
        aged.filter(pl.coalesce("AGEA", "AGE").is_null()).join(readings, on=_FISH_KEY, how="semi"),
        "Fish with readings but no preferred one were left unaged",
    )
    # AGEST lists every structure that was taken, so it tells which was read only if there is one.
    sole_structure = pl.col("AGEST").str.extract(r"^([^0xX])$")
    return aged.with_columns(
        AGE=pl.coalesce("AGEA", "AGE"),
        AGEST=pl.coalesce("structure", sole_structure),
        origin=pl.concat_str("origin", "reading", separator="; ", ignore_nulls=True),
    )


def _tallied(project: Project, fish: pl.DataFrame, tallies: str | None) -> pl.DataFrame:
    """The tallied fish that FN125 does not hold. Projects differ on whether a tally counts those too."""
    if tallies is None:
        if project.files.find(tables.TALLIES.name):
            project.files.notes.append(
                "The length tallies in FN124 were not imported. If only a length-stratified part of the "
                "catch is in FN125, ages need them: give --tallies."
            )
        return pl.DataFrame(schema={"count": pl.Int64})
    sampling = project.read(tables.SAMPLING)
    rows = look_up(project.read(tables.TALLIES), sampling, ["SPC", "GRP"], "SIZATT", "SIZINT")
    rows = rows.with_columns(pl.col("SIZATT").str.to_uppercase())
    refuse_rows(
        rows.filter(~pl.col("SIZATT").fill_null("").is_in(["FLEN", "TLEN"])),
        "tallies a species for which FN012's SIZATT does not say FLEN or TLEN",
    )
    rows = rows.with_columns(count="SIZCNT", SIZINT=pl.when(pl.col("SIZINT") > 0).then("SIZINT"))
    project.files.note_rows(
        rows.filter(pl.col("SIZINT").is_null()),
        "FN012 has no SIZINT for some tallies, so their fish have the bin's lower edge, not its middle",
    )
    # Fish are measured to the millimetre, so a bin of 1 mm is a length already.
    middle = pl.col("SIZ") + pl.when(pl.col("SIZINT") > 1).then(pl.col("SIZINT") / 2).otherwise(0)
    if tallies == "all":
        rows = _less_measured(project, rows, fish)
    return rows.filter(pl.col("count").ne_missing(0)).select(
        *CATCH_KEY,
        "origin",
        "count",
        FISH=pl.format("tally{}", pl.col("SIZ").cast(pl.String).str.strip_suffix(".0")),
        **{name: pl.when(SIZATT=name).then(middle) for name in ("FLEN", "TLEN")},
    )


def _less_measured(project: Project, tallies: pl.DataFrame, fish: pl.DataFrame) -> pl.DataFrame:
    """Take each measured fish out of the length bin that holds it. SIZ is a bin's lower edge."""
    measured = look_up(fish, tallies, ["SPC", "GRP"], "SIZATT").select(
        *CATCH_KEY, length=pl.when(SIZATT="FLEN").then("FLEN").otherwise("TLEN")
    )
    bins = tallies.select(*CATCH_KEY, "SIZ", "SIZINT").drop_nulls("SIZ").sort("SIZ")
    binned = (
        measured.drop_nulls()
        .sort("length")
        .join_asof(bins, left_on="length", right_on="SIZ", by=CATCH_KEY, check_sortedness=False)
        .filter((pl.col("length") < pl.col("SIZ") + pl.col("SIZINT")).fill_null(True))
    )
    key = [*CATCH_KEY, "SIZ"]
    rows = tallies.join(binned.group_by(key).len("measured"), on=key, how="left", maintain_order="left")
    project.files.note_rows(
        rows.filter(pl.col("measured") > pl.col("count")), "Some tallies are smaller than the fish measured"
    )
    return rows.with_columns(
        count=pl.col("count") - pl.min_horizontal(pl.col("measured").fill_null(0), "count")
    )
