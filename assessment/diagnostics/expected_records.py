"""What a fit expects of the records of later years, and records made to order."""

from dataclasses import replace

import numpy as np
import polars as pl

from assessment.arrays import Floats
from assessment.catch_at_age.data import StockData
from assessment.catch_at_age.design.model import Model
from assessment.catch_at_age.fit import Fit
from assessment.catch_at_age.residuals import fitted_values
from assessment.catch_at_age.values import evaluated
from assessment.harvest.projection import recent_recruits
from assessment.settings.catchability import WhiteNoise


def expected_records(earlier: Fit, later: Model) -> pl.DataFrame:
    """`fitted_values` for the years that `later` adds, as the earlier fit foresees them."""
    [(_, work)] = evaluated(later, _carried_forward(earlier, later)[None])
    lead = pl.col("series").replace_strict(later.settings.years_after_catch, default=0, return_dtype=pl.Int64)
    return fitted_values(later, work).filter(pl.col("year") > earlier.model.data.assessment_year + lead)


def _carried_forward(earlier: Fit, later: Model) -> Floats:
    """A parameter keeps its latest value. Unseen recruits, and white noise, take their mean."""
    history: dict[tuple[str, str, int | None], dict[int, float]] = {}
    for (group, member), value in zip(
        earlier.model.members, earlier.estimates.optimum.parameters, strict=True
    ):
        quantity, owner, year, age = group.label.key(member)
        history.setdefault((quantity, owner, age), {})[year or 0] = value
    parameters, settings = later.start.copy(), later.settings
    for position, (group, member) in enumerate(later.members):
        quantity, owner, year, age = group.label.key(member)
        known = history.get((quantity, owner, age), {})
        if (year or 0) in known:
            parameters[position] = known[year or 0]
        elif quantity == "recruits":
            home = settings.areas.index(owner) if owner else 0
            recruits = earlier.estimates.yearly["recruits"][home, : earlier.model.data.assessed]
            parameters[position] = np.log(recent_recruits(recruits)[0])
        elif known:
            if quantity == "catchability" and isinstance(
                (shared := settings.catchability_of(owner))[1], WhiteNoise
            ):
                known = history.get(("mean catchability", shared[0], None), known)
            parameters[position] = known[max(known)]
    return parameters


def with_observations(data: StockData, values: pl.DataFrame) -> StockData:
    """The data with these values (series, year, age, fitted, value) in place. A null age means the total."""
    series = dict(data.series)
    for (name,), rows in values.group_by("series"):
        records = series[str(name)]
        total, at_age = records.total.copy(), records.at_age.copy()
        totals, aged = rows.filter(pl.col("age").is_null()), rows.drop_nulls("age")
        total[totals["year"].to_numpy() - records.years[0]] = totals["value"].to_numpy()
        cells = aged["age"].to_numpy() - data.ages[0], aged["year"].to_numpy() - records.years[0]
        # An age that had no record, and that the model therefore left out, still has none.
        left_out = np.isnan(at_age[cells]) & (aged["fitted"].to_numpy() == 0)
        at_age[cells] = np.where(left_out, np.nan, aged["value"].to_numpy())
        series[str(name)] = replace(records, total=total, at_age=at_age)
    return replace(data, series=series)
