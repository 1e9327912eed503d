"""`percid map` on tables as agencies keep them: once filled in, its entries give the right rows."""

import tomllib

import pytest

from pipelines.errors import SettingsError
from pipelines.mapping.headings import parse
from pipelines.mapping.report import map_file
from pipelines.reading.extracts import read_extract
from pipelines.reading.options import Extract
from quality.findings import blocking
from warehouse.catalog import tables_of


@pytest.fixture
def mapped(tmp_path):
    def entries(text, name="data.csv", table=None, encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return tomllib.loads("\n".join(map_file(tmp_path / name, table).entries))["extracts"]

    return entries


def first_row(entry, text):
    """With every name filled in as x. A unit that is left to fill in fails."""
    named = {key: "x" if value == "FILL IN" else value for key, value in entry.get("constants", {}).items()}
    codes = {
        name: {code: code if meaning == "FILL IN" else meaning for code, meaning in own.items()}
        for name, own in entry.get("codes", {}).items()
    }
    extract = Extract(**entry | {"constants": named, "codes": codes})
    rows, findings, _ = read_extract(
        text.encode(), entry["file"], tables_of("record")[entry["table"]], extract
    )
    assert blocking(findings)["message"].to_list() == []
    return rows.row(0, named=True)


@pytest.mark.parametrize(
    ("text", "table", "expected"),
    [
        ("YR,CPUE\n2020,1.5\n2021,2.5\n", "annual_totals", {"year": 2020, "total": 1.5}),
        (
            "Year,Harvest (1000 kg),Effort\n2020,2,7\n2021,3,8\n",
            "annual_totals",
            {"total": 2000, "effort": 7},
        ),
        (
            "Landings (x 1,000 kg)\n\nYear;MU1;MU2;Total\n2020;1,5;2;3,5\n",
            "annual_totals",
            {"series": "mu1", "total": 1500},
        ),
        (
            "Effort\nfleet,2019,2020,2021\ngill,5,6,7\ntrap,1,2,3\n",
            "annual_totals",
            {"series": "gill", "year": 2019, "effort": 5},
        ),
        (
            '"","X1","X2","X3."\n"2020",9,4,1\n"2021",8,5,2\n',
            "annual_at_age",
            {"year": 2020, "age": 1, "value": 9},
        ),
        ("Catch at age (thousands)\nyear 1 2 3\n2020 9 4 1\n2021 8 5 2\n", "annual_at_age", {"value": 9000}),
        (
            "age\t2020\t2021\n1\t9\t8\n2\t4\t5\n3+\t1\t1\n",
            "annual_at_age",
            {"year": 2020, "age": 1, "value": 9},
        ),
        (
            "Mean weight (g)\nYear,Age 1,Age 2,Age 3\n2020,90,400,800\n",
            "biology",
            {"age": 1, "weight_kg": 0.09},
        ),
        ("year,1,2,3\n2020,0,0.5,1\n2021,0.1,0.6,1\n", "biology", {"maturity": 0}),
        ("year,age,mean_wt_g,pct\n2020,2,500,1\n2020,3,900,2\n", "biology", {"weight_kg": 0.5}),
        ("Year,Quota (million fish)\n2020,2.5\n", "quotas", {"tac": 2.5e6}),
        (
            "Year,SPC,TLEN (cm),RWT (kg),SEX\n2020,334,50,1.2,F\n",
            "fish",
            {"species": "walleye", "total_length_mm": 500, "weight_g": 1200, "sex": "female"},
        ),
        (
            "SAM,YR,SPC,CATCNT\n1,2020,331,12\n",
            "survey_catches",
            {"sample": "1", "species": "yellow_perch", "count": 12},
        ),
        ("Tow,Date,Depth (ft)\n1,2020-10-04,100\n", "survey_sets", {"year": 2020, "depth_m": 30.48}),
        (
            "Date,Licence,Gear,Species,Catch (kg)\n2020-05-01,L7,gill,walleye,80\n",
            "commercial_landings",
            {"trip": "l7", "landed_kg": 80},
        ),
        (
            "Date,License,Walleye (kg),Yellow Perch (kg)\n2020-05-01,L7,80,9\n",
            "commercial_landings",
            {"species": "walleye", "landed_kg": 80},
        ),
        ("Year,Date,Station,Walleye,Shad,Total\n2020,2020-08-13,1,4,5,9\n", "survey_sets", {"site": "1"}),
        ("date,landings_kg\n5/15/20,4\n6/15/20,5\n", "annual_totals", {"year": 2020, "total": 9}),
        ("Year,Month,Pounds\n2020,May,100\n2020,June,100\n", "annual_totals", {"total": 90.718474}),
        ("Age,2021,2020\n2,9,8\n3,4,5\n", "annual_at_age", {"year": 2021, "age": 2, "value": 9}),
        ("Year,2,3+\n2020,9,4\n", "annual_at_age", {"age": 2, "value": 9}),
        ("Year,N_age_1,N_age_2,N_age_3\n2020,9,4,1\n", "annual_at_age", {"age": 1, "value": 9}),
        ("Year,2,3\n2020,9,4\nNote: numbers are in thousands.\n", "annual_at_age", {"value": 9000}),
        (
            "At age\nYear,Catch,,,Weight (g)\n,2,3,4,2,3,4\n2020,9,4,1,50,80,90\n",
            "annual_at_age",
            {"value": 9},
        ),
        ("year4,taxon,sampletype,tl_mm\n2020,WALLEYE,x,500\n", "fish", {"species": "walleye", "year": 2020}),
    ],
)
def test_the_table_shape_and_stated_unit_are_found(mapped, text, table, expected):
    entry = mapped(text)[0]
    assert entry["table"] == table
    row = first_row(entry, text)
    assert {name: row[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("year,species,TL\n2020,walleye,500\n", "total_length_mm"),
        ("year,harvest\n2020,500\n", "total"),
        ("year,harvest (tons)\n2020,500\n", "total"),
        ("Harvest in pounds\nyear,harvest (thousands)\n2020,500\n", "total"),
        ("Thousand Islands harvest\nyear,ObsT,ObsG\n2020,500,7\n", "total"),
        ("year,100,150,200\n2020,5,6,7\n", "length_cm"),
        ("year,100-109,110-119,120-129,130+\n2020,5,6,7,1\n", "length_cm"),
    ],
)
def test_a_unit_that_is_not_plainly_stated_is_left_to_fill_in(mapped, text, column):
    assert mapped(text)[0]["units"][column] == "FILL IN"


@pytest.mark.parametrize(
    ("heading", "stem", "unit"),
    [
        ("Length in cm", "length", "cm"),
        ("TL_in", "tl", "in"),
        ("ontario_klb", "ontario", "thousand lb"),
        ("MeanWtKg", "meanwt", "kg"),
        ("Catch ('000s)", "catch", "thousands"),
    ],
)
def test_a_heading_gives_its_whole_unit(heading, stem, unit):
    assert parse(heading) == (stem, unit)


def test_a_sum_is_no_series_whatever_its_heading_and_effort_is_kept_apart(mapped):
    [entry] = mapped("year,a,b,both\n2020,1,2,3\n2021,2,2,4\n2022,5,2,7\n")
    assert list(entry["codes"]["series"]) == ["a", "b"]
    [entry] = mapped("year,a,b,total\n2020,900,1,901\n2021,800,1,801\n2022,700,1,701\n")
    assert list(entry["codes"]["series"]) == ["a", "b"]
    entries = mapped("year,OH catch,OH effort,MI catch,MI effort\n2020,1,20,3,70\n")
    assert [(each["across"]["cells"], *each["codes"]["series"]) for each in entries] == [
        ("total", "OH catch", "MI catch"),
        ("effort", "OH effort", "MI effort"),
    ]
    [entry] = mapped("year,MI,OH,U.S. Total,ON\n2020,10,,10,7\n2021,20,30,50,90\n")
    assert list(entry["codes"]["series"]) == ["MI", "OH", "ON"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "year,OH catch (kg),OH effort,MI catch (kg),MI effort\n2020,1,20,3,70\n",
            {"total": 1, "effort": 20},
        ),
        (
            "Date,Party,Anglers,Hours,Complete,WAE_Kept,WAE_Rel\n2020-05-13,1,2,4,Y,5,3\n",
            {"hours": 4, "kept": 5, "released": 3},
        ),
    ],
)
def test_entries_that_share_a_sheet_do_not_take_each_others_columns_for_slips(mapped, text, expected):
    rows = [first_row(entry, text) for entry in mapped(text)]
    assert {name: row[name] for name, row in zip(expected, rows, strict=True)} == expected


def test_a_year_class_is_not_taken_for_the_year(mapped):
    assert mapped("Year class,2,3,4\n2020,9,4,1\n")[0]["columns"] == {"year": "FILL IN"}


def test_an_index_is_never_added_up_and_an_ambiguous_date_is_asked_about(mapped):
    assert "combine" not in mapped("year,month,cpue\n2020,5,1.5\n2020,6,2.5\n")[0]
    assert mapped("set,year,date\n1,2020,4/5/2020\n")[0]["date_order"] == "FILL IN"


def test_any_heading_stays_text_in_the_toml(mapped):
    odd = 'a "b"\n[[waivers]] \\ \u00e9'
    quoted = odd.replace('"', '""')
    [entry] = mapped(f'year,"{quoted}",c\n2020,1,5\n', encoding="utf-16")
    assert list(entry["codes"]["series"]) == [odd, "c"]


def test_the_table_can_be_chosen(mapped):
    [entry] = mapped("year,1,2,3\n2020,9,4,1\n", table="biology")
    assert entry["across"] == {"headings": "age", "cells": "weight_kg"}
    for table in tables_of("record"):  # however unlikely
        assert mapped("year,a,b\n2020,9,4\n", table=table)[0]["table"] == table
        assert mapped("year,1,2,3\n2020,9,4,1\n", table=table)[0]["table"] == table


@pytest.mark.parametrize(
    ("text", "table", "words"),
    [
        ("", None, "is empty"),
        ("year,total\n", None, "but no rows"),
        ("2020,5,9\n2021,6,1\n", None, "no row of headings"),
        ("name,phone\nAnn,x\n", None, "fits no table. Its headings are: name, phone"),
        ("Ohio\nyear,2,3\n2020,5,9\nOntario\nyear,2,3\n2020,6,1\n", None, "second table at line 5"),
        ("year,total\n2020,1\n", "annual_total", "did you mean 'annual_totals'"),
    ],
)
def test_a_file_that_gives_no_entry_says_why(mapped, text, table, words):
    with pytest.raises(SettingsError, match=words):
        mapped(text, table=table)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("walleye-commercial-landings.csv", {"year": 1985, "total": 5443e3 * 0.45359237}),
        ("walleye-tac-history.csv", {"year": 2007, "tac": 5.36e6}),
        ("usgs-erie-trawl/WB_Effort.csv", {"sample": "101", "depth_m": 5.1816}),
        ("usgs-erie-trawl/WB_CatchHA.csv", {"sample": "106", "life_stage": "age_1"}),
        ("usgs-erie-trawl/WB_LengthWeight.csv", {"sample": "117", "total_length_mm": 284, "weight_g": 298}),
    ],
)
def test_real_files_need_only_names(real_data, mapped, name, expected):
    text = (real_data / name).read_text(encoding="utf-8")
    row = first_row(mapped(text)[0], text)
    assert {column: row[column] for column in expected} == pytest.approx(expected)
