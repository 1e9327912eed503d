"""What a stock file asks to have made from raw records."""

from dataclasses import dataclass, field
from typing import Any

from assessment.catch_at_age.settings.series import Composition, RecruitSurvey
from assessment.series.settings import RawSource, Selection, tidy
from assessment.stock import StockSettings

BIOLOGY = "biology_records"  # stands where a series' name would


@dataclass(frozen=True)
class Recipe:
    series: str
    source: RawSource
    species: str
    needs: dict[str, Any] = field(default_factory=dict)  # the other fields of `Raw`

    @property
    def selection(self) -> Selection:
        return self.source.selection(self.species)


def recipes_of(stock: StockSettings) -> list[Recipe]:
    sources: list[tuple[str, RawSource]] = [
        (name, source) for name, series in stock.series.items() for source in series.records
    ]
    sources += [(BIOLOGY, source) for source in stock.biology_records]
    return [
        Recipe(
            name, source, source.species or tidy(stock.species), {"ages": stock.ages, **_needs(stock, name)}
        )
        for name, source in sources
    ]


def _needs(stock: StockSettings, name: str) -> dict[str, Any]:
    series = stock.series.get(name)
    if series is None:
        return {}
    if isinstance(series, RecruitSurvey):
        return {"recruit_age": series.age, "counted_ages": (series.age, series.age)}
    first, last = stock.ages_of(name)
    return {
        "ages": (first, last),
        "needs_ages": series.at_age is not None,
        "unit": series.total.unit if series.total else "fish",
        "sample_size": series.at_age.sample_size if isinstance(series.at_age, Composition) else None,
        "counted_ages": (first, None if series.plus_group else last),
    }
