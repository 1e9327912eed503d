import numpy as np
import polars as pl
import pytest

from assessment.length_and_sex.data import length_data
from assessment.length_and_sex.design import build_model
from assessment.length_and_sex.objective import evaluate, gradient

OPTIONS = {
    "wilberg": {},
    "estimated sds": {
        "fleets.commercial.total": {"unit": "kg", "weight": 2, "add_constant": 500},
        "fleets.commercial.catchability": {"form": "white_noise", "weight": 1, "blocks": [1991]},
        "fleets.recreational.growth_time": 0.4,
        "surveys.gillnet.total": {"estimate_sd": True, "use_cv": True, "unit": "kg"},
        "surveys.gillnet.timing": 0.8,
        "growth.k_drift": {"weight": 30},
        "recruitment": {"form": "mean", "sd": 2},
        "initial_abundance": {"free_through_age": 2, "decay_by_sex": False},
        "natural_mortality": [0.5, 0.4, 0.4, 0.3, 0.3, 0.3, 0.3, 0.2],
    },
    "shared curves and priors": {
        "fleets.commercial.selectivity.length50_cm": {"prior": {"median": 20, "sd": 0.1}},
        "fleets.commercial.selectivity.width_cm": 1.0,
        "surveys.gillnet.selectivity": {"form": "shared", "series": "recreational"},
        "surveys.gillnet.catchability_by_sex": False,
        "surveys.gillnet.catchability": {"form": "random_walk", "sd": 0.2},
        "growth.l_infinity_drift": None,
        "growth.length_cv": {"female": 0.1, "male": 0.14},
        "initial_abundance": None,
    },
}


def unsexed_before_1989(records):
    """As in Wilberg's Illinois survey."""
    early, changed = pl.col("year") < 1989, {}
    for name in ("annual_totals", "annual_at_age"):
        sexed = records[f"{name}_by_sex"]
        both = sexed.filter(early, sex="male").drop("sex")
        changed[name] = pl.concat([records[name], both], how="diagonal")
        changed[f"{name}_by_sex"] = sexed.filter(~early)
    for name in ("annual_at_length", "annual_length_at_age"):
        kept = records[name].filter(~(early & pl.col("sex").eq_missing("female")))
        changed[name] = kept.with_columns(pl.when(~early).then("sex"))
    return changed


@pytest.mark.parametrize("option", OPTIONS)
def test_the_gradient_matches_central_differences(perch, option):
    changed = {} if option == "wilberg" else unsexed_before_1989(perch.truth(1).records)
    settings = perch.settings(OPTIONS[option])
    model = build_model(settings, length_data(settings, perch.records(1, **changed), 1999), 0.5)
    point = model.start + np.random.default_rng(0).normal(0, 0.03, len(model.start))
    differences = [
        (evaluate(model, point + step).objective - evaluate(model, point - step).objective) / 2e-5
        for step in 1e-5 * np.eye(len(point))
    ]
    assert gradient(model, evaluate(model, point)) == pytest.approx(differences, rel=1e-6, abs=1e-5)
