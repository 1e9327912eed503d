"""The kinds of raw source that a stock file may name. Each has a module in pipelines/series/kinds/."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from assessment.settings.sources.common import one_or_several
from assessment.settings.sources.fisheries import CharterSource, CommercialSource, CreelSource, FishSource
from assessment.settings.sources.surveys import SurveySource

SeriesSource = Annotated[
    SurveySource | CommercialSource | CreelSource | CharterSource, Field(discriminator="kind")
]
BiologySource = FishSource

SeriesSources = Annotated[tuple[SeriesSource, ...], BeforeValidator(one_or_several)]
BiologySources = Annotated[tuple[BiologySource, ...], BeforeValidator(one_or_several)]
