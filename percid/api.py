"""The Python interface for analysts. It never opens the warehouse of record, so it never locks or writes.

Every command imports this module, so its own imports wait until they are used.
"""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipelines.errors import HeldBackError, SettingsError

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection
    from polars import DataFrame


class PercidError(Exception):
    """What any call raises when it cannot be done. The message says why."""


class Project:
    """A project's published results, as polars frames. Call `.to_pandas()` on a frame for pandas.

    Each call reads `published/percid.duckdb` afresh and closes it. So it sees the latest refresh, needs no
    right to write, and works while a refresh is running.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._folder = Path(folder).expanduser().resolve()
        with self._connect():
            pass

    def __repr__(self) -> str:
        return f"open_project({str(self._folder)!r})"

    def table(self, name: str, *, history: bool = False) -> "DataFrame":
        """A published table: its current rows, or with `history` those of every release."""
        from quality.spelling import suggestion
        from warehouse.published import read_rows, table_comments
        from warehouse.sql import quoted

        schema = "history" if history else "published"
        with self._connect() as connection:
            names = list(table_comments(connection, schema))
            if name not in names:
                raise PercidError(f"Schema {schema} has no table {name!r}; {suggestion(name, names)}")
            return read_rows(connection, f"FROM {schema}.{quoted(name)}")

    def query(self, sql: str, *parameters: object) -> "DataFrame":
        """The rows of one SELECT statement, on the published tables or on schema `records`.

        Each `?` in it takes the next parameter. It can neither write nor read another file. A repeated column
        name gets a `_` added.
        """
        from polars.exceptions import ComputeError

        from warehouse.published import is_one_select, open_for_query, read_rows

        with _one_kind_of_error(), open_for_query(self._folder, sql) as connection:
            if not is_one_select(connection, sql):
                raise PercidError("query is read-only: give it one SELECT statement.")
            try:
                return read_rows(connection, sql, *parameters)
            except ComputeError as error:
                raise PercidError(
                    "polars has no type for a column, such as an interval. Cast it in the SQL."
                ) from error

    def fit(
        self, stock: str, changes: Mapping[str, Any] | None = None, *, year: int | None = None
    ) -> "dict[str, DataFrame]":
        """Fit a release's records again with changed settings, and return its tables by name.

        It starts from the stock file and records of the release for the assessment `year`, by default the
        latest, so it does not see edits made since. Nothing is stored or published.

        `changes` is the part of the stock file that differs, as nested dicts; `*` and `remove` work as in a
        comparison file. An unknown key is refused, and so is a change that needs records which the release
        did not use. A fit that fails its checklist raises `PercidError`.

        The result has `warnings`, and the tables of the fit and the advice under their published names,
        without the columns `stock`, `assessment_year` and `release_id`. A stock with `[posterior]` is sampled
        again, which `{"remove": ["posterior"]}` skips.
        """
        from pipelines.release.advising import compute_results
        from pipelines.release.changing import changed_inputs
        from pipelines.release.choosing import one_release
        from pipelines.release.inputs import stored_inputs
        from warehouse.store import Warehouse

        with self._connect() as connection:
            connection.execute("USE percid.history")  # whose tables have the warehouse's names and rows
            published = Warehouse(self._folder, connection)
            inputs = stored_inputs(published, one_release(published, stock, year))
        with _one_kind_of_error():
            return compute_results(changed_inputs(inputs, f"Changes to {stock}", changes or {}))

    @contextmanager
    def _connect(self) -> "Iterator[DuckDBPyConnection]":
        from warehouse.published import open_published

        with _one_kind_of_error(), open_published(self._folder) as connection:
            yield connection


def open_project(folder: str | os.PathLike[str]) -> Project:
    """Open a project folder that has been refreshed."""
    return Project(folder)


@contextmanager
def _one_kind_of_error() -> Iterator[None]:
    import duckdb

    from assessment.errors import AssessmentError
    from warehouse.errors import WarehouseError

    try:
        yield
    except (SettingsError, HeldBackError, WarehouseError, AssessmentError, duckdb.Error) as error:
        raise PercidError(str(error)) from None
