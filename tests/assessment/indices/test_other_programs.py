"""Answers from lme4 and glmmTMB. The R script that made glmmTMB's is beside its case."""

import json

import polars as pl
import pytest
from pytest import approx

from assessment.indices.families import parts_of
from assessment.indices.fitting import fit_part, lay_out
from assessment.indices.sets import usable_sets
from assessment.indices.standardize import standardize
from assessment.settings.sources.standardization import Standardization

pytestmark = pytest.mark.slow


def load(path):
    return json.loads(path.read_text(encoding="utf-8"))


def by_name(result, table, part):
    rows = result.details[table].filter(part=part)
    return dict(rows.select("component" if table == "variances" else "coefficient", "estimate").rows())


def log_likelihood(result, part):
    return result.details["models"].filter(part=part)["log_likelihood"].item()


def assert_index(result, expected, index, log_se):
    keys = result.index["key"].struct.unnest()
    assert keys.rows() == expected.select(pl.col(keys.columns).cast(pl.String)).rows()
    assert result.index["index"].to_list() == approx(expected["index"].to_list(), rel=index)
    assert result.index["log_se"].to_list() == approx(expected["log_se"].to_list(), rel=log_se)


def assert_parts(result, expected):
    for part, key in (("positive", "positive_reml"), ("presence", "presence_laplace")):
        assert log_likelihood(result, part) == approx(expected[key]["log_likelihood"], abs=0.01)
        variances = {name.lower(): value for name, value in expected[key]["variances"].items()}
        assert by_name(result, "variances", part) == approx(variances, abs=0.002)
        coefficients = by_name(result, "coefficients", part)
        for name, value in expected[key]["coefficients"].items():
            assert coefficients[name] == approx(value, abs=0.01)


def test_gill_nets_match_lme4(cases):
    case = cases / "ontario-gillnet-sets"
    expected = load(case / "expected.json")
    result = standardize(
        pl.read_csv(case / "sets.csv"), Standardization(formula=expected["formula"]), ["year", "basin"]
    )
    assert_parts(result, expected)
    assert log_likelihood(result, "presence") == approx(
        expected["presence_laplace"]["log_likelihood"], abs=1e-5
    )
    assert_index(result, pl.read_csv(case / "expected.csv"), index=1e-5, log_se=0.005)


@pytest.mark.parametrize("name", ["usgs-adult-perch", "usgs-age0-walleye"])
def test_real_trawls_match_lme4(real_data, name):
    folder = real_data / "usgs-erie-trawl" / "indices"
    expected = load(folder / f"{name}.expected.json")
    result = standardize(
        pl.read_csv(folder / f"{name}.csv"), Standardization(formula=expected["formula"]), ["year"]
    )
    assert_parts(result, expected)
    assert_index(result, pl.read_csv(folder / f"{name}.expected.csv"), index=2e-5, log_se=5e-5)


@pytest.mark.parametrize("number", range(8))
def test_each_family_matches_glmmtmb(cases, number):
    case = cases / "trawl-families"
    answer = load(case / "expected.json")["answers"][number]
    settings = Standardization(formula=answer["formula"], family=answer["family"])
    result = standardize(pl.read_csv(case / "tows.csv"), settings, ["year", "basin"])
    assert result.index["index"].to_list() == approx(answer["index"], rel=1e-5)
    # For REML, glmmTMB adds the variances' own error to the coefficients', and lme4 and percid do not.
    assert result.index["log_se"].to_list() == approx(answer["log_se"], rel=0.006)
    for part, expected in answer["parts"].items():
        assert log_likelihood(result, part) == approx(expected["log_likelihood"], abs=0.001)
        assert by_name(result, "coefficients", part) == approx(expected["coefficients"], abs=0.001)
        variances = result.details["variances"].filter(pl.col("groups").is_not_null(), part=part)
        assert sorted(variances["estimate"]) == approx(
            sorted(dict(expected["variances"]).values()), abs=0.001
        )


def test_maximum_likelihood_matches_glmmtmb(cases):
    case = cases / "trawl-families"
    expected = load(case / "expected.json")["lognormal_ml"]
    tows = pl.read_csv(case / "tows.csv")
    settings = Standardization(formula=expected["formula"], family="lognormal")
    sets = usable_sets(tows, settings, ["year", "basin"])
    fit = fit_part(lay_out(sets, parts_of("lognormal", sets)[0], settings.parsed), reml=False)
    count, caught = expected["parameters"], (tows["cpe"] > 0).sum()
    aic = -2 * expected["log_likelihood"] + 2 * count
    assert fit.aicc == approx(aic + 2 * count * (count + 1) / (caught - count - 1), abs=0.001)
