import numpy as np
import polars as pl
import pytest

from assessment.catch_at_age.fit import fit_stock
from percid.cli.main import main
from pipelines.errors import SettingsError
from pipelines.importing.draft import TABLES, Units
from pipelines.importing.lowestoft import translate
from pipelines.importing.lowestoft_files import read_surveys
from pipelines.importing.number_stream import Faults

YEARS, AGES = 25, np.arange(6)


def rows(values):
    return "".join(" ".join(f"{value:.6g}" for value in row) + "\n" for row in np.atleast_2d(values))


def table(values, code=1):
    return f"A simulated stock\n1 2\n2000 {1999 + YEARS}\n0 5\n{code}\n{rows(values)}"


@pytest.fixture
def simulated(tmp_path):
    """A folder in every layout, and the true SSB in kg."""
    random = np.random.default_rng(3)
    f = np.outer(0.5 + 0.3 * np.sin(np.arange(YEARS) / 3), [0.1, 0.5, 1, 1, 1, 1])
    z, n = f + 0.2, np.tile(1000 * np.exp(-0.5 * AGES), (YEARS, 1))
    for year in range(1, YEARS):
        alive = n[year - 1] * np.exp(-z[year - 1])
        n[year] = [1000 * random.lognormal(0, 0.5), *alive[:-2], alive[-2:].sum()]
    weights, maturity, effort = (
        0.3 + 0.5 * AGES,
        np.array([0, 0.2, 0.8, 1, 1, 1]),
        random.uniform(1, 9, (YEARS, 1)),
    )
    spring, young, patchy = (
        n * np.exp(-time * z) * random.lognormal(0, 0.1, n.shape) for time in (0.3, 0.8, 0.5)
    )
    spring[4], patchy[6, 2] = -1, -1
    files = {
        "CODCN.DAT": table(n * f / z * (1 - np.exp(-z)) * random.lognormal(0, 0.03, n.shape)),
        "CODCW.DAT": table(np.tile([*weights, 0], (YEARS, 1))),
        "CODSW.DAT": table(weights, 2),
        "CODNM.DAT": table(0.2, 3),
        "CODMO.DAT": table(maturity, 2),
        "CODPF.DAT": table(0.1, 3),
        "CODPM.DAT": table(np.full((YEARS, 1), 0.9), 5),
        "CODTUN.DAT": "Surveys\n103\n"
        f"Spring trawl\n2000 2024\n1 1 0.25 0.35\n1 4\n{rows(np.hstack([effort, effort * spring[:, 1:5]]))}"
        f"Young\n2001 2025\n1 1 0.8 0.8\n0 0\n{rows(np.c_[np.ones(YEARS), np.roll(young[:, 0], -1)])}"
        f"Patchy\n2000 2024\n1 1 0 1\n0 5\n{rows(np.column_stack([np.ones(YEARS), patchy]))}",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path, 1000 * (n * weights * maturity * np.exp(-0.1 * f - 0.9 * 0.2)).sum(axis=1)


def test_a_simulated_stock_is_recovered(simulated):
    folder, ssb_kg = simulated
    draft = translate(folder, "cod", Units())
    fit = fit_stock(draft.settings(), draft.records())
    assert fit.passed
    assert fit.estimates.yearly["ssb_kg"][0][:YEARS] == pytest.approx(ssb_kg, rel=0.12)
    assert draft.settings().surveys["young"].years_after_catch == 1
    assert draft.records().totals.filter(series="young")["year"].max() == 2025


def test_the_stock_is_recovered_with_gaps_in_its_catch_and_an_index_of_ssb(simulated):
    folder, ssb_kg = simulated
    lines = (folder / "CODCN.DAT").read_text(encoding="utf-8").splitlines()
    lines[5 + 10] = "-1 " * 6
    for year in (5, 15, 16):  # without its commonest ages
        lines[5 + year] = "{} NA -1 {} {} {}".format(*np.array(lines[5 + year].split())[[0, 3, 4, 5]])
    (folder / "CODCN.DAT").write_text("\n".join(lines), encoding="utf-8")
    eggs = np.c_[np.ones(YEARS), ssb_kg / 7 * np.random.default_rng(1).lognormal(0, 0.1, YEARS)]
    edit(folder, "CODTUN.DAT", "Patchy", f"Eggs\n2000 2024\n1 1 0 0\n-1 -1\n{rows(eggs)}Patchy")
    draft = translate(folder, "cod", Units())
    fit = fit_stock(draft.settings(), draft.records())
    assert fit.passed
    assert fit.estimates.yearly["ssb_kg"][0][:YEARS] == pytest.approx(ssb_kg, rel=0.12)
    assert draft.settings().surveys["eggs"].index_of == "ssb"
    assert any("no record in 2010" in note for note in draft.notes)


def test_spawning_shares_may_vary_by_age_and_year(simulated):
    shares = np.random.default_rng(2).uniform(0, 1, (YEARS, 6)).round(2)
    (simulated[0] / "CODPF.DAT").write_text(table(shares), encoding="utf-8")
    draft = translate(simulated[0], "cod", Units())
    assert draft.settings().spawning_time == "biology"
    assert draft.records().biology["f_before_spawning"].to_list() == shares.ravel().tolist()
    assert set(draft.records().biology["m_before_spawning"]) == {0.9}


def test_a_last_catch_row_with_no_record_ends_the_stock_a_year_sooner(simulated):
    path = simulated[0] / "CODCN.DAT"
    path.write_text(path.read_text(encoding="utf-8").rsplit("\n", 2)[0] + "\n" + "NA " * 6, encoding="utf-8")
    draft = translate(simulated[0], "cod", Units())
    assert draft.years[-1] == 2023
    assert [survey.years_after_catch for survey in draft.settings().surveys.values()] == [1, 2, 1]


@pytest.mark.parametrize(
    ("name", "old", "new", "said"),
    [
        ("CODCN.DAT", "2000 2024", "2000 2025", "line 30, catch numbers: there are 25 rows, .* for 26"),
        ("CODCN.DAT", "2000 2024", "2000 2023", "line 30, catch numbers: there are 25 rows, .* for 24"),
        ("CODCN.DAT", "0 5\n", "0 5000000\n", "line 4, last age: 5000000 must be"),
        ("CODCN.DAT", "\n1\n", "\n1\n1 ", "line 6, catch numbers: this row has 7 numbers, and should have 6"),
        ("CODTUN.DAT", "\n1 4\n", "\n1 5\n", "line 7, effort .* has 5 numbers, and should have 6"),
        ("CODTUN.DAT", "2001 2025", "2002 2025", "line 60, effort and catches of Young: there are 25 rows"),
        ("CODMO.DAT", "0.2", "0,2", "line 6, maturity: '0,2' is no number .write decimals with a point"),
        ("CODMO.DAT", "0.2", "20", "line 6, maturity: 20 is above 1"),
        ("CODNM.DAT", "0.2", "1e99", "line 6, natural mortality: 1e.99 is above 10"),
        ("CODTUN.DAT", "\n0 0\n1 ", "\n0 0\n1e-320 ", "line 36, effort .* is too near 0"),
        ("CODNM.DAT", "2000", "2002", "lacks year 2000"),
        ("CODNM.DAT", "\n3\n", "\n4\n", "line 5, layout code: 4 must be 1, 2, 3 or 5"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(simulated, name, old, new, said):
    path = simulated[0] / name
    path.write_text(path.read_text(encoding="utf-8").replace(old, new, 1), encoding="utf-8")
    with pytest.raises(SettingsError, match=f"{name}.*{said}"):
        translate(simulated[0], "cod", Units())


def edit(folder, name, old, new):
    text = (folder / name).read_text(encoding="utf-8")
    assert old in text
    (folder / name).write_text(text.replace(old, new, 1), encoding="utf-8")


def test_every_fault_of_every_file_is_listed_at_once(simulated):
    folder = simulated[0]
    edit(folder, "CODMO.DAT", "0.2 0.8", "20 o.8")
    edit(folder, "CODNM.DAT", "\n3\n", "\n4\n")
    edit(folder, "CODTUN.DAT", "2000 2024", "2000 2020")
    edit(folder, "CODTUN.DAT", "1 1 0 1\n", "1 1 0 12\n")
    (folder / "CODCW.DAT").unlink()
    with pytest.raises(SettingsError, match="for 6 faults") as refusal:
        translate(folder, "cod", Units())
    for said in ("no file of catch weights", "20 is above", "'o.8'", "layout", "Spring trawl", "Patchy: 12"):
        assert said in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("CODTUN.DAT", "103", "999"),
        ("CODTUN.DAT", "103", "102"),
        ("CODTUN.DAT", "103", ""),
        ("CODTUN.DAT", "103", "second line of a title"),
        ("CODTUN.DAT", "Young", "# Young"),
        ("CODTUN.DAT", "Young", "\n# a comment\n\n  Young"),
        ("CODTUN.DAT", " -1 ", " NA "),
        ("CODCN.DAT", "1 2\n", "\n"),
        ("CODCN.DAT", "stock\n", "stock\nof 25 years\n"),
        ("CODCN.DAT", "2000 2024", "2000\t2024  first and last year"),
        ("CODMO.DAT", "1 1 1\n", "1 1 1 1 1\nFrom the 2024 report\n"),
        ("CODMO.DAT", "0.8 1", "0.8\n1"),
        ("CODMO.DAT", "2000 2024\n0 5\n2\n0 0.2 0.8 1 1 1", "2000,2024\n0,5\n2\n0,0.2, 0.8,1,1,1,"),
        ("CODPM.DAT", "0.9\n0.9\n", "0.9\nNA\n"),
        ("CODCW.DAT", "0.3 0.8", "NA -1"),
    ],
)
def test_what_their_own_programs_read_gives_the_same_stock(simulated, name, old, new):
    before = translate(simulated[0], "cod", Units())
    edit(simulated[0], name, old, new)
    after = translate(simulated[0], "cod", Units())
    assert after.stock_file() == before.stock_file()
    assert all(after.frame(table).equals(before.frame(table)) for table in TABLES)


def test_a_survey_gives_its_declared_ages_with_na_as_missing(tmp_path):
    (tmp_path / "survey.dat").write_text(
        "Title\n999\n7e trawl\n2001 2002\n1 1 0 1\n1 3\n1 12.5 NA 3.1 7\n2 8 6 0 9\n"
        "Eggs\n2001 2002\n1 1 0 0\n-1 -1\n2 50\n1 -1\n",
        encoding="utf-8",
    )
    faults, notes = Faults(), []
    trawl, eggs = read_surveys(tmp_path / "survey.dat", faults, notes)
    np.testing.assert_equal(trawl.values, [[12.5, np.nan, 3.1], [4, 3, 0]])
    np.testing.assert_equal(eggs.values, [[25], [np.nan]])
    assert (trawl.name, eggs.ages, faults) == ("7e trawl", None, [])
    assert len(notes) == 1 and "wider than the declared ages" in notes[0]


@pytest.mark.parametrize("landed", [table(np.full((YEARS, 6), 5000)), "not a table"])
def test_an_unused_file_stops_nothing_and_an_option_names_any_file(simulated, landed):
    folder = simulated[0]
    before = translate(folder, "cod", Units())
    (folder / "lf.dat").write_text(landed, encoding="utf-8")
    (folder / "CODMO.DAT").rename(folder / "mo_raw.dat")
    with pytest.raises(SettingsError, match=r"give --file mo=mo_raw\.dat"):
        translate(folder, "cod", Units())
    after = translate(folder, "cod", Units(), ["mo=mo_raw.dat"])
    assert after.records().biology.equals(before.records().biology)
    assert not any("discarded" in note for note in after.notes)
    assert main(["import", "lowestoft", str(folder), str(folder / "cod"), "--file", "mo=mo_raw.dat"]) == 0


def test_a_survey_whose_plus_group_is_never_whole_is_left_out(simulated):
    text = "Surveys\n101\nOld fish\n2000 2001\n1 1 0 1\n5 6\n1 3 -1\n1 4 -1\n"
    (simulated[0] / "CODTUN.DAT").write_text(text, encoding="utf-8")
    assert any("Old fish is left out" in note for note in translate(simulated[0], "cod", Units()).notes)


def test_a_missing_or_doubled_file_is_named(simulated):
    folder = simulated[0]
    (folder / "CODMO.DAT").rename(folder / "natmor.txt")
    with pytest.raises(SettingsError, match="several files that could be the natural mortality"):
        translate(folder, "cod", Units())
    (folder / "natmor.txt").unlink()
    with pytest.raises(SettingsError, match="no file of maturity"):
        translate(folder, "cod", Units())


def test_every_public_stock_imports_unedited_and_validates(project_at, real_data, tmp_path):
    folders = sorted(
        path.parent for kind in ("sam", "lowestoft") for path in real_data.glob(f"{kind}/*/cn.dat")
    )
    assert len(folders) >= 12
    for folder in folders:
        unit = ["--weights", "kg"] if "tuna" in folder.name else []  # or they would pass for grams
        assert main(["import", "lowestoft", str(folder), str(tmp_path / "all"), *unit]) == 0
    findings = project_at(tmp_path / "all").findings()
    assert findings.filter(pl.col("severity") == "error", pl.col("waiver").is_null()).is_empty()
    assert not findings["message"].str.contains("write 0").any()


def test_gulf_of_maine_cod_follows_the_published_trend(real_data, project_at, tmp_path):
    source, project = real_data / "lowestoft" / "gomcod", project_at(tmp_path / "project")
    assert main(["import", "lowestoft", str(source), str(project.folder)]) == 0
    project.refresh()
    tonnes = np.array(project.values("select ssb_kg / 1000 from published.stock_summary order by year"))
    for model, ratios in (("ASAP", (0.85, 1.24)), ("SAM", (0.76, 1.35))):
        published = pl.read_csv(source / f"published_{model}_tab1.csv", infer_schema=False)
        ssb = published[: len(tonnes), 4].str.strip_chars().cast(float).to_numpy()
        assert np.corrcoef(np.log(tonnes), np.log(ssb))[0, 1] == pytest.approx(0.98, abs=0.005)
        assert (min(tonnes / ssb), max(tonnes / ssb)) == pytest.approx(ratios, abs=0.005)
    assert project.value("select tac from published.tac where stock = 'gomcod'") > 0
