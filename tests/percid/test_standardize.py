"""`percid standardize`, on files as people save them."""

import io
import json

import polars as pl
import pytest
from pytest import approx

FORMULA = "cpe ~ year * basin + gear + depth_m + (1 | station) + (1 | year:week)"


@pytest.fixture(scope="module")
def case(cases):
    return cases / "trawl-families"


@pytest.fixture(scope="module")
def standardize(project_at):
    def standardize(path, *more, formula=FORMULA, index="year,basin"):
        return project_at(path).run("standardize", "--formula", formula, "--index", index, *more)

    return standardize


@pytest.fixture(scope="module")
def clean(standardize, case):
    return standardize(case / "tows.csv", "--family", "delta-lognormal", "--format", "csv")


@pytest.fixture
def edited(case, tmp_path):
    def edited(line, column, value):
        tows = pl.read_csv(case / "tows.csv", infer_schema=False)
        tows[line - 2, column] = value
        tows.write_csv(tmp_path / "edited.csv")
        return tmp_path / "edited.csv"

    return edited


def test_csv_has_the_index_columns_then_index_and_log_se(clean, case):
    printed = pl.read_csv(io.StringIO(clean.out))
    expected = json.loads((case / "expected.json").read_text(encoding="utf-8"))["answers"][0]
    assert clean.code == 0 and printed.columns[:4] == ["year", "basin", "index", "log_se"]
    assert printed["index"].to_list() == approx(expected["index"], rel=1e-3)


def test_files_as_people_save_them_give_the_same_index(standardize, clean, case, tmp_path):
    tows = pl.read_csv(case / "tows.csv").rename({"year": "Year", "depth_m": "Depth (m)"})
    text = "Relevé au chalut\r\n\r\n" + tows.write_csv(
        separator=";", decimal_comma=True, line_terminator="\r\n"
    )
    (tmp_path / "french.csv").write_bytes(text.encode("windows-1252"))
    (tmp_path / "unicode.txt").write_bytes(tows.write_csv(separator="\t").encode("utf-16"))
    tows.write_excel(tmp_path / "book.xlsx")
    tows.cast({"Year": float}).write_parquet(tmp_path / "tows.parquet")
    for path in tmp_path.iterdir():
        assert standardize(path, "--format", "csv").out == clean.out, path.name


def test_columns_may_have_the_names_of_the_output_or_the_reader(standardize, clean, case, tmp_path):
    names = {"basin": "area", "gear": "index", "station": "line", "week": "sheet", "depth_m": "key"}
    pl.read_csv(case / "tows.csv").rename(names).write_csv(tmp_path / "names.csv")
    formula = FORMULA
    for old, new in names.items():
        formula = formula.replace(old, new)
    ran = standardize(tmp_path / "names.csv", "--format", "json", formula=formula, index="year,area")
    expected = pl.read_csv(io.StringIO(clean.out))["index"].to_list()
    assert [row["index"] for row in json.loads(ran.out)] == approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("depth_m", "12 ft", "line 9: depth_m is '12 ft', which is not a number"),
        (
            "depth_m",
            "-999",
            "line 9: depth_m is '-999', which looks like a mark for a missing value; see --missing",
        ),
        ("cpe", "-3", "line 9: cpe is negative"),
    ],
)
def test_a_bad_cell_is_named(standardize, edited, column, value, message):
    ran = standardize(edited(9, column, value))
    assert (ran.code, ran.out) == (1, "")
    assert "edited.csv" in ran.err and message in ran.err and "[[files]]" not in ran.err


def test_missing_values_are_counted(standardize, edited):
    ran = standardize(
        edited(9, "depth_m", "-999"), "--missing=-999", "--show", "covariates", "--format", "json"
    )
    assert ran.code == 0 and "1 of 432 sets were left out: 1 lack depth_m" in ran.err
    assert {row["covariate"]: row["sets_missing"] for row in json.loads(ran.out)}["depth_m"] == 1


def test_a_level_stays_text_in_a_spreadsheet(standardize, edited):
    ran = standardize(edited(2, "gear", "=1+1"), "--format", "csv", formula="cpe ~ gear", index="gear")
    assert ran.out.splitlines()[1].startswith("'=1+1,")


def test_an_index_that_cannot_be_made_is_held_back(standardize, case):
    ran = standardize(case / "tows.csv", formula="cpe ~ basin + factor(station)", index="basin")
    assert ran.code == 1 and "not estimable" in ran.out and "no index for central" in ran.err


@pytest.mark.parametrize(
    ("formula", "more", "message"),
    [
        ("cpe ~ year + depht_m", (), "is it 'depth_m'?"),
        ("cpe ~ year + (depth_m | station)", (), "must be intercepts"),
        ("cpe ~ gear", (), "year is an index column"),
        ("cpe ~ year", ("--threshold", "-1"), "--threshold"),
        ("cpe ~ year + gear", ("--reference", "gear"), "COLUMN=LEVEL"),
        ("cpe ~ year", ("--encoding", "klingon"), "no encoding"),
    ],
)
def test_a_wrong_call_is_explained(standardize, case, formula, more, message):
    ran = standardize(case / "tows.csv", *more, formula=formula, index="year")
    assert (ran.code, ran.out) == (2, "") and message in ran.err
