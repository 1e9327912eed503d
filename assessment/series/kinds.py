"""The kinds of raw source that a stock file may name. Each has a module in pipelines/series/kinds/."""

from typing import Annotated

from pydantic import Field

from assessment.series.surveys_settings import SurveySource

SeriesSource = Annotated[SurveySource, Field(discriminator="kind")]
