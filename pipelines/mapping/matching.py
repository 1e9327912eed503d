"""Which headings stand for which of a table's columns, and so which table a sheet is likely to be."""

from pipelines.mapping.grid import Grid
from pipelines.mapping.headings import parse, species_in, usual_headings
from quality.spelling import fold
from warehouse.catalog import tables_of
from warehouse.schema import Column, Table

Matches = dict[str, list[str]]  # each column's headings

# A long table is the first of these for which the sheet has one column from every group.
_SIGNS = {
    "wind_readings": ["speed_m_s", "direction_deg"],
    "gear_factors": ["factor", "gear"],
    "creel_strata": ["days", "day_type period"],
    "annual_length_at_age": ["year", "age", "mean_length_cm"],
    "annual_at_length": ["year", "series", "length_cm", "value"],
    "fish": ["total_length_mm fork_length_mm"],
    "creel_interviews": ["anglers", "hours interview completed"],
    "creel_counts": ["date", "anglers parties"],
    "charter_reports": ["date", "trip", "kept", "angler_hours released"],
    "creel_catches": ["interview", "species", "kept"],
    "survey_catches": ["sample", "species", "count weight_kg"],
    "survey_sets": ["sample", "date"],
    "commercial_landings": ["date", "landed_kg", "trip grid gear unit"],
    "survey_strata": ["stratum", "area_ha"],
    "annual_at_age_by_sex": ["year", "sex", "age", "value"],
    "annual_at_age": ["year", "age", "value"],
    "biology": ["year", "age", "weight_kg maturity natural_mortality"],
    "quotas": ["year", "tac"],
    "annual_totals_by_sex": ["year", "sex", "total"],
    "annual_totals": ["year", "total effort"],
}
_NETS = ("net", "netno", "netnumber", "gang")  # one lift may have several
_MASSES = ("kg", "g", "lb", "t", "tons", "oz")


def likely_table(grid: Grid) -> Table | None:
    tables = tables_of("record")
    for name, groups in _SIGNS.items():
        found = match(grid, tables[name])
        if all(found.keys() & group.split() for group in groups):
            if name.startswith("annual_totals") and (raw := _dated_table(grid)):
                return raw
            # Many weights at one age in one year are those of single fish.
            keys = [each for column in ("year", "age") for each in found.get(column, ())]
            is_of_fish = (
                name == "biology" and "stock" not in found and len(grid.rows) > 8 * grid.distinct(keys)
            )
            return tables["fish" if is_of_fish else name]
    return _dated_table(grid)


def _dated_table(grid: Grid) -> Table | None:
    """Sets that are known by their station and day, or trips with a column for each species."""
    tables = tables_of("record")
    if {"site", "date"} <= match(grid, tables["survey_sets"]).keys():
        has_species = "species" in match(grid, tables["survey_catches"])
        return tables["survey_catches" if has_species else "survey_sets"]
    has_species_across = any(species_in(parse(heading).stem) for heading in grid.headings)
    if has_species_across and {"date", "trip"} <= match(grid, tables["commercial_landings"]).keys():
        return tables["commercial_landings"]
    return None


def named(grid: Grid, column: str) -> str | None:
    """The likeliest heading for a column that has no unit."""
    by_stem = {parse(heading).stem: heading for heading in reversed(grid.headings)}
    return next((by_stem[each] for each in usual_headings(column) if each in by_stem), None)


def year_heading(grid: Grid) -> str | None:
    """A first column of years is known by its values, whatever its heading."""
    return named(grid, "year") or (grid.headings[0] if grid.holds_years(grid.headings[0]) else None)


def match(grid: Grid, table: Table) -> Matches:
    columns = {each.name: each for each in table.columns if each.name not in ("origin", table.extra_columns)}
    ranked = sorted(
        (rank, place, order, column.name, heading)
        for order, column in enumerate(columns.values())
        for place, heading in enumerate(grid.headings)
        if (rank := _rank(grid, heading, column)) is not None
    )
    found: Matches = {}
    for *_, name, heading in ranked:
        if name not in found and [heading] not in found.values():
            found[name] = [heading]
    year = year_heading(grid)
    if "year" in columns and year is not None:
        found.setdefault("year", [year])
    elif (
        "year" in columns
        and "date" not in columns
        and (dates := [each for each in grid.headings if grid.holds_dates(each)])
    ):
        found["year"] = dates[:1]
    if "species" in columns and "species" not in found:  # whatever its heading, its values tell
        names = [each for each in grid.headings if any(map(_is_species_name, grid.values[each][:200]))]
        found |= {"species": names[:1]} if names and names[:1] not in found.values() else {}
    date = found.get("date") or [each for each in (year, named(grid, "month"), named(grid, "day")) if each]
    if "date" in columns and len(date) == 3:
        found["date"] = date
    if "sample" in columns and found.get("sample") != ["sample"]:
        nets = [heading for heading in grid.headings if fold(heading) in _NETS]
        found |= {"sample": parts} if (parts := [*found.get("sample", ()), *nets]) else {}
    return found


def _is_species_name(cell: str) -> bool:
    return len(cell) > 3 and not cell.isdigit() and species_in(cell) is not None


def _rank(grid: Grid, heading: str, column: Column) -> int | None:
    """Lower is likelier."""
    if fold(heading) == fold(column.name):
        return -1
    stem, unit = parse(heading)
    usual = usual_headings(column.name, column.unit)
    if stem not in usual and fold(heading) not in usual:
        return None
    if column.type in ("number", "integer") and grid.values[heading] and not grid.holds_numbers(heading):
        return None
    is_mass = unit is not None and unit.split()[-1] in _MASSES
    if is_mass and column.name in ("count", "kept", "released", "n_fish"):
        return None
    return usual.index(stem if stem in usual else fold(heading))
