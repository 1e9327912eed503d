"""The kinds of raw source that a stock file may name. Each has a module in pipelines/series/kinds/."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from assessment.series.fishery_settings import CharterSource, CommercialSource, CreelSource, FishSource
from assessment.series.settings import one_or_several
from assessment.series.surveys_settings import SurveySource

SeriesSource = Annotated[
    SurveySource | CommercialSource | CreelSource | CharterSource, Field(discriminator="kind")
]
BiologySource = FishSource

SeriesSources = Annotated[tuple[SeriesSource, ...], BeforeValidator(one_or_several)]
BiologySources = Annotated[tuple[BiologySource, ...], BeforeValidator(one_or_several)]
