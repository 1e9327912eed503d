"""A project folder: percid.toml, the stock files, and the record files."""

import tomllib
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field, field_validator, model_validator

from assessment.settings.base import Settings
from assessment.settings.stock import StockSettings
from pipelines.errors import SettingsError
from pipelines.fingerprints import fingerprint
from pipelines.project import toml_files
from pipelines.project.extract_files import extract_paths
from pipelines.project.files import PROJECT_FILE, files_under, require_project, settings_paths, stock_paths
from pipelines.reading.options import Extract, FileSettings, settings_problems
from quality.bounds import Bounds
from quality.spelling import nearest, suggestion
from quality.waivers import Waiver
from warehouse.catalog import tables_of


class Schedule(Settings):
    """When `percid serve` refreshes: once a year, and whenever it sees the project's files change."""

    month: int = Field(3, ge=1, le=12)
    """The month of the yearly refresh."""
    day: int = Field(1, ge=1, le=31)
    """Its day of the month."""
    hour: int = Field(6, ge=0, le=23)
    """Its hour."""
    timezone: str = "America/Toronto"
    """The time zone of that hour."""
    watch_seconds: int = Field(30, ge=1)
    """The time between looks at the project's files. A change starts a refresh once it has stayed still for
    one look."""

    @field_validator("timezone")
    @classmethod
    def _is_known(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            match = nearest(name, available_timezones(), cutoff=0)
            raise ValueError(f"there is no such time zone; the nearest is {match}") from None
        return name

    @model_validator(mode="after")
    def _comes_every_year(self) -> Self:
        date(2001, self.month, self.day)
        return self


class Publish(Settings):
    """Records can be confidential, so only the tables named here are published."""

    records: tuple[str, ...] = ()
    """The record tables to copy to `published/records/`, and to serve on routes."""

    @field_validator("records")
    @classmethod
    def _are_tables(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if name not in (tables := tables_of("record")):
                raise ValueError(f"there is no record table '{name}'; {suggestion(name, tables)}")
        return names


class ProjectSettings(Settings):
    """The settings that belong to the whole project, and not to one stock."""

    schedule: Schedule = Schedule()
    """When `percid serve` refreshes."""
    bounds: Bounds = Bounds()
    """Where the project's records may lie."""
    publish: Publish = Publish()
    """The record tables to publish."""
    files: tuple[FileSettings, ...] = ()
    """How to read the files in `records/TABLE/`."""
    extracts: tuple[Extract, ...] = ()
    """How to take records from files in any other place or shape."""
    waivers: tuple[Waiver, ...] = ()
    """The findings of validation that you have looked into, and accept."""

    @property
    def what_waivers_cover(self) -> str:
        """A hash of the settings that decide which rows the waivers leave out or blank."""
        return fingerprint(
            [each.model_dump(exclude={"reason"}) for each in self.waivers], self.bounds.model_dump()
        )


@dataclass(frozen=True)
class StockFile:
    stock: str
    text: str
    settings: StockSettings

    @classmethod
    def parse(cls, stock: str, text: str) -> Self:
        return cls(stock, text, toml_files.parse(StockSettings, text, stock_file_label(stock)))

    @property
    def settings_hash(self) -> str:
        return fingerprint(tomllib.loads(self.text))

    @cached_property
    def model_settings(self) -> StockSettings:
        """The settings that the fit reads: all but the harvest rule, and how reports show weights."""
        given = self.settings.model_fields_set - {"harvest", "pounds"}
        return StockSettings.model_construct(given, **{name: getattr(self.settings, name) for name in given})

    def last_year_read(self, year: int) -> int:
        """In an assessment of `year`, since a survey may go on after the last catch."""
        return year + max(self.settings.years_after_catch.values(), default=0)


def stock_file_label(stock: str) -> str:
    return f"stocks/{stock}.toml"


@dataclass(frozen=True)
class Project:
    folder: Path
    settings: ProjectSettings
    stock_files: dict[str, StockFile]
    broken: dict[str, SettingsError]  # stock files that cannot be used; the other stocks go on

    @property
    def stocks(self) -> list[str]:
        return sorted([*self.stock_files, *self.broken])

    def choose(self, stock: str | None) -> list[str]:
        if stock is not None and stock not in self.stocks:
            raise SettingsError(f"There is no {stock_file_label(stock)}; {suggestion(stock, self.stocks)}")
        return self.stocks if stock is None else [stock]

    def stock_file(self, stock: str) -> StockFile:
        """Raises if there is none, or if it cannot be used."""
        self.choose(stock)
        if stock in self.broken:
            raise self.broken[stock]
        return self.stock_files[stock]

    def label(self, path: Path) -> str:
        """A path as it is stored and shown: relative, so that the project can be moved."""
        return path.relative_to(self.folder).as_posix()

    def record_files(self, table_name: str) -> list[Path]:
        """Those in the table's folder, but for any that an extract reads into the table."""
        extracted = {path for entry, own in self.extract_files if entry.table == table_name for path in own}
        return [path for path in files_under(self.folder / "records" / table_name) if path not in extracted]

    @cached_property
    def extract_files(self) -> list[tuple[Extract, list[Path]]]:
        found = []
        for number, entry in enumerate(self.settings.extracts, start=1):
            try:
                found.append((entry, extract_paths(self.folder, entry.file)))
            except SettingsError as error:
                raise SettingsError(f"{PROJECT_FILE}: [[extracts]] entry {number}: {error}.") from error
        return found

    def unread_files(self) -> list[Path]:
        """Files among the records and stock files that nothing reads."""
        records = self.folder / "records"
        read = {path for name in tables_of("record") for path in self.record_files(name)}
        read |= {path for _, own in self.extract_files for path in own}
        stocks = self.folder / "stocks"
        return [
            *(path for path in files_under(records) if path not in read),
            *(
                path
                for path in files_under(stocks)
                if path not in read and (path.parent != stocks or path.stem not in self.stocks)
            ),
        ]


def load_project_settings(folder: Path) -> ProjectSettings:
    path = folder / PROJECT_FILE
    if not path.exists():
        for misnamed in settings_paths(folder):
            raise SettingsError(f"{misnamed.name} would not be read. Rename it {PROJECT_FILE}.")
        return ProjectSettings()
    settings = toml_files.parse(ProjectSettings, toml_files.read_text(path, PROJECT_FILE), PROJECT_FILE)
    tables = tables_of("record")
    if problems := settings_problems(settings.files, tables) + settings_problems(settings.extracts, tables):
        raise SettingsError("\n".join(f"{PROJECT_FILE}: {problem}" for problem in problems))
    return settings


def load_project(folder: Path) -> Project:
    require_project(folder)
    project = Project(folder, load_project_settings(folder), {}, {})
    for path in stock_paths(folder):
        try:
            text = toml_files.read_text(path, stock_file_label(path.stem))
            project.stock_files[path.stem] = StockFile.parse(path.stem, text)
        except SettingsError as error:
            project.broken[path.stem] = error
    _refuse_misplaced_records(project)
    return project


def _refuse_misplaced_records(project: Project) -> None:
    """Records in records/quota/ or records/quotas.csv were meant to count, so advice must not skip them."""
    for path in project.unread_files():
        top, name, *_ = path.relative_to(project.folder).parts
        table = nearest(Path(name).stem, tables_of("record"), cutoff=0.8)
        if top == "records" and table:
            raise SettingsError(f"{project.label(path)} would not be read. Move it into records/{table}/.")
