import asyncio

import polars as pl
import pytest

from pipelines.refresh.checking import checked_inputs
from pipelines.release.releasing import name_release

FIRST_RAW_YEAR = 2020


def _as_raw_records(project):
    """Write the last years of a gill-net survey and of the age-0 trawl as sets that give the same indices."""
    path = project.folder / "records/annual_totals/simulated.csv"
    totals = pl.read_csv(path, infer_schema_length=None)
    moved = pl.col("series").is_in(["ontario_gillnet", "age0_trawl"]) & (pl.col("year") >= FIRST_RAW_YEAR)
    totals.filter(~moved).write_csv(path)
    path = project.folder / "records/annual_at_age/simulated.csv"
    at_age = pl.read_csv(path, infer_schema_length=None)
    at_age.filter(~moved).write_csv(path)
    shares = {
        (year, age): value
        for year, age, value in at_age.filter(moved)
        .select("year", "age", pl.col("value") / pl.col("value").sum().over("year"))
        .rows()
    }
    sets, catches = (
        ["program,year,sample,date,unit,latitude"],
        ["program,year,sample,species,life_stage,count"],
    )
    for series, year, total in totals.filter(moved).select("series", "year", "total").rows():
        for sample, unit, factor in (("a", "mu1", 1), ("b", "mu1", 2), ("c", "mu1", 0), ("d", "mu2", 50)):
            sets.append(f"{series},{year},{sample},{year}-09-01,{unit},41.9")
            stages = {0: 1} if series == "age0_trawl" else {age: shares[year, age] for age in range(2, 8)}
            catches += [
                f"{series},{year},{sample},Walleye,age_{age},{total * factor * share!r}"
                for age, share in stages.items()
                if factor
            ]
            catches.append(f"{series},{year},{sample},Smelt,,3")
    project.write("records/survey_sets/sets.csv", "\n".join(sets) + "\n")
    project.write("records/survey_catches/catches.csv", "\n".join(catches) + "\n")
    for heading, program in (("surveys", "ontario_gillnet"), ("recruit_surveys", "age0_trawl")):
        source = f'records = {{ kind = "survey", program = "{program}", unit = "MU1" }}\n'
        project.edit("stocks/walleye.toml", f"[{heading}.{program}]\n", f"[{heading}.{program}]\n{source}")


@pytest.fixture(scope="session")
def raw_once(cases, project_at, tmp_path_factory):
    """The walleye-plan case with two surveys partly in raw records, refreshed. Never change it."""
    project = project_at(cases / "walleye-plan").copy_to(tmp_path_factory.mktemp("raw") / "walleye")
    _as_raw_records(project)
    project.first = project.refresh()
    return project


@pytest.fixture
def raw(raw_once, tmp_path):
    return raw_once.copy_to(tmp_path / "raw")


@pytest.fixture(scope="session")
def inputs_of():
    """Gives what a refresh would fit and the release's id, without the time of fitting and publishing."""

    def inputs_of(project, year=None):
        with project.records() as (records, steps):
            file = records.project.stock_file("walleye")
            checked = asyncio.run(checked_inputs(records, steps, file, year))
            asyncio.run(steps.confirmed())
        inputs = checked.sound_inputs(file)
        return inputs, name_release(inputs, checked.findings)["release_id"]

    return inputs_of
