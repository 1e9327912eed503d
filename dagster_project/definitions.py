"""What Dagster loads, for the project that the PERCID_PROJECT environment variable names."""

import os
from pathlib import Path

from dagster_project.automation import definitions_for
from dagster_project.home import PROJECT_VARIABLE
from pipelines.project.folder import load_project

definitions = definitions_for(load_project(Path(os.environ[PROJECT_VARIABLE])))
