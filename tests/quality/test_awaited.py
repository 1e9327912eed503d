import polars as pl
import pytest

from quality.awaited import awaited_records
from quality.requirements import SeriesRequirements, StockRequirements
from quality.waivers import Waiver

AGES, BOTH = "its ages for 2025", "its index and ages for 2025"


def awaited(kind, totals, aged, waived=None, years=(2025,), **settings):
    series = SeriesRequirements("net", kind, **settings)
    schema = {"series": pl.String, "year": pl.Int64}
    rows = {
        "annual_totals": pl.DataFrame(
            [("net", year, total, 5) for year, total in totals.items()],
            schema | {"total": pl.Float64, "effort": pl.Float64},
            orient="row",
        ),
        "annual_at_age": pl.DataFrame(
            [("net", year, 1) for year in aged], schema | {"value": pl.Float64}, orient="row"
        ),
    }
    waivers = [Waiver(rule=waived, reason="No boat.", series="net", years=years)] if waived else []
    found = awaited_records(StockRequirements("perch", 2020, 2025, 2, 6, (series,)), rows, waivers)
    return [text.split(": ")[1][:-1] for text in found.filter(pl.col("waiver").is_null())["message"]]


@pytest.mark.parametrize(
    ("kind", "totals", "aged", "more", "expected"),
    [
        ("survey", {2024: 1, 2025: 1}, [2024, 2025], {}, []),
        ("survey", {2024: 1}, [2024], {}, [BOTH]),
        ("survey", {2024: 1, 2025: None}, [2024, 2025], {}, ["its index for 2025"]),
        ("survey", {2023: 1}, [2023], {}, []),
        ("survey", {2024: 1, 2025: 1}, [2024], {"at_age": None}, []),
        ("survey", {2024: 1, 2025: 1}, [], {"years_after_catch": 1}, ["its index for 2026"]),
        ("survey", {2024: 1}, [2024], {"waived": "awaited_records"}, []),
        ("survey", {2024: 1}, [2024], {"waived": "skipped_year"}, []),
        ("survey", {2024: 1}, [2024], {"waived": "awaited_records", "years": (2019,)}, [BOTH]),
        ("survey", {2024: 1, 2025: 1}, [2024], {"waived": "skipped_year"}, [AGES]),
        ("fleet", {2024: 1, 2025: 1}, [2024], {}, [AGES]),
        ("fleet", {2024: 1, 2025: None}, [2024], {"waived": "missing_total"}, [AGES]),
        ("fleet", {2024: 1, 2025: 0}, [2024], {}, []),
        ("fleet", {2024: 1}, [2024], {"last_year": 2024}, []),
        ("fleet", {2024: 1}, [2024], {"unrecorded_years": (2025,)}, []),
    ],
)
def test_what_is_awaited(kind, totals, aged, more, expected):
    assert awaited(kind, totals, aged, **more) == expected
