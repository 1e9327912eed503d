import numpy as np
import polars as pl
import pytest
from pytest import approx

from assessment.errors import AssessmentError, ModelError
from assessment.indices.mixed import search
from assessment.settings.sources.index_names import FAMILIES

FORMULA = "cpe ~ year + gear + depth_m + (1 | station)"
YEAR, CPE = pl.col("year"), pl.col("cpe")


def where(sets, condition, **values):
    changes = {name: pl.when(condition).then(value).otherwise(name) for name, value in values.items()}
    return sets.with_columns(**changes)


def said(result, name):
    return " ".join(check.message for check in result.checks if check.name == name)


def assert_same_index(one, other):
    for name in ("index", "log_se"):
        assert one[name].to_list() == approx(other[name].to_list(), rel=1e-4)


def test_with_no_covariates_the_index_can_be_worked_by_hand(fit, tows):
    logs = tows.filter(CPE > 0).with_columns(CPE.log())
    variance = logs.select(((CPE - CPE.mean().over("year")) ** 2).sum() / (pl.len() - 6)).item()
    years = logs.group_by("year").agg(CPE.mean(), p=pl.len() / 72).sort("year")
    p, mean = years["p"].to_numpy(), years["cpe"].to_numpy()
    index = fit(tows, "cpe ~ year").index
    assert index["index"].to_numpy() == approx(p * np.exp(mean + variance / 2), rel=1e-5)
    assert index["log_se"].to_numpy() == approx(np.sqrt((variance + 1 - p) / (72 * p)), rel=1e-3)
    assert index["upper"].to_numpy() == approx(index["index"] * (1.96 * index["log_se"]).exp(), rel=1e-4)
    nominal = tows.group_by("year").agg(CPE.mean()).sort("year")["cpe"]
    assert index["proportional_difference"].to_list() == approx(list(nominal / index["index"]))


@pytest.mark.parametrize("year", [2011, 2014])
def test_where_every_set_caught_fish_presence_adds_nothing(fit, tows, year):
    tows = where(tows, YEAR.eq(year) & CPE.eq(0), cpe=0.3)
    result, row = fit(tows, FORMULA), year - 2011
    positive = fit(tows, FORMULA, family="lognormal")
    assert result.index["flag"].to_list() == [None] * row + ["every set caught fish"] + [None] * (5 - row)
    assert_same_index(result.index[row], positive.index[row])
    assert not said(result, "separation") and not result.failures


def test_with_no_zeros_at_all_delta_lognormal_is_lognormal(fit, tows):
    tows = tows.filter(CPE > 0)
    formula = "cpe ~ year + depth_m + (1 | station)"
    positive = fit(tows, formula, family="lognormal", selection="best")
    assert_same_index(fit(tows, formula, selection="best").index, positive.index)


@pytest.mark.parametrize("family", sorted(set(FAMILIES) - {"log-plus-one"}))
def test_a_year_with_no_fish_is_a_flagged_zero_and_leaves_the_others_alone(fit, tows, family):
    settings = {"family": family, "reference": {"depth_m": 12}}
    formula = "count ~ year + depth_m + (1 | station)"
    result = fit(where(tows, YEAR.eq(2011), count=0), formula, **settings)
    assert result.index.select("index", "log_se", "flag").row(0) == (0, None, "no set caught fish")
    assert "2011" in said(result, "zero_index") and not result.failures
    assert_same_index(result.index[1:], fit(tows.filter(YEAR > 2011), formula, **settings).index)


def test_a_cell_with_no_sets_has_no_index(fit, tows):
    tows = tows.filter(YEAR.ne(2011) | pl.col("basin").ne("central"))
    result = fit(tows, "cpe ~ year * basin + gear", "year,basin")
    by_cell = tows.with_columns(cell=pl.format("{} {}", "year", "basin"))
    assert result.index.height == 11 and not result.checks
    assert_same_index(result.index, fit(by_cell, "cpe ~ cell + gear", "cell").index)


def test_sets_that_lack_a_covariate_are_counted(fit, tows):
    result = fit(where(tows, pl.col("station") == 3, depth_m=None), FORMULA)
    assert said(result, "missing_values") == "18 of 432 sets were left out: 18 lack depth_m"
    assert result.index["sets_left_out"].to_list() == [3] * 6
    assert_same_index(result.index, fit(tows.filter(pl.col("station") != 3), FORMULA).index)
    assert result.index["nominal"].to_list() == approx(fit(tows, FORMULA).index["nominal"].to_list())


def test_a_year_that_lacks_a_covariate_fails(fit, tows):
    result = fit(where(tows, YEAR.eq(2016), depth_m=None), FORMULA)
    assert result.index["index"][5] is None
    assert result.failures[0].startswith("no index for 2016: every set lacks depth_m")


@pytest.mark.parametrize(
    ("term", "check", "message"),
    [
        ("depth_ft", "aliased", "cannot tell depth_ft"),
        ("lake", "one_level", "lake has the one level erie"),
        ("(1 | lake)", "random_term", "it has one group"),
        ("(1 | tow)", "random_term", "each of its groups has one set"),
        ("(1 | basin:station)", "random_term", "those of station"),
        ("(1 | year)", "random_term", "fixed terms already"),
    ],
)
def test_a_term_that_adds_nothing_is_named_and_changes_nothing(fit, tows, term, check, message):
    tows = tows.with_row_index("tow").with_columns(depth_ft=pl.col("depth_m") / 0.3048, lake=pl.lit("erie"))
    result = fit(tows, f"{FORMULA} + {term}")
    assert message in said(result, check)
    assert_same_index(result.index, fit(tows, FORMULA).index)


@pytest.mark.parametrize("formula", ["cpe ~ year + vessel", "cpe ~ vessel + year", "cpe ~ year + warmth"])
def test_a_covariate_confounded_with_year_fails(fit, tows, formula):
    tows = tows.with_columns(vessel=YEAR.gt(2013).cast(pl.String), warmth=YEAR.sin())
    result = fit(tows, formula)
    assert result.index["index"][3:].null_count() == 3
    assert formula.replace("year", "").strip("cpe ~+") in result.failures[0]


def test_a_factor_nested_in_an_area_takes_a_reference_in_each(fit, tows):
    tows = tows.with_columns(zone=pl.format("{}{}", "basin", pl.col("station") % 2))
    result = fit(tows, "cpe ~ year * basin + zone", "year,basin", reference={"zone": "west1"})
    assert result.details["covariates"].filter(covariate="zone")["held_at"].item() == "central0, west1"
    tows = tows.with_columns(other=pl.col("zone").replace({"central0": "a", "west1": "a"}))
    assert_same_index(result.index, fit(tows, "cpe ~ year * basin + other", "year,basin").index)


def test_a_level_that_never_catches_fish(fit, tows):
    otter_only = fit(tows.filter(gear="otter"), "cpe ~ year").index
    tows = where(tows, pl.col("gear") == "beam", cpe=0)
    result = fit(tows, "cpe ~ year + gear", reference={"gear": "otter"})
    assert "no finite estimate" in said(result, "separation")
    assert_same_index(result.index, otter_only)
    assert "name another reference level" in fit(tows, "cpe ~ year + gear").failures[0]


def test_a_reference_level_that_always_catches_fish_makes_presence_certain(fit, tows):
    tows = where(tows, pl.col("gear").eq("beam") & CPE.eq(0), cpe=0.3)
    result = fit(tows, FORMULA)
    assert_same_index(result.index, fit(tows, FORMULA, family="lognormal").index)
    presence = result.details["coefficients"].filter(part="presence")
    assert presence.filter(pl.col("estimate").is_null())["coefficient"].to_list() == [
        "(Intercept)",
        "gearotter",
    ]


def test_a_variance_of_zero_gives_the_model_without_it(fit, tows):
    twice = pl.concat([tows.with_columns(copy=number) for number in (1, 2, 3)])
    result = fit(twice, "cpe ~ year + (1 | copy)")
    assert result.details["variances"].filter(component="copy")["estimate"].to_list() == [0, 0]
    assert "copy is zero" in said(result, "zero_variance")
    assert_same_index(result.index, fit(twice, "cpe ~ year").index)


def test_the_threshold_sets_small_catches_to_zero(fit, tows):
    assert_same_index(
        fit(tows, FORMULA, threshold=0.2).index, fit(where(tows, CPE < 0.2, cpe=0), FORMULA).index
    )


def test_order_units_and_spelling_do_not_matter(fit, tows):
    plain = fit(tows, "cpe ~ year + depth_m + I(depth_m^2) + (1 | station)").index
    other = tows.reverse().with_columns(CPE * 1e6, pl.col("depth_m") * 1e3 + 5e6, YEAR.cast(float).cast(str))
    index = fit(other, "cpe ~ 0 + poly(depth_m, 2) + factor(year) + (1 | station)").index
    assert_same_index(index.with_columns(pl.col("index") / 1e6), plain)


def test_measurements_with_their_units_are_not_taken_for_categories(fit, tows):
    with pytest.raises(AssessmentError, match=r"depth_m is '21\.8 m', which is not a number"):
        fit(tows.with_columns(depth_m=pl.format("{} m", "depth_m")), FORMULA)


def test_a_misspelt_level_that_becomes_the_reference_is_named(fit, tows):
    result = fit(where(tows, pl.int_range(pl.len()) == 1, gear=pl.lit("baem")), FORMULA)
    assert "baem, has only 1 of the sets" in said(result, "rare_reference")


def test_a_wild_catch_is_named(fit, tows):
    result = fit(where(tows, pl.int_range(pl.len()) == 99, cpe=1e6), FORMULA)
    assert "at row 100;" in said(result, "outliers")


def test_residuals_tell_a_right_family_from_a_wrong_one(fit, tows):
    formula = "count ~ year * basin + gear + depth_m + (1 | station)"
    right = fit(tows, f"{formula} + offset(log(hours))", "year,basin", family="negative-binomial")
    wrong = fit(tows, formula, "year,basin", family="log-plus-one")
    assert right.details["diagnostics"]["normal_correlation"].item() > 0.995
    assert abs(right.details["diagnostics"]["spread_correlation"].item()) < 0.1
    assert wrong.details["diagnostics"]["spread_correlation"].item() > 0.15


def test_a_search_that_stops_short_is_an_error(fit, tows, monkeypatch):
    monkeypatch.setattr(search, "_AIMED_GRADIENT", 10.0)
    with pytest.raises(AssessmentError, match="presence part did not converge"):
        fit(tows, FORMULA)


@pytest.mark.parametrize(
    ("change", "formula", "message"),
    [
        ({"cpe": -1}, FORMULA, "row 5: cpe is negative"),
        ({"depth_m": pl.lit("9m")}, FORMULA, "row 5: depth_m is '9m', which is not a number"),
        ({"depth_m": float("inf")}, FORMULA, "row 5: depth_m is 'inf'"),
        ({"gear": pl.lit("Beam")}, FORMULA, "spell each level one way"),
        ({"hours": 0}, "kg ~ year + offset(log(hours))", "row 5: hours is the effort"),
        ({"depth_m": 0}, "cpe ~ year + log(depth_m)", r"row 5: log\(depth_m\) does not exist"),
    ],
)
def test_a_bad_value_is_named(fit, tows, change, formula, message):
    with pytest.raises(AssessmentError, match=message):
        fit(where(tows, pl.int_range(pl.len()) == 4, **change), formula)


@pytest.mark.parametrize(
    ("formula", "settings", "message"),
    [
        ("cpe ~ year + depth", {}, "did you mean depth_m"),
        ("cpe ~ gear + (1 | year)", {}, "needs it as a fixed term"),
        ("cpe ~ year + log(gear)", {}, "needs numbers"),
        ("cpe ~ year * factor(depth_m)", {}, "the limit for these sets is 600"),
        (FORMULA, {"reference": {"gear": "seine"}}, "only beam, otter"),
        (FORMULA, {"reference": {"depth_m": 90}}, "within the sets' range"),
    ],
)
def test_a_model_that_does_not_suit_the_sets_is_explained(fit, tows, formula, settings, message):
    with pytest.raises(ModelError, match=message):
        fit(tows, formula, **settings)


def test_too_little_to_fit_is_explained(fit, tows):
    for sets, message in (
        (tows.with_columns(cpe=0), "none of the 432 usable sets caught fish"),
        (tows.with_columns(cpe=2), "fits every catch exactly"),
        (tows.filter(CPE > 0).unique("year"), "6 sets for 7 parameters"),
        (tows.clear(), "there are 0 sets"),
    ):
        with pytest.raises(AssessmentError, match=message):
            fit(sets, "cpe ~ year")
