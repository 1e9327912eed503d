"""A study's runs as the tables that are published."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from assessment.arrays import Floats
from assessment.mse.loop import COUNTS, QUANTITIES, Simulation
from assessment.mse.measures import Scores, as_loss, is_efficient, ranks, score
from assessment.mse.settings import StudySettings
from assessment.streams import stream

PERCENTILES = {"p05": 5, "p25": 25, "median": 50, "p75": 75, "p95": 95}
RESAMPLES = 400


def study_tables(
    simulation: Simulation, results: Sequence[Mapping[str, Floats]], draws_passed_over: int
) -> dict[str, pl.DataFrame]:
    """The `mse_` tables, by published name. `results` has what `simulation` gave for each run."""
    study, names = simulation.study, list(simulation.study.procedures)
    yearly = np.array([result["yearly"] for result in results])
    scores = {
        name: score(each, yearly[:, :, QUANTITIES.index(each.of)]) for name, each in study.measures.items()
    }
    counts = np.sum([result["counts"] for result in results], axis=0)
    procedures = pl.DataFrame(
        {
            "procedure": names,
            "assessment": [simulation.assessment_of(each) for each in study.procedures.values()],
            "settings": [each.model_dump_json() for each in study.procedures.values()],
            **dict(zip(COUNTS, counts.T, strict=True)),
        }
    ).with_columns(runs=study.runs, years=study.years, draws_passed_over=draws_passed_over)
    first_year = int(simulation.outset.state.years[-1]) + 1
    with warnings.catch_warnings(category=RuntimeWarning, action="ignore"):  # a quantity may have no values
        tables = {
            "mse_trajectories": _trajectories(names, first_year, yearly),
            "mse_measures": _measures(study, scores),
            "mse_runs": _runs(names, scores),
            "mse_ranks": _ranks(study, scores),
            "mse_trade_offs": _trade_offs(study, scores),
        }
    labels = procedures.select("procedure", "assessment")
    return {"mse_procedures": procedures} | {
        name: rows.fill_nan(None).join(labels, "procedure", maintain_order="left")
        for name, rows in tables.items()
        if rows.height
    }


def _percentiles(values: Floats) -> dict[str, Floats]:
    """Percentiles over the first axis."""
    percentile = np.nanpercentile if np.isnan(values).any() else np.percentile
    found = percentile(values.reshape(len(values), -1), list(PERCENTILES.values()), axis=0)
    return dict(zip(PERCENTILES, found, strict=True))


def _trajectories(names: list[str], first_year: int, yearly: Floats) -> pl.DataFrame:
    runs, procedures, _, years = yearly.shape
    frames = []
    for number, quantity in enumerate(QUANTITIES):
        values = yearly[:, :, number].reshape(runs, -1)
        over_runs = Scores(np.nan_to_num(values), (~np.isnan(values)).astype(float))
        columns = {
            "procedure": np.repeat(names, years),
            "quantity": quantity,
            "year": np.tile(first_year + np.arange(years), procedures),
            "mean": over_runs.value,
            "mean_se": over_runs.standard_error,
        }
        frames.append(pl.DataFrame(columns | _percentiles(values)).filter(pl.col("mean").is_not_nan()))
    return pl.concat(frames)


def _measures(study: StudySettings, scores: Mapping[str, Scores]) -> pl.DataFrame:
    return pl.concat(
        pl.DataFrame(
            {
                "procedure": list(study.procedures),
                "measure": name,
                "quantity": measure.of,
                "statistic": measure.statistic,
                "threshold": np.nan if measure.threshold is None else measure.threshold,
                "higher_is_better": measure.higher_is_better,
                "value": scores[name].value,
                "value_se": scores[name].standard_error,
                **_percentiles(scores[name].by_run),
            }
        )
        for name, measure in study.measures.items()
    )


def _runs(names: list[str], scores: Mapping[str, Scores]) -> pl.DataFrame:
    return pl.concat(
        pl.DataFrame(
            {
                "procedure": names * len(each.amounts),
                "measure": name,
                "run": np.repeat(np.arange(1, len(each.amounts) + 1), len(names)),
                "value": each.by_run.ravel(),
            }
        )
        for name, each in scores.items()
    )


def _ranks(study: StudySettings, scores: Mapping[str, Scores]) -> pl.DataFrame:
    names, frames = list(study.procedures), []
    # Whole runs are resampled, so procedures are still compared on the same random numbers.
    times_drawn = stream(study.seed, "ranks").multinomial(
        study.runs, np.full(study.runs, 1 / study.runs), RESAMPLES
    )
    for name, measure in study.measures.items():
        actual = as_loss(measure, scores[name].value)
        resampled = as_loss(measure, scores[name].resampled(times_drawn.astype(float)))
        for rank_set, members in {"all": names, **study.rank_sets}.items():
            places = [names.index(member) for member in members]
            rank = ranks(actual[places])
            certainty = np.where(np.isnan(rank), np.nan, (ranks(resampled[:, places]) == rank).mean(axis=0))
            columns = {"procedure": list(members), "rank_set": rank_set, "measure": name}
            frames.append(pl.DataFrame(columns | {"rank": rank, "certainty": certainty}))
    return pl.concat(frames).with_columns(pl.col("rank").fill_nan(None).cast(pl.Int64))


def _trade_offs(study: StudySettings, scores: Mapping[str, Scores]) -> pl.DataFrame:
    frames = [
        pl.DataFrame(
            {
                "procedure": list(study.procedures),
                "x_measure": x,
                "y_measure": y,
                "x": scores[x].value,
                "x_se": scores[x].standard_error,
                "y": scores[y].value,
                "y_se": scores[y].standard_error,
                "is_efficient": is_efficient(
                    *(as_loss(study.measures[name], scores[name].value) for name in (x, y))
                ),
            }
        )
        for x, y in study.trade_offs
    ]
    return pl.concat(frames) if frames else pl.DataFrame()
