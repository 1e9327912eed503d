"""The advice as tidy tables. warehouse/tables/advice.py says what each column means."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from assessment.harvest.advice import Advice
from assessment.harvest.biology import selectivity_of
from assessment.harvest.recruitment import estimated_curves
from assessment.harvest.report import AreaAdvice
from assessment.harvest.stock_recruit import year_classes
from assessment.population import spawning_biomass

Rows = Iterator[dict[str, object]]

# Every other column is a number. Stated, since a column of nulls cannot show its type.
COLUMN_TYPES: dict[str, type[pl.DataType]] = {
    **dict.fromkeys(("area", "unit", "rule", "uncertainty", "note", "jurisdiction", "curve"), pl.String),
    **dict.fromkeys(("basis", "reason", "benchmark_source", "adopted_reason"), pl.String),
    **dict.fromkeys(
        ("quota_year", "year", "year_class", "age", "selectivity_year", "p_star_years"), pl.Int64
    ),
    **dict.fromkeys(("bias_correction", "under_p_star", "recruits_assumed"), pl.Boolean),
}
# These two can have no rows to name their columns.
SHARE_COLUMNS = ("quota_year", "jurisdiction", "unit", "share", "tac")
STOCK_RECRUIT_COLUMNS = ("year_class", "ssb_kg", "recruits", "fitted_recruits")


def advice_tables(advice: Advice) -> dict[str, pl.DataFrame]:
    """The reference points, RAH, TAC, shares and projection, by published name, with rows for each area."""
    tables = {}
    for name, rows_of, columns in (
        ("reference_points", _reference_points, ()),
        ("stock_recruit", _stock_recruit, STOCK_RECRUIT_COLUMNS),
        ("rah", _rah, ()),
        ("rah_at_age", _rah_at_age, ()),
        ("tac", _tac, ()),
        ("tac_shares", _tac_shares, SHARE_COLUMNS),
        ("projection", _projection, ()),
        ("projection_at_age", _projection_at_age, ()),
    ):
        rows = [{"area": area.name, **row} for area in advice.areas for row in rows_of(area)]
        schema = {
            column: COLUMN_TYPES.get(column, pl.Float64)
            for column in (rows[0] if rows else ("area", *columns))
        }
        tables[name] = pl.DataFrame(rows, schema=schema)
    return tables


def _reference_points(area: AreaAdvice) -> Rows:
    points, ricker = area.points, area.points.ricker
    free = None if points.posteriors else ricker
    yield {
        "alpha": free and free.alpha,
        "beta": free and free.beta,
        "recruit_sd": ricker and ricker.recruit_sd,
        "bias_correction": points.bias_correction,
        "ssb0_kg": points.ssb0_kg,
        "ssb0_log_se": points.ssb0_log_se,
        "f_msy": points.f_msy,
        "msy_kg": points.msy_kg,
        "ssb_msy_kg": points.ssb_msy_kg,
        "unfished_ssb_per_recruit_kg": points.per_recruit.ssb_kg(0.0),
        **{f"f_spr{percent}": points.per_recruit.f_at_spr(percent / 100) for percent in (30, 35, 40, 50)},
        "selectivity_year": int(area.outlook.state.selectivity_years[area.home]),
        "note": points.problem and f"No MSY reference points: {points.problem}.",
        "curve": area.settings.stock_recruit,
        "ssb_msy_log_se": points.ssb_msy_log_se,
    }


def _stock_recruit(area: AreaAdvice) -> Rows:
    years, ssb_kg, recruits = year_classes(area.outlook.state, area.home)
    curves = estimated_curves(area.points)
    fitted = curves.median_recruits(ssb_kg[:, None]).mean(axis=1).tolist() if curves else [None] * len(years)
    for values in zip(years.tolist(), ssb_kg.tolist(), recruits.tolist(), fitted, strict=True):
        yield dict(zip(STOCK_RECRUIT_COLUMNS, values, strict=True))


def _rah(area: AreaAdvice) -> Rows:
    outcome, decision = area.outcome, area.decision
    rah_min, rah_max = area.rah_range or (None, None)
    method = "delta_method" if area.outlook.draws is None else "posterior_draws"
    yield {
        "quota_year": area.quota_year,
        "unit": area.settings.unit,
        "rule": area.settings.rule_in(area.name).form,
        "f_target": decision.at_target.f[area.home],
        "f_applied": decision.applied.f[area.home],
        "ssb_limit_kg": outcome.limit and outcome.limit.ssb_kg,
        "p_star": outcome.p_star,
        "risk": outcome.risk,
        "under_p_star": outcome.under_p_star,
        "rah_at_target": decision.at_target.catch[area.home],
        "rah_mean": area.rah_mean,
        "rah_se": area.rah_se,
        "rah_min": rah_min,
        "rah_max": rah_max,
        "uncertainty": None if area.rah_se is None else method,
        "ssb_limit_log_se": outcome.limit and outcome.limit.log_se,
        "ssb_limit_averaged_kg": area.averaged_limit and area.averaged_limit.ssb_kg,
        "risk_averaged": area.risk_averaged(decision.at_target),
    }


def _rah_at_age(area: AreaAdvice) -> Rows:
    state, applied, home = area.outlook.state, area.decision.applied, area.home
    selectivity = selectivity_of(state)[home]
    fish = applied.killed[home] * state.landed_share[home]
    amounts = {"fish": fish, "kg": fish * state.catch_weight_kg[home]}
    for index, age in enumerate(state.ages.tolist()):
        yield {
            "quota_year": area.quota_year,
            "age": age,
            "selectivity": selectivity[index],
            "f": applied.f[home] * selectivity[index],
            "unit": area.settings.unit,
            "rah": amounts[area.settings.unit][index],
            "rah_fish": amounts["fish"][index],
            "rah_kg": amounts["kg"][index],
        }


def _tac(area: AreaAdvice) -> Rows:
    tac, benchmark = area.outcome.tac, area.outcome.benchmark
    previous, adopted = area.quotas.get(area.quota_year - 1), area.quotas.get(area.quota_year)
    from_assumed, from_last = area.tacs_after_p_star_years()
    has_benchmark = benchmark.tac is not None and area.settings.max_change is not None
    yield {
        "quota_year": area.quota_year,
        "unit": area.settings.unit,
        "previous_tac": previous and previous.tac,
        "benchmark": benchmark.tac if has_benchmark else None,
        "benchmark_source": benchmark.source if has_benchmark else None,
        "lower_bound": tac.lower_bound,
        "upper_bound": tac.upper_bound,
        "tac": tac.tac,
        "basis": tac.basis,
        "reason": area.reason(),
        "f_at_tac": area.at_tac.f[area.home],
        "risk_at_tac": area.risk_at_tac,
        "p_star_years": benchmark.p_star_years,
        "assumed_tac": benchmark.assumed_tac if has_benchmark else None,
        "tac_from_assumed_tac": from_assumed,
        "tac_from_last_tac": from_last,
        "adopted_tac": adopted and adopted.tac,
        "adopted_reason": adopted and adopted.reason,
        "risk_at_tac_averaged": area.risk_averaged(area.at_tac),
    }


def _tac_shares(area: AreaAdvice) -> Rows:
    for jurisdiction, share in area.settings.shares_in(area.name, area.quota_year).items():
        values = area.quota_year, jurisdiction, area.settings.unit, share, share * area.outcome.tac.tac
        yield dict(zip(SHARE_COLUMNS, values, strict=True))


def _projection(area: AreaAdvice) -> Rows:
    outlook, at_tac, home = area.outlook, area.at_tac, area.home
    biology = outlook.biology
    fishing = at_tac.f[:, np.newaxis] * selectivity_of(outlook.state)
    for later, numbers in enumerate((outlook.numbers, at_tac.numbers)):
        ssb_kg = spawning_biomass(
            numbers,
            fishing,
            biology.natural_mortality,
            biology.movement,
            biology.spawning_output_kg,
            biology.spawning_time,
        )
        yield {
            "year": area.quota_year + later,
            "abundance": outlook.state.all_fish(numbers, later)[home].sum(),
            "recruits": numbers[home, 0],
            "recruits_assumed": bool(outlook.recruits_assumed[home, later]),
            "ssb_kg": ssb_kg[home],
            "ssb_kg_se": at_tac.ssb_kg_se[home] if later and at_tac.ssb_kg_se is not None else None,
        }


def _projection_at_age(area: AreaAdvice) -> Rows:
    for later, numbers in enumerate((area.outlook.numbers, area.at_tac.numbers)):
        fish = area.outlook.state.all_fish(numbers, later)[area.home]
        for age, abundance in zip(area.outlook.state.ages.tolist(), fish.tolist(), strict=True):
            yield {"year": area.quota_year + later, "age": age, "abundance": abundance}
