"""A simulation study, from its file to its tables in the warehouse."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from assessment.errors import ModelError
from assessment.simulation.catchability_study.settings import SimulationSettings
from pipelines.errors import SettingsError
from pipelines.project import toml_files
from pipelines.reports.publishing import publish
from pipelines.steps.compiling import announcing_compilation
from pipelines.studies.files import EXAMPLES, Shelf, with_flags
from pipelines.studies.replicates.cluster import Cluster
from pipelines.studies.replicates.kept import kept_path
from pipelines.studies.storing import Study, publish_study, reuse_study
from warehouse.store import open_warehouse

SHELF = Shelf(EXAMPLES / "simulation_studies", "simulations")
MAX_FAILED_SHARE = 0.05  # in any one scenario, before a warning


@dataclass(frozen=True)
class Outcome:
    study: Study
    settings: SimulationSettings
    errors: pl.DataFrame  # of biomass, in the order of the file

    def notes(self) -> list[str]:
        settings, errors = self.settings, self.errors
        fits = errors.filter(pl.col("estimator").is_in(list(settings.estimators)))
        notes = [
            f"{self.study.name}: {settings.data_sets:,} simulated data sets for each of "
            f"{len(settings.scenarios):,} scenarios are published as study {self.study.id}.",
            f"{fits['failed'].sum():,} of {fits['data_sets'].sum():,} fits failed. Of those, "
            f"{fits['ran_away'].sum():,} ran away to an infinite stock, and count in the medians as the "
            "largest errors; the rest are left out. "
            "The errors are those of the last year's biomass, as shares of the truth.",
        ]
        left_out = errors["failed"] - errors["ran_away"].fill_null(0)
        if swayed := int((left_out > MAX_FAILED_SHARE * settings.data_sets).sum()):
            notes.append(
                f"Warning: in {swayed:,} of {errors.height:,} rows over {MAX_FAILED_SHARE:.0%} of the data "
                "sets failed and were left out, which can flatter the errors."
            )
        if settings.choose_by:
            notes.append("How often each model was chosen is in the table simulation_choices.")
        return notes


def run_study(
    folder: Path, name: str, data_sets: int | None, cluster: Cluster, say: Callable[[str], None]
) -> Outcome:
    """`name` may be a path that ends in .toml. `data_sets` replaces the file's own number."""
    path = SHELF.find(folder, name)
    label = SHELF.label(path)
    text = toml_files.read_text(path, label)
    settings = with_flags(toml_files.parse(SimulationSettings, text, label), data_sets=data_sets)
    study = Study("simulate", path.stem, text, inputs=settings.data_sets)
    with open_warehouse(folder) as warehouse:
        if reuse_study(warehouse, study):
            say("This study is stored already, so nothing was run.")
            publish(warehouse)
            return _outcome(study, settings, warehouse.select("simulation_errors", study_id=study.id))

    from assessment.simulation.catchability_study.fitting import Trials
    from assessment.simulation.catchability_study.tables import study_tables
    from pipelines.studies.replicates.runner import run_replicates

    trials, kept = Trials(settings), kept_path(folder, study.id)
    try:
        with announcing_compilation(say):
            trials.check()
        results = run_replicates(trials, range(1, settings.data_sets + 1), cluster, kept, say)
    except ModelError as error:
        raise SettingsError(f"{label}: {error}") from error
    tables = study_tables(settings, np.array(results))
    tables = {table: rows.with_columns(study=pl.lit(study.name)) for table, rows in tables.items()}
    publish_study(folder, study, tables)
    kept.unlink(missing_ok=True)
    return _outcome(study, settings, tables["simulation_errors"])


def _outcome(study: Study, settings: SimulationSettings, errors: pl.DataFrame) -> Outcome:
    return Outcome(study, settings, errors.filter(quantity="biomass_kg"))
