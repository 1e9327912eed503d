"""One refresh of a project: its records, its stocks, and the publishing that ends it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pipelines import validation
from pipelines.errors import HeldError, SettingsError
from pipelines.project import PROJECT_FILE, Project, files_under, load_project, stock_paths
from pipelines.publishing import publish, publish_products, publish_tables
from pipelines.records import Records
from pipelines.series.survey_indices import SurveyIndices
from pipelines.stock_refresh import Ending, StockRefresh
from quality.findings import describe
from quality.waivers import unmatched_waivers
from warehouse import releases
from warehouse.errors import WarehouseError
from warehouse.files import warehouse_folder
from warehouse.store import Warehouse, open_warehouse

UNFINISHED = Ending("unfinished", "The refresh is still running, or was stopped. If it was, run it again.")

FileStates = dict[str, tuple[int, int]]


def file_states(folder: Path) -> FileStates:
    """The size and date of each of the user's files."""
    states = {}
    for path in [folder / PROJECT_FILE, *files_under(folder / "stocks"), *files_under(folder / "records")]:
        with suppress(OSError):
            state = path.stat()
            states[path.relative_to(folder).as_posix()] = (state.st_size, state.st_mtime_ns)
    return states


class Refresh:
    def __init__(
        self, project: Project, warehouse: Warehouse, say: Callable[[str], None], files: FileStates
    ) -> None:
        self.files = files
        self.project = project
        self.warehouse = warehouse
        self.say = say
        self.records = Records(project, warehouse, say)
        self.indices = SurveyIndices(self.records)
        self.stocks: dict[str, StockRefresh] = {}
        self.has_begun_publishing = False
        self.has_published_tables = False
        self.is_published = False

    def stock(self, name: str, year: int | None) -> StockRefresh:
        """A stock's refresh. The first call for it sets the year; None is the latest."""
        if name not in self.stocks:
            self.stocks[name] = StockRefresh(self.records, name, year, self._require_same_files)
        return self.stocks[name]

    def _require_same_files(self) -> None:
        """A file that was half copied when it was read can look sound, and must not become advice."""
        if changed := self.files.items() ^ file_states(self.project.folder).items():
            raise HeldError(
                f"{min(changed)[0]} changed during the refresh. Run again when it has been saved."
            )

    def announce(self) -> None:
        """Mark the advice on show before the work begins, since a killed refresh can say nothing after."""
        released = set(self.warehouse.select("releases", current=True)["stock"])
        waiting = [
            stock
            for name, stock in self.stocks.items()
            if name in released and (stock.ending is None or stock.ending.reason)
        ]
        for stock in waiting:
            stock.record_status(stock.ending or UNFINISHED)
        if waiting:
            with suppress(WarehouseError):  # a lasting fault is reported when the results are published
                publish(self.warehouse)

    def publish(self) -> None:
        """Rebuild the whole published folder."""
        self.publish_tables()
        if not self.is_published:
            publish_products(self.warehouse)
            self.is_published = True

    def publish_tables(self) -> None:
        """Record how each stock ended, and rebuild the published tables."""
        if self.has_published_tables:
            return
        self.has_begun_publishing = True
        for stock in self.stocks.values():
            if stock.ending:
                stock.record_ending(stock.ending)
        self._record_removed_stocks()
        if self.records.is_validated:
            self._record_waivers()
        publish_tables(self.warehouse)
        self.has_published_tables = True

    def _record_removed_stocks(self) -> None:
        for stock, outcome in self.warehouse.select("status", current=True).select("stock", "outcome").rows():
            if stock not in self.project.stocks and outcome != "removed":
                releases.record_status(self.warehouse, stock, "removed")
                with self.warehouse.transaction():
                    self.warehouse.replace("findings", [], raised_for=stock)
                    self.warehouse.replace("expectations", [], raised_for=stock)
                    self.warehouse.replace("held_checklists", [], stock=stock)

    def _record_waivers(self) -> None:
        waivers = self.project.settings.waivers
        findings = validation.from_stored(self.warehouse.select("findings"))
        # A waiver may be meant for a stock or year that this refresh did not look at.
        saw_all = all(
            name in self.stocks and self.stocks[name].saw_all_findings for name in self.project.stocks
        )
        unused = unmatched_waivers(findings, waivers if saw_all else ())
        rows = [
            {
                "rule": waiver.rule,
                "reason": waiver.reason,
                "applies_to": waiver.model_dump_json(exclude={"rule", "reason"}, exclude_defaults=True),
            }
            for waiver in waivers
        ]
        with self.warehouse.transaction():
            self.warehouse.replace("waivers", rows)
            self.warehouse.replace("findings", validation.as_stored(unused), rule="unused_waiver")
        for line in describe(unused):
            self.say(line)


@contextmanager
def open_refresh(folder: Path, say: Callable[[str], None], wait_seconds: float = 0) -> Iterator[Refresh]:
    try:
        files, project = file_states(folder), load_project(folder)
    except SettingsError as error:
        if warehouse_folder(folder).is_dir():
            _mark_all_failed(folder, str(error), wait_seconds)
        raise
    with open_warehouse(folder, wait_seconds=wait_seconds) as warehouse:
        if wait_seconds:  # the files may have changed during the wait
            files, project = file_states(folder), load_project(folder)
        yield Refresh(project, warehouse, say, files)


def _mark_all_failed(folder: Path, reason: str, wait_seconds: float) -> None:
    """Readers must learn that the advice is out of date even when no stock could start."""
    with open_warehouse(folder, wait_seconds=wait_seconds) as warehouse:
        for path in stock_paths(folder):
            releases.record_status(warehouse, path.stem, "failed", reason=reason)
        publish(warehouse)
