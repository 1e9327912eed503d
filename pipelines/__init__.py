"""The steps from agency files to a release, as plain functions.

The names below are the Python interface, and keep working from one version to the next. All else may change.
"""

from pipelines.interface import PercidError, Project, open_project

__all__ = ["PercidError", "Project", "open_project"]
