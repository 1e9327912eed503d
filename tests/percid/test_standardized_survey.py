"""A stock whose recruit survey is standardized from simulated tows, in a wind that rises over the years."""

from datetime import date, time

import numpy as np
import polars as pl
import pytest
from pytest import approx

from assessment.errors import AssessmentError
from assessment.settings.sources.standardization import Standardization
from pipelines.series.standardizing import standardize_series

STOCK, SETS = "stocks/walleye.toml", "records/survey_sets/tows.csv"
SOURCE = """total = { use_cv = true }
catchability = { form = "constant" }

[recruit_surveys.age0_trawl.records]
kind = "survey"
program = "trawl"
life_stage = "age_0"

[recruit_surveys.age0_trawl.records.standardized]
formula = "cpe ~ year * unit + wind_across_m_s + secchi_m + factor(month) + (1 | site)"
cell = { unit = "West" }
selection = "best"
"""
WIND_EFFECT = -0.25


def simulated_tows(abundance):
    random = np.random.default_rng(5)
    tows = abundance.join(pl.DataFrame({"site": range(40)}), how="cross")
    day = random.integers(4, size=tows.height)
    progress = np.repeat(np.linspace(0, 1, abundance.height), 40)
    speed, heading = 1 + 6 * progress + day, random.uniform(0, 360, tows.height)
    across = speed * np.abs(np.sin(np.radians(270 - heading)))
    count = tows["total"].to_numpy() * np.exp(random.normal(WIND_EFFECT * across, 0.4))
    return tows.with_columns(
        program=pl.lit("trawl"),
        sample="site",
        date=pl.Series(
            [date(year, 8 + each % 2, 10 + each) for year, each in zip(tows["year"], day, strict=True)]
        ),
        time=time(13),
        unit=pl.when(pl.col("site") < 30).then(pl.lit("west")).otherwise(pl.lit("central")),
        latitude=41.8,
        longitude=-82.7,
        heading_deg=heading,
        secchi_m=random.uniform(1, 3, tows.height),
        speed_m_s=speed,
        count=count * (random.random(tows.height) < 0.9),
    )


@pytest.fixture(scope="module")
def abundance(cases):
    totals = pl.read_csv(cases / "walleye-plan/records/annual_totals/simulated.csv", infer_schema_length=None)
    return totals.filter(series="age0_trawl").select("year", "total").tail(15)


@pytest.fixture(scope="module")
def project(cases, project_at, tmp_path_factory, abundance):
    project = project_at(cases / "walleye-plan").copy_to(tmp_path_factory.mktemp("standardized") / "walleye")
    totals = "records/annual_totals/simulated.csv"
    project.write(
        totals, "".join(line for line in project.read(totals).splitlines(True) if "age0" not in line)
    )
    project.edit(
        STOCK, 'total = { weight = 0.4 }\ncatchability = { form = "random_walk", weight = 8.0 }\n', SOURCE
    )
    tows = simulated_tows(abundance)
    catches = tows.select(
        "program", "year", "sample", "count", species=pl.lit("walleye"), life_stage=pl.lit("age_0")
    )
    wind = tows.select("date", "speed_m_s", "latitude", "longitude").unique(maintain_order=True)
    wind = wind.join(pl.DataFrame({"time": [time(hour) for hour in range(2, 14, 2)]}), how="cross")
    project.write(SETS, tows.drop("total", "count", "speed_m_s").write_csv())
    project.write("records/survey_catches/tows.csv", catches.write_csv())
    project.write(
        "records/wind_readings/buoy.csv", wind.with_columns(station=1, direction_deg=270).write_csv()
    )
    project.refresh()
    return project


def test_the_fit_is_given_the_standardized_index_and_its_errors(project, abundance):
    index = pl.DataFrame(project.rows("select * from standardized_indices where is_used order by year"))
    given = pl.DataFrame(
        project.rows("select * from series_totals where series = 'age0_trawl' order by year")
    )
    assert set(index["area"]) == {"west"} and project.value("select count(*) from standardized_indices") == 30
    assert given["total"].to_list() == approx(index["index"].to_list())
    assert given["nominal"].to_list() == approx(index["nominal"].to_list())
    assert np.sqrt(np.log1p(given["cv"] ** 2)).to_list() == approx(index["log_se"].to_list())
    errors = {name: (index[name] / abundance["total"]).log().std() for name in ("index", "nominal")}
    assert errors["index"] < 0.15 and errors["nominal"] > 0.22


def test_the_model_is_published(project):
    wind = "where part = 'positive' and term = 'wind_across_m_s'"
    assert project.value(f"select estimate from index_coefficients {wind}") == approx(WIND_EFFECT, abs=0.03)
    assert project.value(f"select delta_aicc from index_importance {wind}") > 100
    residual = project.value("select estimate from index_variances where component = 'residual'")
    assert residual == approx(0.4**2, rel=0.2)
    assert project.value("select count(*) from index_models where stage = 'fixed'") == 2 * 2**3
    assert project.value("select sum(fitted_sets) from index_diagnostics") == project.value(
        "select count(*) from index_residuals"
    )


def test_a_year_with_no_wind_holds_the_stock(project, abundance, tmp_path):
    project, year = project.copy_to(tmp_path / "copy"), abundance["year"].max()
    name = "records/wind_readings/buoy.csv"
    lines = project.read(name).splitlines(True)
    project.write(name, "".join(line for line in lines if not line.startswith(str(year))))
    ran = project.run("refresh")
    assert ran.code == 1 and f"no index for {year} central, {year} west" in ran.out + ran.err
    assert "wind_across_m_s" in ran.out + ran.err


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("cpe ~ year * unit", 'say which is this series\', as in cell = { unit = "central" }'),
        ("secchi_m ~ year", "must model cpe"),
        ("cpe ~ year + wind_across_m_s", "no records in wind_readings"),
    ],
)
def test_an_index_that_could_mislead_is_refused(abundance, formula, message):
    sets = simulated_tows(abundance).with_columns(cpe="count")
    with pytest.raises(AssessmentError) as error:
        standardize_series(Standardization(formula=formula), sets)
    assert message in str(error.value)
