"""Names each setting that the chosen model would ignore."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

_ERROR_SD = {"weight", "sd", "estimate_sd"}
_RISING = {"length50_cm", "width_cm"}
_FALLING = {"falling_length50_cm", "falling_width_cm"}
_SERIES = {"total", "at_age", "at_length", "selectivity", "catchability", "records", "label", "leave_out"}

# By the name of a table's class. A setting or a form that is not here is refused, so a new one is never lost.
HONOURED: dict[str, set[str]] = {
    "StockSettings": {
        *("name", "species", "first_year", "ages", "natural_mortality", "spawning_time", "growth"),
        *("initial_abundance", "reported_f", "selectivities", "fleets", "surveys", "fit", "harvest"),
        "recruitment",
        "pounds",
        "last_year",
    },
    "NaturalMortality": {"value", "by_age", "factor"},
    "InitialAbundance": {"free_through_age", "decay_by_sex"},
    "Recruitment": {"form", *_ERROR_SD},
    "FitSettings": set(),
    "Fleet": {*_SERIES, "last_year", "growth_time"},
    "Survey": {*_SERIES, "timing", "mean_length_at_age", "catchability_by_sex"},
    "AgedTotal": {*_ERROR_SD, "unit", "use_cv", "emphasis", "add_constant"},
    "Composition": {"form", "sample_size", "sample_size_factor"},
    "Logistic": {"form", *_RISING},
    "DoubleLogistic": {"form", *_RISING, *_FALLING},
    "SharedSelectivity": {"form", "series"},
    "SelectivityPeriods": {"form", "periods"},
    "ConstantCatchability": {"form", "blocks", "q"},
    "WhiteNoise": {"form", "blocks", "q", *_ERROR_SD},
    "RandomWalk": {"form", *_ERROR_SD, "first_prior"},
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
REFUSED = "the length-and-sex model, which [growth] chooses, cannot use"


def changed_keys(table: BaseModel) -> Iterator[tuple[str, Any]]:
    """The settings that are not at their defaults."""
    for key, field in type(table).model_fields.items():
        if (value := getattr(table, key)) != field.get_default(call_default_factory=True):
            yield key, value


def _tables_in(path: str, value: Any) -> Iterator[tuple[str, BaseModel]]:
    members = {f"{path}.{name}": each for name, each in value.items()} if isinstance(value, dict) else {}
    for where, member in (members or {path: value}).items():
        if isinstance(member, BaseModel):
            yield where, member


def length_only_settings(table: BaseModel, prefix: str) -> Iterator[str]:
    """A fault for each setting, at any depth under `table`, that needs [growth]."""
    for key, value in changed_keys(table):
        if key in NEED_GROWTH:
            yield f"{prefix}{key} belongs to the length-and-sex model, which needs a [growth] table"
        for where, inner in _tables_in(prefix + key, value):
            yield from length_only_settings(inner, f"{where}.")


def age_only_settings(table: BaseModel, prefix: str) -> Iterator[str]:
    """A fault for each setting, at any depth under `table`, that the length-and-sex model would ignore."""
    honoured = HONOURED.get(type(table).__name__)
    if honoured is None:
        form = getattr(table, "form", None)
        yield f"{prefix[:-1]}: {REFUSED} " + (f'form = "{form}"' if form else "this table")
        return
    for key, value in changed_keys(table):
        if key not in honoured:
            yield f"{prefix}{key}: {REFUSED} this setting"
        elif key not in WHOLLY_HONOURED:
            for where, inner in _tables_in(prefix + key, value):
                yield from age_only_settings(inner, f"{where}.")
