"""Whether the model foresees next year's index better than "the same as last time" does."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from assessment.catch_at_age.fit import Fit
from assessment.diagnostics.expected_records import expected_records
from assessment.errors import AssessmentError

_SCHEMA = {"area": pl.String, "series": pl.String, "year": pl.Int64} | dict.fromkeys(
    ("observed", "predicted", "naive"), pl.Float64
)


def hindcasts(fits: Mapping[int, Fit]) -> pl.DataFrame:
    """Each survey's index and each fleet's CPUE, as forecast by the fit that ends the year before.

    `fits` is by terminal year. The `naive` forecast is the last value that was observed.
    """
    rows = []
    for year in sorted(year for year in fits if year - 1 in fits):
        model = fits[year].model
        try:
            settings, expected = model.settings, expected_records(fits[year - 1], model)
        except AssessmentError:  # that peel has lost a year class, so it has no recruits to look ahead with
            continue
        # Values at age stand in for the total where the series has no term for it.
        totals = expected.filter(pl.col("kind") != "age shares").group_by(
            "area", "series", maintain_order=True
        )
        for area, name, observed, predicted in totals.agg(pl.col("observed", "fitted").sum()).rows():
            if name not in settings.surveys and not settings.needs_effort(name):
                continue
            records, effort = model.data.series[name], model.activity[name].effort
            seen = records.total if settings.series[name].total else np.nansum(records.at_age, axis=0)
            later = settings.years_after_catch.get(name, 0)
            now = model.data.assessed - 1 + later
            before = np.flatnonzero((seen[:now] > 0) & (effort[:now] > 0))
            if len(before) and observed > 0:
                naive = seen[before[-1]] / effort[before[-1]]
                rows.append(
                    (area, name, year + later, observed / effort[now], predicted / effort[now], naive)
                )
    return pl.DataFrame(rows, _SCHEMA, orient="row").sort("series", "year")


def hindcast_skill(forecasts: pl.DataFrame) -> pl.DataFrame:
    """MASE: the mean absolute log error of the model's forecasts, over that of the naive ones."""

    def error(forecast: str) -> pl.Expr:
        return (pl.col("observed") / pl.col(forecast)).log().abs().mean()

    return forecasts.group_by("area", "series", maintain_order=True).agg(
        mase=pl.when(error("naive") > 0).then(error("predicted") / error("naive")), years=pl.len()
    )
