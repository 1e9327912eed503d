"""Every option's gradient against central differences, and a fit that passes its checklist."""

import numpy as np
import polars as pl
import pytest

from assessment.catch_at_age.kernel.layout import make_work
from assessment.catch_at_age.kernel.objective import evaluate
from assessment.catch_at_age.optimize import differentiate_at

FLEET, SPORT, SURVEY = "fleets.ontario_commercial", "fleets.ohio_sport", "surveys.ohio_gillnet"
TRAWL = "recruit_surveys.age0_trawl"
BLUR = (
    0.8 * np.eye(6) + 0.1 * np.eye(6, k=1) + 0.1 * np.eye(6, k=-1) + np.diag([0.1, 0, 0, 0, 0, 0.1])
).tolist()
PRIOR = {"median": 0.7, "sd": 0.3}
DRIFT = {"sd": 0.05}
UNRECORDED = [1978, 2001, 2002]

OPTIONS = {
    "plan": {},
    "constant q in blocks": {f"{SURVEY}.catchability": {"form": "constant", "blocks": [1999]}},
    "prior on q": {f"{SURVEY}.catchability": {"form": "constant", "q": {"prior": {"median": 1e-6, "sd": 1}}}},
    "white noise": {f"{FLEET}.catchability": {"form": "white_noise", "weight": 1, "blocks": [1990]}},
    "ar1": {f"{FLEET}.catchability": {"form": "ar1", "weight": 2}},
    "ar1, fixed": {f"{SURVEY}.catchability": {"form": "ar1", "weight": 8, "correlation": 0.9}},
    "density dependent": {f"{path}.catchability": {"form": "density_dependent"} for path in (FLEET, SURVEY)},
    "free F": {f"{FLEET}.catchability": {"form": "free"}},
    "F as a walk": {f"{FLEET}.catchability": {"form": "free", "sd": 0.3, "first_prior": PRIOR}},
    "steps between observations": {f"{SURVEY}.catchability.steps": "observations"},
    "shared": {
        f"{SPORT}.{part}": {"form": "shared", "series": "michigan_sport"}
        for part in ("selectivity", "catchability")
    },
    "logistic": {f"{SPORT}.selectivity": {"form": "logistic", "blocks": [2004]}},
    "double logistic": {
        f"{FLEET}.selectivity": {"form": "double_logistic", "width": 0.3, "falling_width": 3}
    },
    "gamma": {f"{FLEET}.selectivity": {"form": "gamma", "reference_age": 4}},
    "by age, bounded": {
        f"{SPORT}.selectivity": {"form": "by_age", "values": [{"prior": PRIOR}, {}, 1, *[{"maximum": 1}] * 3]}
    },
    "free selectivity drifts": {f"{FLEET}.selectivity.drift": DRIFT, f"{FLEET}.selectivity.flat_from": 5},
    "logistic drifts": {f"{SPORT}.selectivity": {"form": "logistic", "width": 0.5, "drift": DRIFT}},
    "periods": {
        "selectivities": {"early": {"form": "gamma"}, "late": {"form": "free", "reference_age": 4}},
        f"{FLEET}.selectivity": {
            "form": "periods",
            "periods": [{"year": 1978, "use": "early"}, {"year": 2000, "use": "late"}],
        },
    },
    "M by age": {"natural_mortality": [0.4, 0.35, 0.32, 0.3, 0.3, 0.3]},
    "M by year": {"natural_mortality": "biology"},
    "M estimated": {"natural_mortality": {"prior": {"median": 0.3, "sd": 0.2}}},
    "process error in survival": {
        "natural_mortality": {"value": 0.32, "process_error": {"estimate_sd": True}},
        "fit.method": "marginal",
    },
    "kg": {f"{FLEET}.total.unit": "kg", f"{SURVEY}.total.unit": "kg", f"{SURVEY}.at_age.unit": "kg"},
    "own ages": {
        f"{SURVEY}.ages": [3, 5],
        "surveys.michigan_gillnet.ages": [2, 5],
        "surveys.michigan_gillnet.plus_group": False,
    },
    "yearly CVs": {f"{SURVEY}.total": {"use_cv": True}, f"{TRAWL}.total.use_cv": True},
    "year-round survey": {f"{SURVEY}.timing": "average"},
    "ages alone": {f"{SURVEY}.total": None},
    "added constants": {f"{SURVEY}.total.add_constant": 0.5, f"{TRAWL}.total.add_constant": 0.5},
    "recruit exponent": {f"{TRAWL}.estimate_exponent": True, f"{TRAWL}.total.add_constant": 0.1},
    "lognormal at age": {f"{SURVEY}.total": None, f"{SURVEY}.at_age": {"form": "lognormal", "weight": 0.2}},
    "ageing error": {f"{FLEET}.at_age.ageing_error": BLUR},
    "Dirichlet": {f"{FLEET}.at_age": {"form": "dirichlet_multinomial", "sample_size": 400}},
    "discards": {"discards.released": {"fleet": "ohio_sport", "mortality": 0.3, "total": {"sd": 0.5}}},
    "F ceiling": {f"{FLEET}.f_ceiling": 0.05},
    "mean recruitment": {"recruitment": {"form": "mean", "sd": 0.9}},
    "Ricker": {"recruitment": {"form": "ricker", "sd": 0.9, "changes": [{"year": 2020, "sd": 0.5}]}},
    "Beverton-Holt from equilibrium": {
        "spawning_time": 0.3,
        "recruitment": {
            "form": "beverton_holt",
            "sd": 0.9,
            "steepness": {"prior": PRIOR},
            "sum_to_zero": True,
            "log_expected_weight": 1,
        },
        "initial_abundance": {"sd": 0.5, "log_expected_weight": 1},
    },
    "first year decays": {"initial_abundance": {"free_through_age": 4}},
    "first year given": {"initial_abundance": {"numbers": [2e7, 2e7, 1e7, 5e6, 3e6, 4e6]}},
    "unrecorded years": {
        **{f"{path}.unrecorded_years": UNRECORDED for path in (FLEET, SPORT)},
        f"{FLEET}.catchability": {"form": "free"},
    },
    "unknown ages": {f"{FLEET}.at_age.missing_ages": "unknown", f"{FLEET}.total.recorded_ages_only": True},
    "plus groups": {
        f"{FLEET}.plus_groups": [{"year": 2000, "age": 5}, {"year": 2010, "age": 7}],
        f"{FLEET}.at_age.ageing_error": BLUR,
        f"{SURVEY}.plus_groups": [{"year": 2018, "age": 4}],
    },
    "index of SSB, with spawning shares by age and year": {
        SURVEY: {"index_of": "ssb", "total": {"sd": 0.5}},
        "spawning_time": "biology",
        "natural_mortality": {"prior": {"median": 0.3, "sd": 0.2}},
        "recruitment": {"form": "ricker", "sd": 0.9},
    },
    "surveys after the last catch": {
        f"{SURVEY}.years_after_catch": 2,
        f"{SURVEY}.ages": [3, 7],
        "surveys.ontario_gillnet.years_after_catch": 1,
        "recruit_surveys": None,
        "recruitment": {"form": "ricker", "sd": 0.9},
    },
    "detection limit": {f"{TRAWL}.total.detection_limit": 20, f"{TRAWL}.estimate_exponent": True},
}
AREA_OPTIONS = {
    "movement": {},
    "movement with every penalty": {
        "spawning_time": 0.4,
        "recruitment": {"form": "beverton_holt", "sd": 0.9, "steepness": 0.8},
        "initial_abundance": {"sd": 1.0},
        "fleets.mu2_sport.catchability": {"form": "density_dependent"},
    },
    "movement with process error": {
        "first_year": 1992,
        "natural_mortality": {"value": 0.4, "process_error": {"sd": 0.1}},
        "fit.method": "marginal",
    },
}


@pytest.fixture(params=[*OPTIONS, *AREA_OPTIONS])
def stock(request, plan, perch):
    if request.param in AREA_OPTIONS:
        return perch.set(AREA_OPTIONS[request.param])

    def released(frame):
        return frame.filter(series="ohio_sport").with_columns(series=pl.lit("released"))

    year, is_fleet = pl.col("year"), pl.col("series").is_in(list(plan.toml["fleets"]))
    lost = {
        "unrecorded years": year.is_in(UNRECORDED) & is_fleet & (pl.col("series") != "michigan_sport"),
        "surveys after the last catch": is_fleet & (year > 2023),
    }.get(request.param, pl.lit(False))
    plan = plan.with_records(totals=lambda rows: rows.filter(~lost), at_age=lambda rows: rows.filter(~lost))
    if request.param == "unknown ages":
        plan = plan.put("at_age", (year % 4 == 0) & (pl.col("age") == 6) & is_fleet, value=None)
    return plan.set(OPTIONS[request.param]).with_records(
        totals=lambda frame: pl.concat(
            [frame, released(frame).with_columns(pl.col("total") * 0.05)]
        ).with_columns(cv=0.1 + pl.col("year") % 3 / 10),
        at_age=lambda frame: pl.concat([frame, released(frame)]).with_columns(
            released_share=0.5 / pl.col("age")
        ),
        biology=lambda frame: frame.with_columns(
            natural_mortality=0.3 + year % 5 / 100,
            f_before_spawning=0.1 * pl.col("age"),
            m_before_spawning=0.2 + year % 3 / 10,
        ),
    )


def test_gradient_and_hessian_match_central_differences(stock):
    model, random = stock.model(), np.random.default_rng(1)
    work, gradient = make_work(model.layout), np.empty(len(model.start))
    point = model.start + random.normal(0, 0.05, len(model.start))
    found = differentiate_at(model, work, point.copy(), np.zeros(len(point), bool))

    def at(position, step):
        moved = point.copy()
        moved[position] += step
        return np.append(evaluate(model.layout, work, moved, gradient, True), gradient)

    for position in range(len(point)):
        near, far = (at(position, step) - at(position, -step) for step in (1e-4, 2e-4))
        slope, *row = (8 * near - far) / 12e-4  # the five-point rule
        assert found.gradient[position] == pytest.approx(slope, rel=1e-6, abs=2e-5)
        assert np.abs(found.hessian[position] - row).max() < 1e-4 * (1 + np.abs(row).max())


def test_fit_passes_with_no_starting_values(stock):
    fit = stock.fit()
    assert fit.passed, [check.message for check in fit.checklist if check.status == "fail"]
