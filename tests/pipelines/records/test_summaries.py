"""Rules that compare all years work from a stored summary of each block of years."""

import numpy as np

from pipelines.records import blocks, validating


def write_catches(project, year, seed, first_count=20):
    counts = [first_count, *np.random.default_rng(seed).integers(1, 60, 39)]
    rows = "".join(f"trawl,{year},{number},walleye,{count}\n" for number, count in enumerate(counts))
    project.write(f"records/survey_catches/{year}.csv", "program,year,sample,species,count\n" + rows)


def found_across_years(project):
    with project.records() as (records, _):
        found = records.findings.select("rule", "file", "line").rows()
    return sorted(each for each in found if each[0] in ("copied_year", "lone_value"))


def test_a_new_year_is_summarized_alone_and_compared_with_all_the_others(project_at, tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_ROWS", 40)
    project, folder = project_at(tmp_path), "records/survey_catches"
    write_catches(project, 2020, seed=0)
    write_catches(project, 2021, seed=1, first_count=9000)
    assert found_across_years(project) == [("lone_value", f"{folder}/2021.csv", 2)]

    summarized, summarize = [], validating.summarize_block

    def summarize_block(name: str, rows: dict) -> dict:
        summarized.extend(rows["survey_catches"]["year"].unique())
        return summarize(name, rows)

    summarize_block.__module__ = summarize.__module__  # so that the keys stay the same
    monkeypatch.setattr(validating, "summarize_block", summarize_block)
    write_catches(project, 2022, seed=0)
    write_catches(project, 2023, seed=3, first_count=8000)  # beside which 9,000 is no longer alone
    assert found_across_years(project) == [("copied_year", f"{folder}/2022.csv", 2)]
    assert summarized == [2022, 2023]
