"""The routes that `percid serve` answers, by default at http://127.0.0.1:3001. None of them writes.

A reply to GET has an `ETag` that changes only with its content; send it as `If-None-Match` to get a 304. A
wrong request gets a 400 or 404 with `{"error": "..."}`. A 503 means that nothing readable is published yet,
or that a program has the database open for writing. There is no login: whoever can reach the port can read
all that is published, and can run trials.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from percid.web.fitters import Fitters
from percid.web.replies import HEADERS, reply
from percid.web.selecting import SCHEMAS, select_page
from percid.web.what_if import workbench_routes
from warehouse.errors import PublishedFileLockedError, WarehouseError
from warehouse.files import published_database, published_folder
from warehouse.published import open_published, table_comments
from warehouse.record_views import published_record_files
from warehouse.spreadsheets import spreadsheet_csv

NOTHING_PUBLISHED = "Nothing readable is published yet. Run percid refresh on the project."
OPEN_FOR_WRITING = "A program has the published database open for writing. Have it open the file read-only."


def build_app(project: Path, allowed_hosts: list[str]) -> Starlette:
    app = Starlette(
        routes=[
            *workbench_routes(),
            Route("/api", list_tables),
            Route("/api/", list_tables),
            Route("/api/{schema}/{table}.{format}", table_rows),
            Route("/{path:path}", published_file),
        ],
        middleware=[Middleware(TrustedHostMiddleware, allowed_hosts=allowed_hosts, www_redirect=False)],
        exception_handlers={HTTPException: _refusal},
    )
    app.state.project, app.state.fitters = project, Fitters(project)
    return app


def list_tables(request: Request) -> Response:
    """Lists every table as JSON, with its schema, description and route."""
    with _connect(request) as connection:
        tables = [
            {"schema": schema, "name": name, "description": comment, "path": f"/api/{schema}/{name}.json"}
            for schema in SCHEMAS
            for name, comment in table_comments(connection, schema).items()
        ]
    return reply(request, json.dumps({"tables": tables}).encode(), ".json")


def table_rows(request: Request) -> Response:
    """Gives a table's rows, where the format is `json` or `csv`.

    The schema is `published` for the current releases, `draft` for the newest whether approved or not,
    `history` for every release, or `records` for a record table that the project publishes.

    JSON has the form `{"total": 48, "next": null, "rows": [...]}`, and a blank, NaN or infinity is `null`.
    CSV has the total and the next page in the headers `X-Total-Count` and `Link`.

    | Parameter | The rows that it keeps |
    |---|---|
    | `stock=walleye` | Those with that value. Repeat it for any of several. `age=` keeps blanks |
    | `year.min=2000`, `year.max=2010` | Those in that range, ends included |
    | `limit=500`, `offset=1000` | One page. `next` is the path of the following one |

    ```sh
    curl "http://127.0.0.1:3001/api/published/stock_summary.json?stock=walleye&year.min=2020"
    ```

    Without `limit` you get every matching row, or a refusal if there are too many; a reply is never cut
    short. A refresh between two pages can shift the rows. To rule that out, page through `history` with a
    `release_id`.
    """
    schema, table, format = (request.path_params[name] for name in ("schema", "table", "format"))
    if format not in ("json", "csv"):
        raise HTTPException(404, "A table's route ends in .json or .csv.")
    with _connect(request) as connection:
        page = select_page(connection, schema, table, request.query_params)
    headers, following = {"X-Total-Count": str(page.total)}, None
    if page.next_offset is not None:
        following = f"{request.url.path}?{request.url.include_query_params(offset=page.next_offset).query}"
        headers["Link"] = f'<{following}>; rel="next"'
    if format == "csv":
        return reply(request, spreadsheet_csv(page.rows), ".csv", headers)
    body = f'{{"total":{page.total},"next":{json.dumps(following)},"rows":{page.rows.write_json()}}}'
    return reply(request, body.encode(), ".json", headers)


def published_file(request: Request) -> Response:
    """Gives a file of `published/`, such as `/annual-report.xlsx` or `/csv/tac.csv`. `/` is the dashboard."""
    name = request.path_params["path"]
    path = _inside(request.app.state.project, name or "index.html")
    try:
        # Read whole: a file swapped part of the way through a reply would not match its headers.
        body = path.read_bytes() if path else None
    except OSError:
        body = None
    if path is None or body is None:
        if not name:
            raise HTTPException(503, NOTHING_PUBLISHED)
        raise HTTPException(404, "There is no such published file. /api lists the tables' routes.")
    return reply(request, body, path.suffix)


def _inside(project: Path, name: str) -> Path | None:
    """The file of that name, if it lies in published/ once links are followed, and is not hidden."""
    parts = name.split("/")
    if any(not part or part.startswith(".") for part in parts) or set(name) & set("\\:\0"):
        return None
    try:
        folder = published_folder(project).resolve()
        path = folder.joinpath(*parts).resolve()
        return path if path.is_relative_to(folder) and path.is_file() else None
    except (OSError, RuntimeError):  # a name too long, or a loop of links
        return None


@contextmanager
def _connect(request: Request) -> Iterator[duckdb.DuckDBPyConnection]:
    """Each route closes the file before it replies, so that a refresh can swap it."""
    project = request.app.state.project
    if _inside(project, published_database(project).name) is None:
        raise HTTPException(503, NOTHING_PUBLISHED)
    try:
        with open_published(project, published_record_files(project)) as connection:
            yield connection
    except PublishedFileLockedError:
        raise HTTPException(503, OPEN_FOR_WRITING) from None
    except (WarehouseError, duckdb.IOException):  # their messages name this machine's folders
        raise HTTPException(503, NOTHING_PUBLISHED) from None


def _refusal(_: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    return JSONResponse({"error": error.detail}, error.status_code, {**HEADERS, **(error.headers or {})})
