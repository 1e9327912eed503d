import re

import polars as pl
import pytest

from assessment.simulation.lake_michigan import STOCK_FILE, simulate_perch


def test_a_length_stock_is_published_and_verified(project_at, tmp_path):
    project, truth = project_at(tmp_path), simulate_perch(None)
    steady = re.sub(r"\w+_drift = .*\n", "", STOCK_FILE)
    project.write("stocks/perch.toml", steady.replace('"random_walk", sd = 0.25', '"constant"'))
    for name, rows in truth.records.items():
        if rows.height:
            project.write(
                f"records/{name}/simulated.csv", rows.with_columns(stock=pl.lit("perch")).write_csv()
            )
    project.refresh()

    assert project.values("select ssb_kg from stock_summary order by year") == pytest.approx(
        truth.ssb_kg, rel=0.03
    )
    [rah] = project.rows("select * from rah")
    assert rah["quota_year"] == 2003
    assert 0 < rah["rah_min"] < rah["rah_mean"] == project.value("select tac from tac")
    assert project.value("select count(*) from stock_by_sex") == truth.numbers.size
    assert "records/annual_at_length/simulated.csv" in project.values("select source from lineage")
    verified = project.run("verify")
    assert (verified.code, "reproduced" in verified.out) == (0, True)
