import io

import polars as pl
import pytest

from percid.cli.commands.fit import parse_change

STOCK = "stocks/walleye.toml"


def test_a_draft_needs_no_refresh_publishes_nothing_and_gives_what_a_refresh_would(walleye):
    ran = walleye.run_apart("fit", "walleye", "--set", "natural_mortality=0.28", "--format", "csv")
    assert ran.code == 0, ran.err
    assert "Nothing was published" in ran.err
    assert not (walleye.folder / "published").exists()

    walleye.edit(STOCK, "natural_mortality = 0.32", "natural_mortality = 0.28")
    walleye.refresh()
    [draft], [published] = pl.read_csv(io.StringIO(ran.out)).to_dicts(), walleye.rows("FROM rah")
    del published["release_id"]
    assert list(draft) == list(published)
    assert draft == {
        name: pytest.approx(value, rel=1e-9) if isinstance(value, float) else value
        for name, value in published.items()
    }
    assert draft["rah_mean"] != pytest.approx(12_654_245, rel=0.01)


def test_a_draft_reads_todays_files_and_leaves_the_release_alone(refreshed):
    before = (refreshed.folder / "published/percid.duckdb").read_bytes()
    refreshed.edit("records/quotas/simulated.csv", "7206000", "7000000")
    assert "7,700,000" in refreshed.run("fit", "walleye", "--set", "harvest.max_change=0.1").out
    assert '"quota_year": 2024' in refreshed.run("fit", "walleye", "--year", 2023, "--format", "json").out
    assert "ssb_kg" in refreshed.run("fit", "walleye", "--set", "remove=['harvest']").out
    assert (refreshed.folder / "published/percid.duckdb").read_bytes() == before
    refreshed.edit("records/quotas/simulated.csv", "7000000", "7206000")
    assert "unchanged" in refreshed.refresh().out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["waleye"], "'walleye'"),
        (["walleye", "--set", "natural_mortalty=0.3"], "did you mean 'natural_mortality'"),
        (["walleye", "--set", "natural_mortality"], "KEY=VALUE"),
        (["walleye", "--set", "natural_mortality=-1"], "natural_mortality"),
        (["walleye", "--year", 2030], "end in 2025"),
    ],
)
def test_a_wrong_call_exits_2(refreshed, arguments, words):
    ran = refreshed.run("fit", *arguments)
    assert (ran.code, ran.out) == (2, "")
    assert words in ran.err


def test_faulty_records_give_no_draft(refreshed):
    line = refreshed.edit("records/annual_totals/simulated.csv", ",4689346", ",-4689346")
    ran = refreshed.run("fit", "walleye")
    assert (ran.code, ran.out) == (1, "")
    assert f"line {line}: error [below_minimum]" in ran.err


def test_a_change_is_a_line_of_the_stock_file_whose_words_need_no_quotes():
    assert parse_change("fit.method=marginal") == {"fit": {"method": "marginal"}}
    assert parse_change("ages = [2, 6]") == {"ages": [2, 6]}
    assert parse_change('harvest.rule={form="constant_f", f=0.2}') == {
        "harvest": {"rule": {"form": "constant_f", "f": 0.2}}
    }
