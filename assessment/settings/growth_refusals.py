"""Names each setting that the chosen model would ignore."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel

from assessment.settings.growth import SEXES

if TYPE_CHECKING:
    from assessment.settings.stock import StockSettings

_SPREAD = {"weight", "sd", "estimate_sd"}
_RISING = {"length50_cm", "width_cm"}
_FALLING = {"falling_length50_cm", "falling_width_cm"}
_SERIES = {"total", "at_age", "at_length", "selectivity", "catchability", "records"}

# By the name of a table's class. A setting or a form that is not here is refused, so a new one is never lost.
HONOURED: dict[str, set[str]] = {
    "StockSettings": {
        *("name", "species", "first_year", "ages", "natural_mortality", "spawning_time", "growth"),
        *("initial_abundance", "reported_f", "selectivities", "fleets", "surveys", "fit", "harvest"),
        "recruitment",
        "pounds",
    },
    "NaturalMortality": {"value", "by_age", "factor"},
    "InitialAbundance": {"free_through_age", "decay_by_sex"},
    "Recruitment": {"form", *_SPREAD},
    "FitSettings": set(),
    "Fleet": {*_SERIES, "last_year", "growth_time"},
    "Survey": {*_SERIES, "timing", "mean_length_at_age", "catchability_by_sex"},
    "AgedTotal": {*_SPREAD, "unit", "use_cv", "emphasis", "add_constant"},
    "Composition": {"form", "sample_size", "sample_size_factor"},
    "Logistic": {"form", *_RISING},
    "DoubleLogistic": {"form", *_RISING, *_FALLING},
    "SharedSelectivity": {"form", "series"},
    "SelectivityPeriods": {"form", "periods"},
    "ConstantCatchability": {"form", "blocks", "q"},
    "WhiteNoise": {"form", "blocks", "q", *_SPREAD},
    "RandomWalk": {"form", *_SPREAD, "first_prior"},
}
WHOLLY_HONOURED = {
    "growth",
    "harvest",
    "reported_f",
    "records",
    "at_length",
    "q",
    "first_prior",
    *_RISING,
    *_FALLING,
}
NEED_GROWTH = {
    *("at_length", "growth_time", "mean_length_at_age", "catchability_by_sex", "decay_by_sex"),
    *_RISING,
    *_FALLING,
}
_REFUSED = "the length-and-sex model, which [growth] chooses, cannot use"


def model_faults(stock: "StockSettings") -> Iterator[str]:
    if stock.growth is None:
        yield from _length_settings(stock, "")
        return
    yield from _age_settings(stock, "")
    count = stock.ages[1] - stock.ages[0] + 1
    if any(len(getattr(stock.growth.length_cv, sex)) not in (1, count) for sex in SEXES):
        yield f"growth.length_cv needs one number, or one for each of the {count} ages"
    initial = stock.initial_abundance
    if not initial.decay_by_sex and initial.free_through_age in (None, stock.ages[1]):
        yield "initial_abundance.decay_by_sex needs a free_through_age below the plus group"
    if stock.spawning_time == "biology":
        yield f'spawning_time: {_REFUSED} "biology"; give a share of the year'
    if stock.recruitment and stock.recruitment.form != "mean":
        yield f'recruitment: {_REFUSED} form = "{stock.recruitment.form}"'
    for name, series in (*stock.fleets.items(), *stock.surveys.items()):
        if series.at_age and series.at_age.form != "multinomial":
            yield f'{name}.at_age: {_REFUSED} form = "{series.at_age.form}"'
    for name, survey in stock.surveys.items():
        if survey.timing == "average":
            yield f'surveys.{name}: {_REFUSED} timing = "average"; give a share of the year'
        if not survey.total and (survey.catchability_by_sex or "catchability" in dict(_changed(survey))):
            yield f"surveys.{name}: with no `total` to fit, it has no catchability"
        if survey.catchability_by_sex and survey.catchability.form != "constant":
            yield f'surveys.{name}: catchability_by_sex needs catchability of form = "constant"'
    if not any(series.at_length for series in stock.aged_series.values()):
        yield "[growth] needs a fleet or survey with `at_length`"


def _changed(table: BaseModel) -> Iterator[tuple[str, Any]]:
    """The settings that are not at their defaults."""
    for key, field in type(table).model_fields.items():
        if (value := getattr(table, key)) != field.get_default(call_default_factory=True):
            yield key, value


def _tables_in(path: str, value: Any) -> Iterator[tuple[str, BaseModel]]:
    members = {f"{path}.{name}": each for name, each in value.items()} if isinstance(value, dict) else {}
    for where, member in (members or {path: value}).items():
        if isinstance(member, BaseModel):
            yield where, member


def _length_settings(table: BaseModel, prefix: str) -> Iterator[str]:
    for key, value in _changed(table):
        if key in NEED_GROWTH:
            yield f"{prefix}{key} belongs to the length-and-sex model, which needs a [growth] table"
        for where, inner in _tables_in(prefix + key, value):
            yield from _length_settings(inner, f"{where}.")


def _age_settings(table: BaseModel, prefix: str) -> Iterator[str]:
    honoured = HONOURED.get(type(table).__name__)
    if honoured is None:
        form = getattr(table, "form", None)
        yield f"{prefix[:-1]}: {_REFUSED} " + (f'form = "{form}"' if form else "this table")
        return
    for key, value in _changed(table):
        if key not in honoured:
            yield f"{prefix}{key}: {_REFUSED} this setting"
        elif key not in WHOLLY_HONOURED:
            for where, inner in _tables_in(prefix + key, value):
                yield from _age_settings(inner, f"{where}.")
