"""A FishNet gill-net or trawl project: its sets (FN121, FN122) and catches (FN123)."""

import polars as pl

from pipelines.errors import SettingsError
from pipelines.importing.agency_tables import refuse_rows
from pipelines.importing.fishnet import tables
from pipelines.importing.fishnet.fish import CATCH_KEY, fish_records
from pipelines.importing.fishnet.tables import Project, look_up, stratum_part, with_spaces

_VALID = {"1": True, "9": False}
_GRAMS_IN = {"g": 1, "kg": 1000}
_WEIGHT_TOLERANCE = 10  # by this factor a catch's mean weight may differ from that of its measured fish


def netting_records(
    project: Project, weight_unit: str | None, tallies: str | None
) -> dict[str, pl.DataFrame]:
    sets = project.read(tables.SETS).with_columns(date=pl.coalesce("EFFDT0", "DATE"))
    measured = project.read(tables.FISH, needed=False)
    names = (pl.lit(project.program).alias("program"), project.sample.alias("sample"))
    # A winter project's catches follow their set into the next year.
    year = pl.col("date").dt.year().fill_null(project.year).alias("year")
    catches = look_up(project.read(tables.CATCHES), sets.unique("SAM", keep="first"), ["SAM"], "date")
    if catches.is_empty():
        project.files.notes.append(f"{project.code} has no row in FN123, so all its sets count as empty.")
    return {
        "survey_sets": _sets(project, sets.with_columns(*names, year)),
        "survey_catches": _catches(project, catches.with_columns(*names, year), measured, weight_unit),
        "fish": fish_records(project, "survey", sets, tallies),
    }


def _sets(project: Project, sets: pl.DataFrame) -> pl.DataFrame:
    refuse_rows(sets.filter(~pl.col("EFFST").is_in(list(_VALID))), "has an EFFST other than 1 or 9")
    panels = project.read(tables.PANELS, needed=False)
    refuse_rows(panels.filter(pl.struct("SAM", "EFF").is_duplicated()), "shares its SAM and EFF with another")
    lengths = panels.group_by("SAM").agg(net_m=pl.when(~pl.col("EFFDST").has_nulls()).then(pl.sum("EFFDST")))
    lifted = pl.coalesce("EFFDT1", pl.when(pl.col("EFFTM1") > pl.col("EFFTM0")).then("EFFDT0"))
    soak = lifted.dt.combine(pl.col("EFFTM1")) - pl.col("date").dt.combine(pl.col("EFFTM0"))
    refuse_rows(sets.filter(pl.col("EFFDT1") < pl.col("date")), "has a net lifted before it was set")
    sets = with_spaces(project, sets.with_columns(stratum_part("SPACE")))
    project.files.note_rows(
        sets.filter(pl.col("SPACE").is_null(), pl.col("SUBSPACE").is_not_null()),
        "With no FN026_Subspace table to give its SPACE, each SUBSPACE was made a stratum",
    )
    if sets["SPACE"].drop_nulls().n_unique() > 1:
        project.files.notes.append(
            "The sizes and weights of the spaces (FN026) are not imported. To weight an index by them, "
            "give each stratum's area in survey_strata."
        )
    return sets.join(lengths, on="SAM", how="left", maintain_order="left").select(
        "program",
        "year",
        "sample",
        "date",
        "origin",
        time="EFFTM0",
        valid=pl.col("EFFST").replace_strict(_VALID, default=None),
        stratum=pl.coalesce("SPACE", "SUBSPACE"),
        # Sites are numbered within an area.
        site=pl.concat_str(pl.col("AREA").fill_null(""), "SITE", separator="-").str.strip_prefix("-"),
        gear=pl.coalesce("GR", stratum_part("MODE")),
        latitude=pl.coalesce("DD_LAT0", "DD_LAT").replace(0, None),
        longitude=pl.coalesce("DD_LON0", "DD_LON").replace(0, None),
        depth_m=pl.coalesce("SIDEP0", "SIDEP"),
        duration_h=pl.coalesce("EFFDUR", soak.dt.total_minutes() / 60),
        distance_m=pl.coalesce("EFFDST", "net_m"),
        ssn=stratum_part("SSN"),
        area="AREA",
        subspace="SUBSPACE",
        surface_temperature_c=pl.coalesce("SITEM0", "SITEM"),
        gear_temperature_c="GRTEM",
        secchi_m=pl.coalesce("SECCHI0", "SECCHI"),
    )


def _catches(
    project: Project, rows: pl.DataFrame, fish: pl.DataFrame, weight_unit: str | None
) -> pl.DataFrame:
    raised = pl.col("CATWT") * pl.col("SUBCNT") / pl.col("SUBWT").replace(0, None)
    project.files.note_rows(
        rows.filter(pl.col("CATCNT").is_null(), raised.is_not_null()),
        "A blank CATCNT was estimated as CATWT * SUBCNT / SUBWT",
    )
    rows = rows.with_columns(count=pl.coalesce("CATCNT", raised.round(3)))
    grams = _GRAMS_IN[weight_unit or _weight_unit(project, rows, fish)]
    return rows.select(
        "program",
        "year",
        "sample",
        tables.SPECIES,
        "count",
        "origin",
        panel=tables.PANEL,
        weight_kg=(pl.col("CATWT") * grams / 1000).round_sig_figs(12),
        sampled=pl.max_horizontal("BIOCNT", "SUBCNT"),
    )


def _weight_unit(project: Project, catches: pl.DataFrame, fish: pl.DataFrame) -> str:
    """CATWT should be in kg, but some projects hold grams. The fish that were weighed singly tell which."""
    means = fish.filter(pl.col("RWT") > 0).group_by(CATCH_KEY).agg(pl.mean("RWT"))
    both = catches.filter(pl.col("CATWT") > 0, pl.col("count") > 0).join(means, on=CATCH_KEY)
    if both.is_empty():
        if catches["CATWT"].count():
            project.files.notes.append("CATWT was taken to be in kg. If it is not, give --catch-weight g.")
        return "kg"
    grams = both.select((pl.col("RWT") * pl.col("count") / pl.col("CATWT")).median()).item()
    for unit, size in _GRAMS_IN.items():
        if size / _WEIGHT_TOLERANCE < grams < size * _WEIGHT_TOLERANCE:
            project.files.notes.append(f"CATWT was read as {unit}, which agrees with the weights in FN125.")
            return unit
    raise SettingsError(
        f"In {project.code}, FN123's CATWT agrees with FN125's RWT neither as kg nor as grams. "
        "Fix it, or give --catch-weight."
    )
