"""Fitting the variants in a comparison file to a release's records, and publishing them as a study."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from math import inf
from pathlib import Path
from typing import Any, Self

import polars as pl
from pydantic import ValidationError

from assessment.comparison.changes import changed_settings
from assessment.comparison.scores import Score
from assessment.comparison.settings import ComparisonSettings, Variant
from assessment.comparison.tables import comparison_tables
from assessment.errors import AssessmentError, ModelError
from assessment.posterior.settings import PosteriorSettings
from assessment.stock import StockSettings
from pipelines import toml_files
from pipelines.computing import Computation
from pipelines.errors import SettingsError
from pipelines.inputs import StockInputs, stored_inputs
from pipelines.outlines import outline_of
from pipelines.project import StockFile, files_under
from pipelines.publishing import publish
from pipelines.studies import Study, one_release, publish_study, reuse_study
from quality.spelling import suggestion
from warehouse.store import open_warehouse
from warehouse.tables import comparison

FOLDER = "comparisons"
Say = Callable[[str], None]


@dataclass(frozen=True)
class ComparisonFile:
    name: str
    label: str
    text: str
    settings: ComparisonSettings

    @classmethod
    def read(cls, path: Path, label: str) -> Self:
        text = toml_files.read_text(path, label)
        return cls(path.stem, label, text, toml_files.parse(ComparisonSettings, text, label))


def find_comparison(folder: Path, name: str | None) -> ComparisonFile:
    """A file in comparisons/ by its name, or any other by its path. The only one need not be named."""
    found = {path.stem: path for path in files_under(folder / FOLDER) if path.suffix.lower() == ".toml"}
    if name is None and len(found) > 1:
        raise SettingsError(f"Name a comparison: {', '.join(found)}.")
    name = name or next(iter(found), None)
    if name is not None and Path(name).suffix.lower() == ".toml" and Path(name).is_file():
        return ComparisonFile.read(Path(name), name)
    if name is None or not found:
        raise SettingsError(
            f"{folder} has no {FOLDER}/{name or 'NAME'}.toml to list the variants. "
            "To see one, run: percid compare NEW_FOLDER --example berger"
        )
    if (path := found.get(name) or found.get(Path(name).stem)) is None:
        raise SettingsError(f"There is no comparison named {name!r}; {suggestion(name, list(found))}")
    return ComparisonFile.read(path, path.relative_to(folder).as_posix())


def compare(
    folder: Path, file: ComparisonFile, stock: str | None, year: int | None, with_draws: bool, say: Say
) -> dict[str, pl.DataFrame]:
    """Publish the comparison for a stock's current release, and return its tables."""
    with open_warehouse(folder) as warehouse:
        release = one_release(warehouse, stock, year)
        study = Study("compare", file.name, file.text, release, {"draws": with_draws})
        if reuse_study(warehouse, study):
            say(f"{file.label}: nothing has changed since it was last run.")
            publish(warehouse)
            return {each.name: warehouse.select(each.name, study_id=study.id) for each in comparison.TABLES}
        inputs = stored_inputs(warehouse, release)
    if inputs.file.settings.growth:
        raise SettingsError(f"{inputs.file.stock} has a [growth] table, and only age models can be compared.")
    # Every variant's settings are checked before the first is fitted.
    variants = {
        each.name: _stock_file(inputs, each, file.label, with_draws) for each in file.settings.all_variants()
    }
    scores = []
    for number, (name, variant) in enumerate(variants.items(), 1):
        say(f"Variant {number} of {len(variants)}: {name}")
        scores.append(_score(name, replace(inputs, file=variant), say))
    tables = {
        name: rows.with_columns(comparison=pl.lit(file.name)) if rows.height else rows
        for name, rows in comparison_tables(scores).items()
    }
    publish_study(folder, study, tables)
    return tables


def _stock_file(inputs: StockInputs, variant: Variant, label: str, with_draws: bool) -> StockFile:
    file = changed_stock_file(inputs, f'{label}, variant "{variant.name}"', *variant.changes)
    posterior = (file.settings.posterior or PosteriorSettings(advice=False)) if with_draws else None
    return replace(file, settings=file.settings.model_copy(update={"posterior": posterior}))


def changed_stock_file(inputs: StockInputs, where: str, *changes: Mapping[str, Any]) -> StockFile:
    """A release's stock file with changes that its records can serve. `where` starts each message."""
    try:
        settings = changed_settings(inputs.file.settings, *changes)
    except ModelError as error:
        raise SettingsError(f"{where}: {error}") from error
    except ValidationError as error:
        raise SettingsError(
            "\n".join(toml_files.describe(StockSettings, error.errors(), "", where))
        ) from error
    file = replace(inputs.file, settings=settings)
    for needed in _other_records(inputs.file, file, inputs.year):
        raise SettingsError(
            f"{where}: it needs {needed}, and a variant sees only the records that the stock file uses. "
            "Put the fullest model in the stock file, and let the variants take from it."
        )
    return file


def _other_records(base_file: StockFile, file: StockFile, year: int) -> Iterator[str]:
    """What a variant asks for that the release neither validated nor kept."""
    base, variant = outline_of(base_file, year), outline_of(file, year)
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


def _score(name: str, inputs: StockInputs, say: Say) -> Score:
    def unless_routine(message: str) -> None:
        if not message.startswith(f"{inputs.file.stock}: "):
            say(message)

    score, computation = Score(name), Computation(inputs, unless_routine)
    try:
        score.add_fit(computation.fit)
        if score.status != "failed" and computation.posterior:
            score.add_posterior(computation.posterior)
        if score.status != "failed" and computation.advice:
            score.add_advice(computation.advice)
    except AssessmentError as error:
        score.fail(str(error))
    except (ArithmeticError, ValueError) as error:  # one variant's numerical trouble must not lose the rest
        score.fail(f"A fault in percid itself, not in your files: {type(error).__name__}: {error}")
    return score
