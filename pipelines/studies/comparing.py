"""Fitting the variants in a comparison file to a release's records, and publishing them as a study."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import polars as pl

from assessment.comparison.scores import Score
from assessment.comparison.settings import ComparisonSettings, Variant
from assessment.comparison.tables import comparison_tables
from assessment.errors import AssessmentError
from assessment.settings.posterior import PosteriorSettings
from pipelines.errors import SettingsError
from pipelines.project import toml_files
from pipelines.project.files import files_under
from pipelines.project.folder import StockFile
from pipelines.release.advising import advice_of
from pipelines.release.changing import changed_inputs
from pipelines.release.choosing import one_release
from pipelines.release.fitting import Assessment, posterior_for
from pipelines.release.inputs import ModelInputs, StockInputs, stored_inputs
from pipelines.release.models import fit_model
from pipelines.reports.publishing import publish
from pipelines.steps.compiling import announcing_compilation
from pipelines.studies.storing import Study, publish_study, reuse_study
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
    if inputs.file.settings.state_space:
        raise SettingsError(
            f"{inputs.file.stock} has a [state_space] table, and percid compare cannot serve the state-space "
            "model. Try each variant with percid fit --set, and compare their objectives."
        )
    # Every variant's settings are checked before the first is fitted.
    variants = {
        each.name: _stock_file(inputs, each, file.label, with_draws) for each in file.settings.all_variants()
    }
    scores = []
    for number, (name, variant) in enumerate(variants.items(), 1):
        say(f"Variant {number} of {len(variants)}: {name}")
        with announcing_compilation(say):
            scores.append(_score(name, replace(inputs, file=variant).for_advice))
    tables = {
        name: rows.with_columns(comparison=pl.lit(file.name)) if rows.height else rows
        for name, rows in comparison_tables(scores).items()
    }
    publish_study(folder, study, tables)
    return tables


def _stock_file(inputs: StockInputs, variant: Variant, label: str, with_draws: bool) -> StockFile:
    file = changed_inputs(inputs, f'{label}, variant "{variant.name}"', *variant.changes).file
    if file.settings.last_year != inputs.file.settings.last_year:
        raise SettingsError(f'{label}, variant "{variant.name}": every variant must have the same last_year.')
    posterior = (file.settings.posterior or PosteriorSettings(advice=False)) if with_draws else None
    return replace(file, settings=file.settings.model_copy(update={"posterior": posterior}))


def _score(name: str, inputs: ModelInputs) -> Score:
    score, posterior = Score(name), None
    try:
        score.add_fit(fit := fit_model(inputs))
        if score.status != "failed" and (posterior := posterior_for(fit, inputs)):
            score.add_posterior(posterior)
        if score.status != "failed" and (advice := advice_of(Assessment(inputs, fit, posterior))):
            score.add_advice(advice)
    except AssessmentError as error:
        score.fail(str(error))
    except (ArithmeticError, ValueError) as error:  # one variant's numerical trouble must not lose the rest
        score.fail(f"A fault in percid itself, not in your files: {type(error).__name__}: {error}")
    return score
