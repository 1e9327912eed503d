"""What the server can ask of the workbench. Each answer is the body of a reply."""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment

from pipelines.reports.dashboard import template_environment
from pipelines.reports.dashboard.standing import SIMULATED, in_area, stock_tags
from pipelines.reports.dashboard.wording import amount, count
from pipelines.reports.workbench.comparing import compared
from pipelines.reports.workbench.controls import control_groups
from pipelines.reports.workbench.results import sections, shown
from pipelines.reports.workbench.saving import trial_workbook
from pipelines.reports.workbench.stock_lines import adopting_file, adopting_lines
from pipelines.reports.workbench.trials import StockTrials, load_trials
from quality.spelling import suggestion
from warehouse.files import published_database

Changes = Mapping[str, Any]


class NoSuchStockError(Exception):
    pass


class SupersededError(Exception):
    """The page's controls start from a release that is no longer the one on show."""


class Workbench:
    """Keeps each stock's inputs and latest fits, until a refresh replaces the published file."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._loaded: tuple[object, dict[str, StockTrials]] = None, {}

    @property
    def stocks(self) -> dict[str, StockTrials]:
        found = published_database(self._folder).stat()
        if (version := (found.st_mtime_ns, found.st_size, found.st_ino)) != self._loaded[0]:
            self._loaded = version, load_trials(self._folder)
        return self._loaded[1]

    def _trials(self, stock: str, release: str = "") -> StockTrials:
        stocks = self.stocks
        if stock not in stocks:
            raise NoSuchStockError(
                f"No stock named {stock!r} has a release; {suggestion(stock, list(stocks))}"
            )
        if release and release != stocks[stock].stock.release["release_id"]:
            raise SupersededError("New results have been published. Reload the page to start from them.")
        return stocks[stock]

    def tables(self, stock: str, changes: Changes) -> bytes:
        tables = self._trials(stock).run(changes).tables
        members = (f"{json.dumps(name)}:{rows.write_json()}" for name, rows in tables.items())
        return ("{" + ",".join(members) + "}").encode()

    def page(self, stock: str) -> bytes:
        """With no stock, the first's."""
        trials = self._trials(stock or next(iter(self.stocks), ""))
        groups = control_groups(trials)
        setup = {
            "stock": trials.stock.key,
            "release": trials.stock.release["release_id"],
            "controls": [control.for_script for group in groups for control in group.controls],
        }
        tags = [SIMULATED] if trials.is_simulated else []
        tags += [tag for tag in stock_tags(trials.stock) if tag.tone == "stop"]
        stocks = [each.stock for each in self.stocks.values()]
        template = _templates().get_template("workbench.html")
        return template.render(
            stock=trials.stock, stocks=stocks, tags=tags, groups=groups, setup=setup, root="/"
        ).encode()

    def results(self, stock: str, changes: Changes, release: str = "") -> bytes:
        trials = self._trials(stock, release)
        trial = trials.run(changes)
        template = _templates().get_template("results.html")
        figures = [
            [in_area(each.heading, area), shown(each, each.published), shown(each, each.trial)]
            for area in trial.inputs.file.settings.areas
            for each in compared(trials.published, trial.results, area)
        ]
        advice = [
            in_area(f"RAH {amount(rah['rah_mean'])}, TAC {amount(tac['tac'], tac['unit'])}", tac["area"])
            for rah, tac in zip(trial.results.rows("rah"), trial.results.rows("tac"), strict=True)
        ]
        warnings = trial.tables["warnings"].height
        summary = ("; ".join(advice) or "Fitted") + (
            f", with {count(warnings, 'warning')}" if warnings else ""
        )
        reply = {
            "html": template.render(
                items=sections(trials, trial), is_simulated=trials.is_simulated, root="/"
            ),
            "summary": summary,
            "figures": figures,
            "lines": adopting_lines(trials.inputs.file, trial.inputs.file.settings),
        }
        return json.dumps(reply).encode()

    def workbook(self, stock: str, changes: Changes, release: str = "", name: str = "") -> bytes:
        trials = self._trials(stock, release)
        return trial_workbook(trials, trials.run(changes), name)

    def stock_file(self, stock: str, changes: Changes, release: str = "") -> bytes:
        trials = self._trials(stock, release)
        return adopting_file(trials.inputs.file, trials.run(changes).inputs.file.settings).encode()


@cache
def _templates() -> Environment:
    return template_environment(Path(__file__).parent / "templates")
