import tomllib

import polars as pl
import pytest
from pydantic import ValidationError

from assessment.catch_at_age.fit import fit_stock
from assessment.errors import AssessmentError, ModelError
from assessment.length_and_sex.fit import check_model
from assessment.records import AnnualRecords
from assessment.settings.stock import StockSettings


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("fill_biology", True, "fill_biology: the length-and-sex model"),
        ("fit.method", "marginal", "fit.method: the length-and-sex model"),
        ("natural_mortality", "biology", "natural_mortality.from_biology"),
        ("recruitment", {"form": "ricker", "sd": 1}, 'cannot use form = "ricker"'),
        ("fleets.commercial.f_ceiling", 2, "fleets.commercial.f_ceiling"),
        ("fleets.commercial.selectivity.age50", 3, "fleets.commercial.selectivity.age50"),
        ("selectivities.slot.blocks", [1999], "selectivities.slot.blocks"),
        ("fleets.commercial.selectivity", {"form": "gamma"}, 'cannot use form = "gamma"'),
        ("fleets.commercial.catchability", {"form": "free"}, 'cannot use form = "free"'),
        ("surveys.gillnet.at_age.form", "dirichlet_multinomial", "cannot use form"),
        ("surveys.gillnet.ages", [2, 6], "surveys.gillnet.ages"),
        ("surveys.gillnet.timing", "average", "give a share of the year"),
        ("spawning_time", "biology", 'spawning_time: .* cannot use "biology"'),
        ("fleets.commercial.unrecorded_years", [1999], "fleets.commercial.unrecorded_years: the length"),
        ("surveys.gillnet.plus_groups", [{"year": 1999, "age": 5}], "gillnet.plus_groups: the length"),
        ("surveys.gillnet.at_age.missing_ages", "unknown", "gillnet.at_age.missing_ages: the length"),
        ("surveys.gillnet.years_after_catch", 1, "surveys.gillnet.years_after_catch: the length"),
        ("surveys.eggs", {"index_of": "ssb", "total": {"sd": 1}}, "surveys.eggs.index_of: the length"),
        ("growth.weight_kg.a", 6e-3, "give `a` for cm and kg"),
        ("growth.maturity.length50_cm", 180, "give it in cm"),
        ("growth.length_cv", [0.1, 0.1], "one for each of the 8 ages"),
        ("growth.bins_cm.width", 0.001, "from 5 to 200 bins"),
    ],
)
def test_a_setting_that_the_length_model_cannot_use_is_refused_by_name(perch, key, value, words):
    with pytest.raises(ValidationError, match=words):
        perch.settings({key: value})


@pytest.mark.parametrize(
    ("setting", "named"),
    [
        ({"growth_time": 0.8}, "growth_time"),
        ({"at_length": {}}, "at_length"),
        ({"selectivity": {"form": "logistic", "length50_cm": 20}}, "selectivity.length50_cm"),
    ],
)
def test_a_length_setting_is_refused_without_growth(cases, setting, named):
    [path] = (cases / "walleye-plan" / "stocks").glob("*.toml")
    given = tomllib.loads(path.read_text(encoding="utf-8"))
    next(iter(given["fleets"].values())).update(setting)
    with pytest.raises(ValidationError, match=f"{named} belongs to the length-and-sex model"):
        StockSettings.model_validate(given)


def test_the_age_model_refuses_a_stock_with_growth(perch):
    records = perch.records(1)
    with pytest.raises(ModelError, match="needs the catch-at-age model"):
        fit_stock(perch.settings(), AnnualRecords(records.totals, records.at_age, pl.DataFrame()))


def test_an_sd_that_could_fall_to_nothing_is_refused(perch):
    with pytest.raises(ModelError, match="SD of K steps of females cannot be estimated"):
        check_model(perch.settings({"growth.k_drift": {"estimate_sd": True}}), perch.records(1), 2002)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (pl.col("sample_size") * None, "gillnet has no sample size for its length shares of 1986"),
        (pl.col("sample_size") + pl.col("length_cm"), "differing sample sizes in 1986"),
        (pl.col("year") + 1, "commercial has records of length shares and no effort in 1997"),
        (pl.when(pl.col("sex") == "male").then("sex"), "both by sex and for the sexes together"),
    ],
)
def test_unclear_lengths_are_refused(perch, change, words):
    changed = perch.truth(1).records["annual_at_length"].with_columns(change)
    with pytest.raises(AssessmentError, match=words):
        check_model(perch.settings(), perch.records(1, annual_at_length=changed), 2002)
