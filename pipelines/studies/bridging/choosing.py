"""Which two assessments to compare, and the study that holds the comparison."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from pipelines.errors import SettingsError
from pipelines.release.choosing import one_release
from pipelines.release.inputs import StockInputs, stored_inputs
from pipelines.studies.bridging.rah_change import End
from pipelines.studies.storing import Study
from warehouse.approvals import releases_of_record
from warehouse.store import Warehouse


def released_end(warehouse: Warehouse, release: Mapping[str, Any], inputs: StockInputs | None = None) -> End:
    rah = warehouse.select("rah", release_id=release["release_id"])["rah_mean"]
    return End(inputs or stored_inputs(warehouse, release), release, rah.to_numpy() if len(rah) else None)


def end_in_year(warehouse: Warehouse, later: End, year: int, *, of_record: bool = False) -> End:
    """The published release of that year. Failing one, the later assessment's records cut to it.

    With `of_record`, the release that the committee had comes before either.
    """
    inputs = later.inputs
    if not inputs.file.settings.first_year < year <= later.year:
        raise SettingsError(f"{year} is not within {inputs.file.stock}'s years, which end in {later.year}.")
    stock = inputs.file.stock
    if of_record and (release_id := releases_of_record(warehouse, stock).get(year)):
        found = warehouse.select("releases", release_id=release_id).to_dicts()
    else:
        found = warehouse.select("releases", current=True, stock=stock, assessment_year=year).to_dicts()
    return released_end(warehouse, found[0]) if found else End(later.inputs.through(year))


def choose_ends(
    warehouse: Warehouse, stock: str | None, earlier: str | None, later: str | None
) -> tuple[End, End]:
    """Each end is a year or a release. By default: the newest, and the approved one or the one before."""
    releases = warehouse.select("releases").sort("created_at")
    named = [_named_release(releases, text) for text in (earlier, later)]
    stock = stock or next((release["stock"] for release in named if release), None)
    last = named[1] or one_release(warehouse, stock, draft=True)
    for release in filter(None, named):
        if release["stock"] != stock:
            raise SettingsError(f"Release {release['release_id']} is of {release['stock']}, not {stock}.")
    end = released_end(warehouse, last)
    if later and not named[1] and int(later) != end.year:
        end = end_in_year(warehouse, end, int(later))
    if earlier is None and end.release:
        is_approved = pl.col("standing").eq_missing("approved")
        others = releases.filter(
            pl.col("assessment_year").is_between(end.year - 1, end.year),
            pl.col("release_id") != end.release["release_id"],
            stock=last["stock"],
        )
        named[0] = next(
            reversed(others.sort("assessment_year", is_approved, maintain_order=True).to_dicts()), None
        )
    if not named[0]:
        return end_in_year(warehouse, end, int(earlier) if earlier else end.year - 1), end
    if named[0]["assessment_year"] > end.year:
        raise SettingsError("--from must not be of a later year than --to.")
    return released_end(warehouse, named[0]), end


def _named_release(releases: pl.DataFrame, text: str | None) -> dict[str, Any] | None:
    if text is None or (len(text) == 4 and text.isdecimal()):
        return None
    found = releases.filter(pl.col("release_id").str.starts_with(text))
    if found.height != 1:
        raise SettingsError(
            f"{text!r} is neither a year nor the start of one release_id; history.releases lists them."
        )
    return found.row(0, named=True)


def label_of(end: End) -> str:
    return (
        f"{end.year} (release {end.release['release_id']})"
        if end.release
        else f"{end.year} (later records cut to that year)"
    )


def change_study(name: str, earlier: End, later: End) -> Study:
    ends = [
        (end.inputs.records_hash, end.inputs.file.settings_hash, label_of(end)) for end in (earlier, later)
    ]
    labels = {"stock": later.inputs.file.stock, "assessment_year": later.year}
    return Study("diff", name, release=later.release or labels, inputs=ends)
