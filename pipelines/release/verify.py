"""Recomputing a release from what the warehouse stores, and comparing."""

from collections.abc import Mapping
from typing import Any

from assessment.errors import AssessmentError
from pipelines.errors import HeldBackError, SettingsError
from pipelines.release.advising import compute_results
from pipelines.release.agreement import moved_numbers
from pipelines.release.inputs import stored_draws, stored_inputs
from warehouse import sources
from warehouse.store import Warehouse


def differences(warehouse: Warehouse, release: Mapping[str, Any]) -> list[str]:
    """Each way in which a release fails to reproduce, in words."""
    links = warehouse.select("lineage", release_id=release["release_id"], source_kind="file")
    problems = [
        f"the kept copy of {file} (warehouse/sources/{file_hash}) is missing or altered"
        for file, file_hash in links.select("source", "source_hash").unique(maintain_order=True).rows()
        if not sources.is_intact(warehouse, file_hash)
    ]
    try:
        inputs = stored_inputs(warehouse, release)
        if inputs.records_hash != release["records_hash"]:
            problems.append("its stored records no longer have the hash that names it")
        if inputs.file.settings_hash != release["settings_hash"]:
            problems.append("its stored settings no longer have the hash that names it")
        tables = compute_results(inputs, stored_draws(warehouse, release))
    except HeldBackError:
        return [*problems, "its fit now fails the checklist"]
    except (AssessmentError, SettingsError) as error:
        return [*problems, f"it cannot be recomputed: {error}"]
    return [*problems, *moved_numbers(warehouse, release["release_id"], tables)]
