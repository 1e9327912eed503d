"""The walleye case with its last years rewritten as raw records, which must lead to the same advice."""

import json
from datetime import date

import polars as pl
import pytest

from assessment.errors import AssessmentError
from assessment.settings.sources.fisheries import CommercialSource
from pipelines.series.contract import Raw
from pipelines.series.kinds import commercial
from tests.raw_rows import rows_of

YEARS = (2024, 2025)
POUND = 0.45359237
SOURCES = {
    "ontario_commercial": '{ kind = "commercial", program = "Ontario", unit = 1 }',
    "ohio_sport": '[{ kind = "creel", program = "ohio" }, '
    '{ kind = "charter", program = "boats", fish_program = "ohio" }]',
}
IN_POUNDS = """
[[files]]
table = "commercial_landings"
units = { landed_kg = "lb" }
"""


def take_out(project, table, series=None):
    """Remove these years from an annual table, and return their rows."""
    path = project.folder / "records" / table / "simulated.csv"
    rows = pl.read_csv(path, infer_schema_length=None)
    taken = pl.col("year").is_in(YEARS) & (pl.col("series").is_in(series) if series else True)
    rows.filter(~taken).write_csv(path)
    return rows.filter(taken)


def tallies(at_age, **columns):
    return [
        {"fish_id": age, "age": age, "count": round(count), "weight_g": 1000 * kg} | columns
        for age, count, kg in at_age.select("age", "value", "weight_kg").rows()
        if count
    ]


def commercial_year(day, total, effort, at_age):
    fish = tallies(at_age, source="commercial", program="ontario", date=day, unit=1)
    mean_kg = sum(each["count"] * each["weight_g"] for each in fish) / at_age["value"].sum() / 1000
    trip = {"program": "Ontario", "date": day, "unit": 1, "target_species": "Walleye", "effort": effort / 2}
    landed = {"species": "Walleye", "landed_kg": total * mean_kg / 2 / POUND}
    landings = [
        {**trip, **landed, "trip": "a"},
        {**trip, **landed, "trip": "a", "species": "White Bass"},
        {**trip, **landed, "trip": "b"},
        {**trip, **landed, "trip": "c", "unit": 4},
    ]
    return {"commercial_landings": landings, "fish": fish}


def sport_year(day, total, effort, at_age):
    """Charters take a tenth. The creel's 100 days of 10 hours are all alike."""
    shifts = [{"program": "ohio", "date": day.replace(day=each)} for each in (1, 2)]
    design = {"program": "ohio", "year": day.year}
    charter = {"program": "boats", "date": day, "trip": "a", "angler_hours": effort / 10, "kept": total / 10}
    return {
        "creel_strata": [design | {"method": "roving", "days": 100, "period_hours": 10}],
        "creel_counts": [shift | {"anglers": 0.9 * effort / 1000} for shift in shifts],
        "creel_interviews": [
            shift | {"interview": name, "anglers": 2, "hours": 3, "completed": "no"}
            for name, shift in enumerate(shifts)
        ],
        "creel_catches": [
            design | {"interview": name, "species": "walleye", "kept": 6 * total / effort} for name in (0, 1)
        ],
        "charter_reports": [charter | {"species": "walleye"}],
        "fish": tallies(at_age, source="creel", program="ohio", date=day),
    }


def biology_year(day, biology):
    survey = {"source": "survey", "program": "nets", "date": day}
    return [
        survey
        | {"fish_id": f"{age}{mature}", "age": age, "weight_g": kg * 1000, "mature": mature, "count": count}
        for age, kg, share in biology.select("age", "weight_kg", "maturity").rows()
        for mature, count in ((True, round(100 * share)), (False, round(100 - 100 * share)))
        if count
    ]


@pytest.fixture(scope="module")
def raw_walleye(cases, project_at, tmp_path_factory):
    project = project_at(cases / "walleye-plan").copy_to(tmp_path_factory.mktemp("raw") / "walleye")
    totals, at_age = (take_out(project, table, list(SOURCES)) for table in ("annual_totals", "annual_at_age"))
    biology = take_out(project, "biology")
    at_age = at_age.join(biology, on=["year", "age"])
    for year in YEARS:
        day = date(year, 6, 1)
        tables = {"fish": biology_year(day, biology.filter(year=year))}
        for series, make in zip(SOURCES, (commercial_year, sport_year), strict=True):
            total, effort = totals.filter(series=series, year=year).select("total", "effort").row(0)
            for name, rows in make(day, total, effort, at_age.filter(series=series, year=year)).items():
                tables.setdefault(name, []).extend(rows)
        tables["fish"] = [
            each | {"species": "walleye", "fish_id": str(each["fish_id"])} for each in tables["fish"]
        ]
        for name, rows in tables.items():
            project.write(f"records/{name}/{year}.csv", pl.DataFrame(rows).write_csv())
    for series, source in SOURCES.items():
        project.edit(
            "stocks/walleye.toml", f"[fleets.{series}]\n", f"[fleets.{series}]\nrecords = {source}\n"
        )
    project.edit(
        "stocks/walleye.toml", "[harvest]", '[[biology_records]]\nkind = "fish"\nprogram = "nets"\n[harvest]'
    )
    project.write("percid.toml", IN_POUNDS)
    project.refresh()
    return project


def test_raw_records_give_the_fit_and_advice_of_the_annual_ones(raw_walleye):
    expected = json.loads(raw_walleye.read("expected.json"))
    assert raw_walleye.value("SELECT objective FROM fits") == pytest.approx(
        expected["fits"]["objective"], abs=0.001
    )
    assert raw_walleye.value("SELECT rah_mean FROM rah") == pytest.approx(
        expected["rah"]["rah_mean"], rel=0.001
    )


def test_the_kilograms_in_the_files_are_those_behind_the_numbers_at_age(raw_walleye):
    for year in YEARS:
        landings = pl.read_csv(raw_walleye.folder / f"records/commercial_landings/{year}.csv")
        kg = landings.filter(species="Walleye", unit=1)["landed_kg"].sum() * POUND
        where = f"WHERE series = 'ontario_commercial' AND year = {year}"
        for query in (
            "SELECT sum(value * weight_kg) FROM input_annual_at_age",
            "SELECT harvest_kg FROM fishery_totals",
            "SELECT sum(harvest_kg) FROM fishery_strata",
        ):
            assert raw_walleye.value(f"{query} {where}") == pytest.approx(kg, rel=1e-9)


def derive(landings, units=(), **options):
    fish = {"age": [1, 2, 9], "weight_g": [100, 500, 2000], "count": [10, 10, 5]}
    usual = {"program": "p", "date": date(2020, 6, 1), "species": "walleye"}
    rows = {
        "commercial_landings": rows_of("commercial_landings", landings, **usual),
        "fish": rows_of("fish", fish, source="commercial", **usual),
    }
    raw = Raw(rows, "walleye", (2, 4), needs_ages=True, **options)
    return commercial.derive(CommercialSource(kind="commercial", program="p", unit=units), raw)


def test_young_fish_leave_the_total_and_old_ones_join_the_plus_group():
    derived = derive({"landed_kg": [160]}, unit="kg", sample_size=20)
    assert derived.totals.select("total", "sample_size").row(0) == pytest.approx((150, 20))
    assert derived.at_age.select("age", "value", "weight_kg").rows() == [
        (2, 100, 0.5),
        (3, 0, None),
        (4, 50, 2),
    ]
    assert derived.notes.filter(rule="outside_ages")["amount"].item() == pytest.approx(10)
    assert derived.balances.select("in_records", "in_series").row(0) == pytest.approx((160, 160))
    assert derive({"landed_kg": [160]}, counted_ages=(2, 4)).totals["total"].item() == pytest.approx(100)


@pytest.mark.parametrize(
    ("species", "message"),
    [("white_bass", "has no walleye in 2021"), ("walleye", "2021 cannot be given in fish")],
)
def test_a_year_without_the_species_or_without_samples_is_not_a_catch_of_zero(species, message):
    days = [date(2020, 6, 1), date(2021, 6, 1)]
    with pytest.raises(AssessmentError, match=message):
        derive({"date": days, "species": ["walleye", species], "landed_kg": [1, 1]})


def test_a_landing_with_no_unit_is_neither_in_nor_out_of_a_choice_of_units():
    with pytest.raises(AssessmentError, match=r"line 3 \(the first of 1\): unit is blank"):
        derive({"unit": ["1", None], "landed_kg": [1, 1]}, units=[1])


def test_a_chosen_unit_with_no_landings_in_a_year_is_noted():
    notes = derive({"unit": ["1"], "landed_kg": [1]}, units=[1, 2], unit="kg").notes
    assert notes.filter(rule="missing_unit").select("year", "stratum").rows() == [(2020, "unit 2")]
