"""What a stock file asks to have made from raw records."""

from dataclasses import dataclass, field
from typing import Any

from assessment.settings.series import Composition, RecruitSurvey
from assessment.settings.sources.common import RawSource, Selection, tidy
from assessment.settings.stock import StockSettings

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

    def overlaps(self, other: "Recipe") -> bool:
        """Whether a catch in the main table could be counted by both. No names means any."""
        table, names = next(iter(self.selection.items()))
        if table not in other.selection or self.species != other.species:
            return False
        (first, last), (its_first, its_last) = (each.needs["counted_ages"] for each in (self, other))
        if (last is not None and last < its_first) or (its_last is not None and its_last < first):
            return False
        pairs = ((own, other.selection[table][column]) for column, own in names.items())
        return all(not own or not its or set(own) & set(its) for own, its in pairs)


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
