"""Names the settings that are valid, but play no part in this fit. A mistyped year would look like that."""

from collections.abc import Iterator

from assessment.arrays import Integers
from assessment.catch_at_age.data import StockData
from assessment.checks import listed
from assessment.estimation.builder import ModelBuilder
from assessment.settings.base import Settings
from assessment.settings.stock import StockSettings


def warn_of_unused_settings(builder: ModelBuilder, settings: StockSettings, data: StockData) -> None:
    """Warn of changes set outside the fit's years, and of settings that no likelihood term reads."""
    for where, form, years in _forms(settings, data):
        if outside := [year for year in _years_of_change(form) if not years[0] < year <= years[-1]]:
            builder.warn(
                "unused_setting",
                f"{where} is set to change in {listed(outside)}, but only a year from {years[1]} to "
                f"{years[-1]} divides this fit's years.",
            )
    for name, series in settings.aged_series.items():
        late = [change.year for change in series.plus_groups if change.year > data.years[-1]]
        unrecorded = getattr(series, "unrecorded_years", ())
        outside = [year for year in unrecorded if not data.years[0] <= year <= data.assessment_year]
        for key, unused in (("plus_groups", late), ("unrecorded_years", outside)):
            if unused:
                builder.warn(
                    "unused_setting", f"{name}.{key} has {listed(unused)}, outside this fit's years."
                )
        if name not in settings.discards and (data.series[name].released_share > 0).any():
            message = f"{name}'s released_share plays no part: only a series under [discards] has one."
            builder.warn("unused_setting", message)
    indexed = [name for name, survey in settings.surveys.items() if survey.gives_index]
    used = {*indexed, *(settings.catchability_of(name)[0] for name in indexed)}
    for name, survey in settings.surveys.items():
        if "catchability" in survey.model_fields_set and name not in used:
            builder.warn(
                "unused_setting", f"{name} has no `total` to fit, so its catchability plays no part."
            )


def _forms(settings: StockSettings, data: StockData) -> Iterator[tuple[str, Settings | None, Integers]]:
    yield "recruitment", settings.recruitment, data.years
    for name, selectivity in settings.selectivities.items():
        yield f"selectivities.{name}", selectivity, data.years
    for name, series in settings.series.items():
        for key in ("selectivity", "catchability"):
            yield f"{name}.{key}", getattr(series, key, None), data.series[name].years


def _years_of_change(form: Settings | None) -> list[int]:
    given = dict(form or {})
    changes = (*given.get("changes", ()), *given.get("periods", ())[1:])
    return [*given.get("blocks", ()), *(change.year for change in changes)]
