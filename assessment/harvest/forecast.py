"""The forecast: catch, F, SSB and risk from the quota year on, under each of several ways of fishing."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from assessment.arrays import Flags, Floats
from assessment.errors import AssessmentError
from assessment.harvest.advice import Advice
from assessment.harvest.future_rule import FutureRule, FutureTacs
from assessment.harvest.futures import Futures, Path
from assessment.harvest.projection import Projection
from assessment.settings.harvest_rules import HIGHEST_F

INTERVAL = (0.05, 0.95)
_SCHEMA: dict[str, type[pl.DataType]] = {
    "area": pl.String,
    "scenario": pl.String,
    "year": pl.Int64,
    "unit": pl.String,
    **dict.fromkeys(
        ("catch", "catch_low", "catch_high", "f", "ssb_kg", "ssb_kg_low", "ssb_kg_high"), pl.Float64
    ),
    **dict.fromkeys(("risk", "risk_averaged", "p_star_probability", "closure_probability"), pl.Float64),
    "recovery_year": pl.Int64,
}

# A later year's F (n, R), and where P* applies (n, R) if choosing that F has already shown it.
Choice = Callable[[Path], tuple[Floats, Flags | None]]


@dataclass(frozen=True)
class Scenario:
    """A way of fishing. Its first year is a fixed catch, as a TAC is, and so has the advice's own risk."""

    name: str
    first_year: Projection
    later: Choice
    follows_rule: bool = False


@dataclass(frozen=True)
class Forecast:
    """The table `forecast`, and (rule, message) pairs on it."""

    table: pl.DataFrame
    warnings: list[tuple[str, str]]


def forecast(advice: Advice) -> Forecast:
    """Follow draws of the stock, its curve and its recruitment through every scenario.

    All scenarios meet the same draws. A forecast that cannot be made leaves the advice standing.
    """
    settings = advice.areas[0].settings.forecast
    if not settings.years:
        return Forecast(pl.DataFrame(schema=_SCHEMA), [])
    try:
        futures = Futures(advice.outlook, [area.points for area in advice.areas], settings)
        rule = FutureRule(advice)
        scenarios = _scenarios(advice, rule, futures)
        rows = [row for scenario in scenarios for row in _follow(scenario, advice, rule, futures)]
    except AssessmentError as error:
        return Forecast(pl.DataFrame(schema=_SCHEMA), [("forecast", f"There is no forecast. {error}")])
    table = _with_recovery(pl.DataFrame(rows, _SCHEMA))
    return Forecast(table, [("forecast", message) for message in _remarks(table, advice)])


def _scenarios(advice: Advice, rule: FutureRule, futures: Futures) -> Iterator[Scenario]:
    outlook, settings, state = advice.outlook, advice.areas[0].settings, advice.outlook.state
    is_limited = settings.max_change is not None
    tacs = FutureTacs(advice, futures.count) if is_limited else None
    yield Scenario("rule", advice.at_tac, _by_rule(rule, tacs), follows_rule=True)
    if is_limited:
        yield Scenario("rah", advice.decision.applied, _by_rule(rule, None), follows_rule=True)

    last_f = state.split(outlook.terminal)[1].max(axis=1)
    rates = {
        "current_f": np.where(state.selectivity_years == state.years[-1], last_f, 0.0),
        "f_msy": np.array([area.points.f_msy for area in advice.areas], dtype=np.float64) * (last_f > 0),
        "no_fishing": np.zeros(len(last_f)),
    }
    for name, f in rates.items():
        if not np.isnan(f).any():
            yield Scenario(name, outlook.at_f(f), _at_f(f))
    for name, by_area in settings.forecast.listed(state.areas).items():
        years = range(settings.forecast.years)
        catches = np.array([[listed[min(year, len(listed) - 1)] for listed in by_area] for year in years])
        yield Scenario(name, outlook.at_catch(catches[0]), _at_catches(catches))


def _at_f(f: Floats) -> Choice:
    return lambda path: (path.each(f), None)


def _at_catches(catches: Floats) -> Choice:
    return lambda path: (path.f_for(catches[path.year]), None)


def _by_rule(rule: FutureRule, tacs: FutureTacs | None) -> Choice:
    def choose(path: Path) -> tuple[Floats, Flags]:
        targets, at_target, at_risk = rule.at_target(path)
        f, rah = rule.cut(path, targets, at_target, at_risk)
        return path.f_for(tacs.set(rah, at_risk, at_target.catch)) if tacs else f, at_risk

    return choose


def _follow(
    scenario: Scenario, advice: Advice, rule: FutureRule, futures: Futures
) -> Iterator[dict[str, object]]:
    path, first, has_draws = Path(futures), scenario.first_year, futures.settings.draws > 0
    at_risk: Flags | None
    for year in range(futures.settings.years):
        if year == 0:
            f, at_risk = (
                path.f_for(first.catch),
                np.array([[each.under_p_star for each in advice.decision.areas]]),
            )
        else:
            f, at_risk = scenario.later(path)
        if at_risk is None and rule.has_p_star:
            at_risk = rule.at_target(path)[2]
        fished = path.fish(f)
        catch, rate = (fished.catch, f) if year else (first.catch[None], first.f[None])
        catches, rates, ssbs = _quantiles(np.stack(np.broadcast_arrays(catch, rate, path.ssb_kg[-1])))
        for home, area in enumerate(advice.areas):
            row: dict[str, object] = {
                "area": area.name,
                "scenario": scenario.name,
                "year": area.quota_year + year,
                "unit": area.settings.unit,
                "catch": catches[1, home],
                "f": rates[1, home],
                "ssb_kg": ssbs[1, home],
            }
            if has_draws:
                row["catch_low"], _, row["catch_high"] = catches[:, home]
                row["ssb_kg_low"], _, row["ssb_kg_high"] = ssbs[:, home]
            for column, limit in (("risk", area.outcome.limit), ("risk_averaged", area.averaged_limit)):
                if limit and year == 0:
                    row[column] = first.risk(home, limit)
                elif limit and has_draws:
                    row[column] = futures.share_below(fished.next_ssb_kg, home, limit)
            if area.outcome.limit and at_risk is not None:
                row["p_star_probability"] = at_risk[:, home].mean()
            if scenario.follows_rule:
                row["closure_probability"] = np.mean(catch[:, home] == 0)
            yield row


def _quantiles(values: Floats) -> Floats:
    """The low end, the median and the high end (k, 3, R) of each of k quantities' draws (k, n, R)."""
    return np.quantile(values, (INTERVAL[0], 0.5, INTERVAL[1]), axis=1).swapaxes(0, 1)


def _with_recovery(table: pl.DataFrame) -> pl.DataFrame:
    """For a fishery that the rule closes: the first year in which it is more likely open than closed."""
    closed, scenario = pl.col("closure_probability"), ("area", "scenario")
    reopens = pl.col("year").filter(closed < 0.5).min().over(scenario)
    return table.with_columns(recovery_year=pl.when(closed.first().over(scenario) == 1).then(reopens))


def _remarks(table: pl.DataFrame, advice: Advice) -> Iterator[str]:
    for area in advice.areas:
        where = f"{area.name}: " if len(advice.areas) > 1 else ""
        own = table.filter(area=area.name)
        if area.outcome.under_p_star and area.outcome.tac.tac == 0:
            year = own.filter(scenario="rule")["recovery_year"][0]
            when = f"open again in {year}" if year else f"stay closed through {own['year'].max()!s}"
            yield f"{where}By the forecast, the fishery is likely to {when}."
        listed = area.settings.forecast.listed(advice.outlook.state.areas)
        beyond = own.filter(pl.col("scenario").is_in(list(listed)), f=HIGHEST_F)
        for name, year in beyond.group_by("scenario", maintain_order=True).agg(pl.min("year")).rows():
            yield (
                f"{where}The catch that {name!r} lists for {year} cannot be taken in most draws, so the "
                f"forecast shows what F = {HIGHEST_F:g} takes. Check that it is in {area.settings.unit}."
            )
