"""What an upgrade leaves of a project's releases, approvals and studies."""

import duckdb


def in_the_warehouse(project, sql):
    with duckdb.connect(project.folder / "warehouse" / "record.duckdb") as connection:
        connection.execute(sql)


def test_a_release_verifies_on_the_columns_that_it_had_and_on_all_of_those(refreshed):
    in_the_warehouse(refreshed, "ALTER TABLE rah DROP rah_se; DROP TABLE projection")
    assert refreshed.run("verify").code == 0

    in_the_warehouse(
        refreshed, "UPDATE rah SET rah_min = NULL; UPDATE tac SET tac = 9e6; DELETE FROM rah_at_age"
    )
    ran = refreshed.run("verify")
    assert ran.code == 1
    assert "stored as 9000000.0 and recomputed as 8647200.0" in ran.err
    assert "rah.rah_min differs" in ran.err
    assert "rah_at_age has 0 rows" in ran.err
