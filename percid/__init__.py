"""Stock assessment, from agency records to a published recommended harvest and total allowable catch.

The names below are the Python interface, and keep working from one version to the next. All else may change.
"""

from percid.api import PercidError, Project, open_project

__all__ = ["PercidError", "Project", "open_project"]
