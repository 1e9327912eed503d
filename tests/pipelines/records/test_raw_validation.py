import pytest

from pipelines.records import blocks

SETS = "program,year,sample,date,stratum,gear,distance_m\n"
CATCHES = "program,year,sample,species,count,sampled,weight_kg\n"


def write_year(project, year, distance=900):
    sets = "".join(f"trawl,{year},{sample},{year}-08-01,deep,otter,{distance}\n" for sample in range(10))
    project.write(f"records/survey_sets/{year}.csv", SETS + sets)
    project.write(f"records/survey_catches/{year}.csv", CATCHES + f"Trawl,{year},1,walleye,5,5,2\n")


def check(project):
    said = []
    findings = project.findings(said.append)
    return sorted(findings.select("rule", "file", "line").rows()), said


@pytest.fixture
def survey(project_at, tmp_path):
    project = project_at(tmp_path)
    write_year(project, 2020)
    write_year(project, 2021)
    project.write("records/survey_strata/strata.csv", "program,stratum,area_ha\ntrawl,deep,100\n")
    return project


def test_a_mapping_that_fits_no_file_is_named_and_is_an_error_if_it_has_units(survey):
    entry = '[[files]]\ntable = "{}"\npattern = "{}"\nunits = {{ {} = "ft" }}\n'
    entries = [("survey_sets", "2O*", "distance_m"), ("fish", "*", "total_length_mm")]
    survey.write("percid.toml", "".join(entry.format(*each) for each in entries))
    assert [rule for rule, *_ in check(survey)[0]] == ["unapplied_units", "unused_mapping"]
    survey.edit("percid.toml", "2O*", "20*")
    assert check(survey)[0] == [("unused_mapping", "percid.toml", None)]


def test_each_fault_of_a_survey_is_found_at_its_line(survey):
    write_year(survey, 2022, distance=2950)
    (survey.folder / "records/survey_catches/2022.csv").unlink()
    sets, catches, factors = (
        f"records/{name}/x.csv" for name in ("survey_sets", "survey_catches", "gear_factors")
    )
    survey.write(
        sets, SETS + "trawl,2020,x,2002-08-01,deep,otter,900\ntrawl,2020,y,2020-08-01,dep,otter,900\n"
    )
    survey.write(
        catches,
        CATCHES + "trawl,2020,z,walleye,5,,\ntrawl,2020,2,walleye,5,6,\ntrawl,2020,3,walleye,1,,950\n",
    )
    survey.write(
        factors, "program,gear,first_date,last_date,factor\ntrawl,oter,,,2\ntrawl,,2021-01-01,2020-01-01,2\n"
    )
    assert check(survey)[0] == [
        ("catch_without_set", catches, 2),
        ("dates_reversed", factors, 3),
        ("effort_units", "records/survey_sets/2022.csv", 2),
        ("no_catches", "records/survey_sets/2022.csv", 2),
        ("sampled_over_count", catches, 3),
        ("unknown_gear", factors, 2),
        ("unknown_stratum", sets, 3),
        ("weight_without_fish", catches, 4),
        ("wrong_year", sets, 2),
    ]


def test_a_new_year_is_read_and_validated_alone_and_a_repeat_in_an_old_one_is_still_found(
    survey, monkeypatch
):
    monkeypatch.setattr(blocks, "BLOCK_ROWS", 15)
    assert check(survey)[0] == []
    write_year(survey, 2022)
    found, said = check(survey)
    assert found == []
    assert [line for line in said if "survey_sets" in line] == [
        "Read records/survey_sets/2022.csv: 10 rows",
        "Validating survey_sets: 10 rows",
    ]
    late = "records/survey_sets/late.csv"
    survey.write(late, SETS + "trawl,2021,3,2021-08-01,deep,otter,900\ntrawl,,4,2021-08-01,deep,otter,900\n")
    assert check(survey)[0] == [("duplicate_key", late, 2), ("missing_value", late, 3)]


def test_blocks_of_dated_rows_take_each_row_once_even_at_the_turn_of_a_year(
    project_at, tmp_path, monkeypatch
):
    monkeypatch.setattr(blocks, "BLOCK_ROWS", 2)
    project, file = project_at(tmp_path), "records/commercial_landings/all.csv"
    days = ["2019-12-31", "2019-12-31", "2020-01-01", "2020-12-31", "2021-01-01", ""]
    rows = "".join(f"gillnet,{day},{trip},walleye,-1\n" for trip, day in enumerate(days))
    project.write(file, "program,date,trip,species,landed_kg\n" + rows)
    found, said = check(project)
    assert found == [*(("below_minimum", file, line) for line in range(2, 8)), ("missing_value", file, 7)]
    assert [line.split()[2] for line in said if line.startswith("Validating c")] == ["3", "2", "1"]
