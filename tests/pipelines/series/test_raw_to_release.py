import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from pipelines.errors import HeldBackError

CATCHES, SETS, STOCK = (
    "records/survey_catches/catches.csv",
    "records/survey_sets/sets.csv",
    "stocks/walleye.toml",
)


def test_raw_records_give_the_known_answer_of_the_annual_ones(raw_once, cases):
    expected = json.loads((cases / "walleye-plan/expected.json").read_text(encoding="utf-8"))
    fits = expected["fits"][0] if isinstance(expected["fits"], list) else expected["fits"]
    assert raw_once.value("SELECT objective FROM fits") == pytest.approx(fits["objective"], abs=0.001)


def test_rows_and_totals_reconcile_from_file_to_model(raw_once):
    own = [
        line.split(",")
        for line in raw_once.read(CATCHES).splitlines()
        if re.match("ontario.*,[abc],Wall", line)
    ]
    amounts = "FROM reconciliation WHERE series = 'ontario_gillnet' AND quantity"
    assert raw_once.value(f"SELECT in_series {amounts} = 'rows of survey_catches'") == len(own)
    in_file = sum(float(cells[-1]) for cells in own)
    assert raw_once.value(f"SELECT sum(in_series) {amounts} = 'fish given ages'") == pytest.approx(in_file)
    given = "SELECT sum(total) FROM input_annual_totals WHERE series = 'ontario_gillnet' AND file IS NULL"
    assert raw_once.value(given) == pytest.approx(in_file / 3)


def test_lineage_reaches_the_very_lines(raw_once):
    manual = (Path(__file__).parents[3] / "docs/reference/raw-records.md").read_text(encoding="utf-8")
    [sql] = re.findall(r"```sql\n(.*?)```", manual, re.DOTALL)
    lines = raw_once.read(CATCHES).splitlines()
    found = [lines[row["line"] - 1] for row in raw_once.rows(sql) if row["file"] == CATCHES]
    assert found == [line for line in lines if re.match("age0_trawl,2025,[abc],Walleye", line)] != []
    explained = raw_once.run("explain", "walleye").out
    assert re.search(f"file {CATCHES}: lines 2-7, 9-14", explained), explained


def test_records_that_no_stock_reads_are_named(raw_once):
    assert "species smelt (24)" in raw_once.first.err
    assert raw_once.value("SELECT sum(rows) FROM record_use WHERE stocks IS NULL AND names LIKE '%mu2'") == 11


def test_verify_notices_a_lost_raw_file(raw):
    assert raw.run("verify").code == 0
    (
        raw.folder
        / "warehouse/sources"
        / raw.value(f"SELECT file_hash FROM source_files WHERE file = '{SETS}'")
    ).unlink()
    ran = raw.run("verify")
    assert ran.code == 1
    assert SETS in ran.out + ran.err


def test_an_unchanged_refresh_derives_nothing_and_loads_nothing_heavy(raw):
    script = (
        "import sys; from percid.cli.main import main; code = main(sys.argv[1:]); "
        "print(code, {'dagster', 'great_expectations', 'numba', 'scipy'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, "refresh", raw.folder]
    ran = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    assert ran.stdout.splitlines()[-1] == "0 set()"
    assert "making" not in ran.stderr


def test_a_fault_holds_the_stock_only_if_it_reads_that_row(raw, inputs_of):
    raw.edit(CATCHES, "2024,a,Smelt,,3", "2024,a,Smelt,,-3")
    raw.edit(CATCHES, "2024,d,Walleye,age_2,", "2024,d,Walleye,age_2,-")
    ran = raw.run("refresh")
    assert raw.value("SELECT outcome FROM status") == "unchanged"
    assert ran.code == 1
    assert "survey_indices: held" in ran.err
    line = raw.edit(CATCHES, "2024,a,Walleye,age_2,", "2024,a,Waleye,age_2,")
    raw.write("percid.toml", "[bounds]\nlatitude = [41, 43]\n")
    other = raw.edit(SETS, "2023-09-01,mu1,41.9", "2023-09-01,mu1,14.9")
    with pytest.raises(HeldBackError) as held:
        inputs_of(raw)
    reason = str(held.value)
    assert f"line {line}: error [misspelt_name] species 'waleye'" in reason
    assert f"line {other}: error [out_of_bounds]" in reason
    assert "below_minimum" not in reason


def test_an_earlier_year_sees_no_later_row(raw, inputs_of):
    inputs, release_id = inputs_of(raw, 2023)
    assert inputs.derivation["series_rows"]["year"].max() == 2023
    raw.edit(CATCHES, "2024,a,Walleye,age_2,", "2024,a,Walleye,age_2,-")
    raw.edit(CATCHES, "2025,a,Walleye,age_2,", "2025,a,Walleye,age_2,99")
    assert inputs_of(raw, 2023)[1] == release_id


def test_a_year_from_both_kinds_of_record_needs_the_stock_file_to_choose(raw, inputs_of):
    raw.write("records/annual_totals/more.csv", "stock,series,year,total\nwalleye,age0_trawl,2022,20\n")
    assert "[two_sources] age0_trawl has both annual and raw records for 2022" in raw.run("check").out
    raw.edit(STOCK, '"age0_trawl", unit', '"age0_trawl", prefer = "annual", unit')
    inputs, where = inputs_of(raw)[0], {"series": "age0_trawl", "year": 2022}
    assert inputs.rows["annual_totals"].filter(**where)["total"].item() == 20
    assert inputs.derivation["series_totals"].filter(**where)["in_model"].item() is False


def test_a_name_that_no_record_has_is_not_an_empty_series(raw):
    raw.edit(STOCK, 'program = "age0_trawl"', 'program = "age0_trwal"')
    assert "no row of survey_sets has the program 'age0_trwal'; did you mean" in raw.run("check").err
