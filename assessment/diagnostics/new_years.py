"""From one assessment year to a later one, a series at a time.

The new years start filled with what the earlier fit expects of them. Each series' real records then replace
those, so that every step is a whole fit, and shows what that series said that was news.
"""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from assessment.catch_at_age.data import StockData
from assessment.catch_at_age.design.model import Model
from assessment.catch_at_age.fit import Fit
from assessment.diagnostics.expected_records import expected_records, with_observations
from assessment.errors import AssessmentError


def new_year_steps(earlier: Fit, later: Model) -> Iterator[tuple[str | None, StockData, pl.DataFrame]]:
    """Each step's series (None for the first), the data so far, and that series' new records."""
    if later.settings.state_space:
        raise AssessmentError("The state-space model's years are not added a series at a time.")
    expected = expected_records(earlier, later)
    data = with_observations(later.data, expected.with_columns(value=pl.col("fitted").clip(0)))
    yield None, data, expected.clear()
    for name, records in later.data.series.items():
        data = replace(data, series=data.series | {name: records})
        if (own := expected.filter(series=name)).height:
            yield name, data, own
