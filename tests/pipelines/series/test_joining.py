import tomllib

import polars as pl
import pytest

from assessment.settings.stock import StockSettings
from pipelines.project.recipes import recipes_of
from pipelines.series.deriving import in_form, lines_by_file
from pipelines.series.joining import join_series
from quality.rules.raw import validate_derived
from warehouse.tables import annual, series

STOCK = """
species = "walleye"
first_year = 2000
ages = [2, 3]
natural_mortality = 0.3
biology_records = { kind = "fish", program = "gillnet" }
[fleets.sport]
total = { weight = 1 }
at_age = { form = "multinomial", sample_size = 100 }
selectivity = { form = "free", reference_age = 3 }
catchability = { form = "constant" }
records = [{ kind = "creel", program = "a" }, { kind = "charter", program = "b", first_year = 2001 }]
"""


def joined(*parts, biology=None, text=STOCK):
    settings = StockSettings(**tomllib.loads(text))

    def framed(table, rows, name="sport"):
        return in_form(table, [pl.DataFrame(rows or [])], series=pl.lit(name))

    derived = [
        (recipe, {table.name: framed(table, part.get(table.name), recipe.series) for table in series.TABLES})
        for recipe, part in zip(recipes_of(settings), parts, strict=True)
    ]
    rows = {
        table.name: framed(table, biology if table is annual.BIOLOGY else None) for table in annual.TABLES
    }
    return join_series("walleye", settings, rows, derived)


def test_sources_are_summed_and_a_year_that_one_lacks_is_a_fault():
    creel = {
        "series_totals": {
            "year": [2000, 2001, 2002],
            "total": 30,
            "effort": 10,
            "total_se": 3,
            "sample_size": 80,
        },
        "series_at_age": {"year": 2001, "age": [2, 3], "value": [10, 20], "weight_kg": 1},
    }
    charter = {
        "series_totals": {"year": [2001], "total": 10, "effort": 2, "total_se": 4, "sample_size": 80},
        "series_at_age": {"year": 2001, "age": [2, 3], "value": [10, 0], "weight_kg": [2, None]},
    }
    result = joined(creel, charter, {})
    totals = result.rows["annual_totals"].filter(year=2001)
    assert totals.select("total", "effort", "sample_size", "cv").row(0) == (40, 12, 80, 5 / 40)
    assert result.rows["annual_at_age"].select("value", "weight_kg").rows() == [(20, 1.5), (20, 1)]
    assert result.faults.select("rule", "year").rows() == [("partial_total", 2002)]


@pytest.mark.parametrize(("prefer", "weight"), [(None, 1), ("annual", 1), ("raw", 2)])
def test_biology_is_joined_cell_by_cell(prefer, weight):
    text = STOCK.replace('"gillnet"', f'"gillnet", prefer = "{prefer}"') if prefer else STOCK
    made = {"series_biology": {"year": [2000, 2001], "age": 2, "weight_kg": 2}}
    given = {"year": [2000, 2001], "age": 2, "weight_kg": [1, None], "maturity": 0.5}
    result = joined({}, {}, made, biology=given, text=text)
    assert result.rows["biology"].select("weight_kg", "maturity").rows() == [(weight, 0.5), (2, 0.5)]
    assert result.faults["year"].to_list() == ([] if prefer else [2000])


ONE_YEAR = {"series_totals": {"year": [2001], "total": 10}}


@pytest.mark.parametrize(
    ("own", "other", "rules"),
    [('"a"', '["b", "a"], unit = 1', ["two_sources"]), ('"a", unit = 2', '"a", unit = 1', [])],
)
def test_two_sources_may_not_count_the_same_catch(own, other, rules):
    text = STOCK.replace('"a"', own).replace('"charter", program = "b"', f'"creel", program = {other}')
    assert joined(ONE_YEAR, ONE_YEAR, {}, text=text).faults["rule"].to_list() == rules


def test_an_amount_that_goes_missing_is_an_error():
    amounts = pl.DataFrame(
        {
            "series": "sport",
            "year": [2000, 2001],
            "quantity": "kg",
            "in_records": 100.0,
            "in_series": [100, 99.9],
        },
        strict=False,
    )
    found = validate_derived("walleye", joined({}, {}, {}).faults, amounts).findings
    assert found.select("rule", "year").rows() == [("unreconciled", 2001)]


def test_lines_are_given_as_spans_for_each_file():
    rows = pl.DataFrame({"file": list("aaaab"), "file_hash": "h", "sheet": None, "line": [7, 2, 3, 4, 8]})
    assert lines_by_file("fish", rows).select("rows", "lines").rows() == [(4, "2-4, 7"), (1, "8")]
