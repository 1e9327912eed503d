"""The variants side by side, weighted and averaged. warehouse/tables/comparison.py explains the columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from scipy.special import softmax

from assessment.arrays import Floats
from assessment.comparison.criteria import stacking_weights, standard_error_of_sum
from assessment.comparison.scores import Score

ADVICE_KEY = ("area", "quota_year", "unit")


@dataclass(frozen=True)
class _Weighed:
    """The variants that can be compared, with a weight for each under each criterion."""

    scores: list[Score]
    weights: dict[str, Floats]


def comparison_tables(scores: Sequence[Score]) -> dict[str, pl.DataFrame]:
    """The `comparison` tables, by published name. Only variants that fit the same records have weights.

    Weights are proportional to exp(-DIC / 2) or to the Bayes factor, or come from stacking.
    """
    scores = _set_apart_other_data(scores)
    weighed = _weigh([score for score in scores if score.status == "fitted"])
    relative = _relative_figures(weighed)
    rows = [_own_figures(score) | relative.get(score.variant, {}) for score in scores]
    usable = [score for score in scores if score.status != "failed"]
    averages, why_none = _averages(weighed)
    overview = {
        "variants": len(scores),
        "failed": len(scores) - len(usable),
        "other_data": len(usable) - len(weighed.scores),
        "note": why_none,
    }
    return {
        "comparisons": pl.DataFrame([overview]),
        "comparison_variants": pl.DataFrame(rows, infer_schema_length=None).fill_nan(None),
        "comparison_stock": _stacked({score.variant: score.stock for score in usable}),
        "comparison_advice": _stacked({score.variant: score.advice for score in usable}),
        "comparison_terms": _stacked({score.variant: _terms(score) for score in usable}),
        "comparison_averages": averages,
    }


def _set_apart_other_data(scores: Sequence[Score]) -> list[Score]:
    """The first variant that did not fail says which records are being explained."""
    fitted = [(score, score.terms) for score in scores if score.status == "fitted" and score.terms]
    apart = {}
    for score, terms in fitted:
        if difference := terms.difference_from(fitted[0][1]):
            note = (
                f'It cannot be compared by likelihood with "{fitted[0][0].variant}", and has no weight: '
                f"they fit other values or sample sizes for {difference}."
            )
            apart[score.variant] = replace(score, status="other_data", notes=[note, *score.notes])
    return [apart.get(score.variant, score) for score in scores]


def _weigh(scores: list[Score]) -> _Weighed:
    weights = {}
    if dics := [score.dic.dic for score in scores if score.dic]:
        weights["dic"] = softmax(-np.array(dics) / 2)
    if scores:
        weights["bayes_factor"] = softmax([score.figures["log_evidence"] for score in scores])
    if elpd := [score.loo.elpd for score in scores if score.loo]:
        weights["loo"] = stacking_weights(np.array(elpd))
    return _Weighed(scores, weights)


def _own_figures(score: Score) -> dict[str, Any]:
    row = {"variant": score.variant, "status": score.status, "note": " ".join(score.notes) or None}
    figures: dict[str, Any] = dict(score.figures)
    if dic := score.dic:
        figures |= {
            "mean_deviance": dic.mean_deviance,
            "p_d": dic.p_d,
            "dic": dic.dic,
            "dic_mcse": dic.mcse,
            "p_d_at_mean": dic.p_d_at_mean,
        }
    if loo := score.loo:
        figures |= {
            "elpd_loo": loo.elpd.sum(),
            "elpd_loo_se": standard_error_of_sum(loo.elpd),
            "p_loo": loo.p_loo,
            "unreliable_terms": loo.unreliable,
        }
    return row | figures


def _relative_figures(weighed: _Weighed) -> dict[str, dict[str, float]]:
    scores = weighed.scores
    columns = {f"{criterion}_weight": weights for criterion, weights in weighed.weights.items()}
    evidence = np.array([score.figures["log_evidence"] for score in scores])
    columns["log_bayes_factor"] = evidence - evidence.max(initial=-np.inf)
    if dics := [score.dic.dic for score in scores if score.dic]:
        columns["delta_dic"] = np.array(dics) - min(dics)
    if elpd := [score.loo.elpd for score in scores if score.loo]:
        gaps = np.array(elpd) - max(elpd, key=np.sum)
        columns["delta_elpd"] = gaps.sum(axis=1)
        columns["delta_elpd_se"] = np.array([standard_error_of_sum(gap) for gap in gaps])
    return {
        score.variant: {name: float(values[place]) for name, values in columns.items()}
        for place, score in enumerate(scores)
    }


def _terms(score: Score) -> pl.DataFrame | None:
    if not (score.terms and score.loo):
        return None
    schema = {"kind": pl.String, "series": pl.String, "year": pl.Int64, "age": pl.Int64}
    keys = pl.DataFrame(list(score.terms.observed), schema, orient="row")
    reliable = score.loo.pareto_k <= score.loo.highest_reliable_k
    return keys.with_columns(elpd_loo=score.loo.elpd, pareto_k=score.loo.pareto_k, reliable=reliable)


def _stacked(frames: dict[str, pl.DataFrame | None]) -> pl.DataFrame:
    named = [frame.with_columns(variant=pl.lit(name)) for name, frame in frames.items() if frame is not None]
    return pl.concat(named) if named else pl.DataFrame()


def _averages(weighed: _Weighed) -> tuple[pl.DataFrame, str | None]:
    """The averaged advice, or why there is none."""
    advice = [score.advice for score in weighed.scores if score.advice is not None]
    if len(weighed.scores) < 2:
        return pl.DataFrame(), "No advice is averaged: fewer than two variants can be compared."
    if len(advice) < len(weighed.scores):
        return pl.DataFrame(), "No advice is averaged: that needs a [harvest] table in every variant."
    if not all(each.select(ADVICE_KEY).equals(advice[0].select(ADVICE_KEY)) for each in advice):
        return pl.DataFrame(), "No advice is averaged: the variants advise for different areas or units."
    weighted = pl.concat(
        each.with_columns(criterion=pl.lit(criterion), weight=weight)
        for criterion, weights in weighed.weights.items()
        for each, weight in zip(advice, weights, strict=True)
    )

    def mean(values: pl.Expr) -> pl.Expr:
        return pl.when(values.is_not_null().all()).then((values * pl.col("weight")).sum())

    rah, error = pl.col("rah_mean"), pl.col("rah_se")
    averages = weighted.group_by("criterion", *ADVICE_KEY, maintain_order=True).agg(
        **{name: mean(pl.col(name)) for name in ("f_applied", "rah_mean", "tac")},
        # The SD of the mixture: within the variants, and between them.
        rah_se=mean(error**2 + (rah - (rah * pl.col("weight")).sum()) ** 2).sqrt(),
    )
    return averages.with_columns(rah_min=(rah - error).clip(0), rah_max=rah + error), None
