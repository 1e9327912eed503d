"""What the stocks read of the raw rows, found without a fit."""

import pytest

from pipelines.records.usage import Usage
from pipelines.series.sources import source_call

STOCK = """
species = "walleye"
first_year = 2000
ages = [2, 3]
natural_mortality = 0.3
[fleets.nets]
total = { weight = 1 }
at_age = { form = "multinomial", sample_size = 100 }
selectivity = { form = "free", reference_age = 3 }
catchability = { form = "constant" }
records = { kind = "commercial", program = "ontario" }
[recruit_surveys.trawl]
age = 0
total = { weight = 1 }
records = { kind = "survey", program = "trawl", life_stage = "age_0" }
"""


@pytest.fixture
def project(project_at, tmp_path):
    project = project_at(tmp_path)
    project.write("stocks/walleye.toml", STOCK)
    return project


def test_a_misspelt_species_or_stage_does_not_leave_the_stock_unremarked(project):
    landings = (
        "program,date,trip,species,target_species,landed_kg\n"
        "ontario,2020-06-01,a,walleye,walleye,5\n"
        "ontario,2020-06-01,b,waleye,walleye,5\n"
        "ontario,2020-06-01,c,white bass,walleyes,5\n"
    )
    project.write("records/commercial_landings/a.csv", landings)
    factors = "program,species,life_stage,factor\ntrawl,waleye,age_0,2\ntrawl,,age0,2\ntrawl,,age_1,2\n"
    project.write("records/gear_factors/a.csv", factors)
    with project.records() as (records, _):

        def slips(name):
            findings = Usage(records.warehouse, records.tables[name], records.recipes).validate().findings
            return findings.filter(rule="misspelt_name", stock="walleye").select("line", "column").rows()

        assert slips("commercial_landings") == [(3, "species"), (4, "target_species")]
        assert slips("gear_factors") == [(2, "species"), (3, "life_stage")]


def test_a_kept_series_is_made_again_when_a_waiver_comes_to_cover_other_cells(project):
    project.write("records/survey_sets/a.csv", "program,year,sample,date,depth_m\ntrawl,2020,1,2020-06-01,30")
    waiver = '[[waivers]]\nrule = "out_of_bounds"\ntable = "survey_sets"\nreason = "A bad sounder."\n'

    def made_from(deepest):
        project.write("percid.toml", f"[bounds]\ndepth_m = [0, {deepest}]\n{waiver}")
        with project.records() as (records, _):
            return source_call(records, "walleye", 1, None).key

    assert made_from(20) != made_from(65)
