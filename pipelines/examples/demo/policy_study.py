"""The demo's small policy study, so that its page has something to show."""

from pathlib import Path

from pipelines.errors import HeldBackError, SettingsError
from pipelines.studies.mse import Request, run_study
from pipelines.studies.policy_files import read_study
from pipelines.studies.replicates.cluster import Cluster

STUDY = "target-rates"


def run_demo_study(folder: Path) -> str:
    """A sentence on how it went. The user may have changed the demo so that it no longer runs."""
    try:
        request = Request(read_study(folder, STUDY), "walleye", None, quick=True, cluster=Cluster(workers=0))
        run_study(folder, request, lambda _: None)
    except (SettingsError, HeldBackError) as error:
        return f"The policy study {STUDY} was not run. {error}"
    return f"Ran the small policy study {STUDY} in quick mode."
