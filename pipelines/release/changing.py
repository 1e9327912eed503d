"""A stock file with some settings changed, for a trial."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import inf
from typing import Any

from pydantic import ValidationError

from assessment.errors import ModelError
from assessment.settings.changes import changed_settings
from assessment.settings.stock import StockSettings
from pipelines.errors import SettingsError
from pipelines.project import toml_files
from pipelines.project.folder import StockFile
from pipelines.project.requirements import requirements_of
from pipelines.release.inputs import StockInputs


def changed_file(file: StockFile, where: str, *changes: Mapping[str, Any]) -> StockFile:
    """`where` starts each message. The file's text stays as it was, so no release may be made from it."""
    try:
        return replace(file, settings=changed_settings(file.settings, *changes))
    except ModelError as error:
        raise SettingsError(f"{where}: {error}") from error
    except ValidationError as error:
        raise SettingsError(
            "\n".join(toml_files.describe(StockSettings, error.errors(), "", where))
        ) from error


def changed_inputs(inputs: StockInputs, where: str, *changes: Mapping[str, Any]) -> StockInputs:
    """A release's inputs, with changes that its records can serve."""
    file = changed_file(inputs.file, where, *changes)
    for needed in _other_records(inputs.file, file, inputs.year):
        raise SettingsError(
            f"{where}: it needs {needed}, and a variant sees only the records that the stock file uses. "
            "Put the fullest model in the stock file, and let the variants take from it."
        )
    changed, last_year = replace(inputs, file=file), file.settings.last_year
    if last_year == inputs.file.settings.last_year:
        return changed
    if inputs.file.settings.last_year == inputs.year and (last_year or inf) > inputs.year:
        raise SettingsError(f"{where}: last_year: the release kept no records after {inputs.year}.")
    return changed.through(last_year) if last_year and last_year < inputs.year else changed


def _other_records(base_file: StockFile, file: StockFile, year: int) -> Iterator[str]:
    """What a variant asks for that the release neither validated nor kept."""
    base, variant = requirements_of(base_file, year), requirements_of(file, year)
    if variant.first_year < base.first_year:
        yield f"years before {base.first_year}"
    if variant.first_age < base.first_age or variant.plus_age > base.plus_age:
        yield f"ages outside {base.first_age} to {base.plus_age}"
    if bool(file.settings.growth) != bool(base_file.settings.growth):
        yield "the records of another kind of model"
    if file.settings.biology_records != base_file.settings.biology_records:
        yield "other records of biology"
    known = {series.name: series for series in base.series}
    for new in variant.series:
        old = known.get(new.name)
        if old is None or old.kind != new.kind:
            yield f"the {new.kind.replace('_', ' ')} {new.name}"
            continue
        wants = {
            "effort": new.needs_effort > old.needs_effort,
            "totals": new.fits_total > old.fits_total,
            "ages": new.at_age is not None and old.at_age is None,
            "younger ages": new.kind != "recruit_survey" and (new.first_age or 0) < (old.first_age or 0),
            "older ages": old.oldest_age is not None and (new.oldest_age or inf) > old.oldest_age,
            "later years": old.last_year is not None and (new.last_year or year) > old.last_year,
            "other raw records": file.settings.series[new.name].records
            != base_file.settings.series[new.name].records,
        }
        yield from (f"{what} of {new.name}" for what, wanted in wants.items() if wanted)
