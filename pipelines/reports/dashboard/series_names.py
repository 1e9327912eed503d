"""What the pages call a fleet or survey: its `label`, or else its name in the stock file, made readable."""

import re
from collections.abc import Mapping
from typing import Any

from assessment.settings.series import SERIES_GROUPS
from pipelines.reports.dashboard.wording import proper


class SeriesNames:
    def __init__(self, stock_file: Mapping[str, Any]) -> None:
        self._labels = {
            name: series.get("label") or proper(name)
            for group in SERIES_GROUPS
            for name, series in stock_file.get(group, {}).items()
        }

    def of(self, series: str) -> str:
        return self._labels.get(series) or proper(series)

    def within(self, sentence: str) -> str:
        """A name stays as it is in a path or a setting, or where it could be an ordinary word."""
        names = "|".join(re.escape(name) for name in self._labels if "_" in name)
        pattern = rf"(?<![\w./`-])(?:{names})(?![\w/`-]|\.\w)"
        return re.sub(pattern, lambda found: self._labels[found[0]], sentence) if names else sentence
