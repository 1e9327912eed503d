"""A simulation study's tables. A failed fit is counted, and enters no mean or share."""

from collections.abc import Iterator
from math import sqrt

import numpy as np
import polars as pl

from assessment.arrays import Flags, Floats
from assessment.simulation.catchability_study.fitting import RESULTS
from assessment.simulation.catchability_study.settings import CHOSEN_BY, Scenario, SimulationSettings

QUANTITIES = ("biomass_kg", "f_mean")
BEYOND_ALL = 1e300  # stands for an infinite error, among which quantiles could not be interpolated
STATISTICS = ("median_error", "median_absolute_error", "mean_error", "mean_squared_error")
SCORES = {"dic": ("dic", -1), "bayes_factor": ("log_evidence", 1)}  # the column, and which way is better


def median_with_se(values: Floats) -> tuple[float, float]:
    """The error is from the ranks that bound a 95% interval, so it assumes no distribution."""
    reach = min(0.5, 1.96 * 0.5 / sqrt(len(values)))
    lower, median, upper = np.quantile(values, [0.5 - reach, 0.5, 0.5 + reach])
    return median, (upper - lower) / (2 * 1.96)


def mean_with_se(values: Floats) -> tuple[float, float]:
    """The mean of values (n,), and its standard error s / sqrt(n)."""
    return values.mean(), values.std(ddof=1) / sqrt(len(values))


def study_tables(study: SimulationSettings, results: Floats) -> dict[str, pl.DataFrame]:
    """`results` is (data sets, the study's models, RESULTS)."""
    errors: list[dict[str, object]] = []
    choices, place = [], {model: at for at, model in enumerate(study.models)}
    for scenario in study.scenarios:
        names = study.estimators_of(scenario)
        own = results[:, [place[scenario, name] for name in names]]
        for at, name in enumerate(names):
            errors += _errors(scenario, name, own[:, at])
        for criterion in study.choose_by:
            column, better = SCORES[criterion]
            scores = better * own[:, :, RESULTS.index(column)]
            # A model must not win because its rival failed.
            compared, best = np.isfinite(scores).all(axis=1), scores.argmax(axis=1)
            chosen = np.where(np.reshape(compared, (-1, 1)), own[np.arange(len(own)), best], np.nan)
            errors += _errors(scenario, CHOSEN_BY + criterion, chosen)
            for at, name in enumerate(names):
                choices.append(
                    {**scenario._asdict(), "criterion": criterion, "estimator": name}
                    | {"data_sets": len(own), "failed": int((~compared).sum())}
                    | _share(best[compared] == at)
                )
    tables = {"simulation_fits": _fits(study, results), "simulation_errors": _frame(errors)}
    return tables | ({"simulation_choices": _frame(choices)} if choices else {})


def _frame(rows: list[dict[str, object]]) -> pl.DataFrame:
    return pl.DataFrame(rows).fill_nan(None)


def relative_errors(results: Floats, quantity: str) -> tuple[Floats, Floats]:
    """Of the fits (data sets, RESULTS) with estimates; and of those together with the ones that ran away.

    A runaway has no estimate, but it has a rank: its biomass is above every other, and its F is 0.
    A median that left it out would be too low.
    """
    columns = dict(zip(RESULTS, results.T, strict=True))
    error = (columns[quantity] / columns[f"true_{quantity}"] - 1)[np.isfinite(columns["biomass_kg"])]
    runaways = np.full((columns["ran_away"] > 0).sum(), BEYOND_ALL if quantity == "biomass_kg" else -1.0)
    return error, np.append(error, runaways)


def _errors(scenario: Scenario, estimator: str, results: Floats) -> Iterator[dict[str, object]]:
    columns = dict(zip(RESULTS, results.T, strict=True))
    for quantity in QUANTITIES:
        error, ranked = relative_errors(results, quantity)
        found = np.full((len(STATISTICS), 2), np.nan)
        if len(error) > 1:
            found[:] = [*map(median_with_se, (ranked, np.abs(ranked))), *map(mean_with_se, (error, error**2))]
            found[np.abs(found) > sqrt(BEYOND_ALL)] = np.nan
        yield {
            **scenario._asdict(),
            "estimator": estimator,
            "quantity": quantity,
            "data_sets": len(results),
            "failed": len(results) - len(error),
            "ran_away": int((columns["ran_away"] > 0).sum()),
            "too_uncertain": int((columns["too_uncertain"] > 0).sum()),
            **{name: value for name, (value, _) in zip(STATISTICS, found, strict=True)},
            **{f"{name}_se": se for name, (_, se) in zip(STATISTICS, found, strict=True)},
        }


def _share(was_chosen: Flags) -> dict[str, object]:
    share, se = mean_with_se(was_chosen.astype(float)) if len(was_chosen) > 1 else (np.nan, np.nan)
    return {"chosen": int(was_chosen.sum()), "share": share, "share_se": se}


def _fits(study: SimulationSettings, results: Floats) -> pl.DataFrame:
    labels = [{**scenario._asdict(), "estimator": name} for scenario, name in study.models]
    numbers = pl.DataFrame({"data_set": np.arange(1, len(results) + 1)})
    values = zip(RESULTS, results.transpose(2, 1, 0).reshape(len(RESULTS), -1), strict=True)
    return (
        pl.DataFrame(labels)
        .join(numbers, how="cross", maintain_order="left_right")
        .with_columns(pl.Series(name, column, nan_to_null=True) for name, column in values)
        .with_columns(
            pl.col("too_uncertain", "ran_away", "posterior_converged") > 0,
            failed=pl.col("biomass_kg").is_null(),
        )
    )
