from pipelines.project.folder import StockFile
from pipelines.project.requirements import requirements_of
from warehouse.catalog import tables_of
from warehouse.tables.lineage import ANNUAL_TABLES, RAW_TABLES


def test_ages_past_a_series_with_no_plus_group_are_named_as_unused(refreshed):
    heading = "[surveys.ohio_gillnet]\n"
    refreshed.edit("stocks/walleye.toml", heading, f"{heading}ages = [2, 6]\nplus_group = false\n")
    requirements = requirements_of(StockFile.parse("walleye", refreshed.read("stocks/walleye.toml")), 2025)
    assert {each.name: each.oldest_age for each in requirements.series if each.oldest_age} == {
        "ohio_gillnet": 6
    }
    assert "age 7 is above the series' last age, 6, which is no plus group" in refreshed.run("check").out


def test_natural_mortality_is_needed_in_biology_only_if_the_stock_reads_it_there(walleye):
    text = walleye.read("stocks/walleye.toml")
    for setting, is_needed in (("0.32", False), ('"biology"', True)):
        file = StockFile.parse(
            "walleye", text.replace("natural_mortality = 0.32", f"natural_mortality = {setting}")
        )
        assert ("natural_mortality" in requirements_of(file, 2025).biology_columns) is is_needed


def test_every_record_table_is_either_annual_or_raw():
    assert sorted(table.name for table in ANNUAL_TABLES + RAW_TABLES) == sorted(tables_of("record"))
