"""The workbench's routes: its page, its files, and the trials that the page or a program asks for."""

import asyncio
import json
from collections.abc import Awaitable, Callable, Collection
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Mount, Route

from percid.web.gate import ANOTHER_SITE, is_from_another_site
from percid.web.replies import HEADERS, MEDIA_TYPES, reply
from pipelines.reports.dashboard import static_files

MAX_BODY_BYTES = 65_536
MAX_BODY_SECONDS = 10
MAX_BRACKETS = 300  # which also keeps the nesting shallow enough to pass to another process
MAX_DISCARDED_BYTES = 64_000_000
_FORM = 'The body must be JSON such as {"changes": {"natural_mortality": 0.28}}'
# Plotly sets styles in line, and makes its pictures from blobs.
_ONLY_OWN_FILES = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; frame-ancestors 'none'"
}


def workbench_routes() -> list[Route | Mount]:
    """Only the first is for other programs. The page's own may change with it."""
    own = [
        Route("/", _page),
        Route("/{stock}", _page),
        Route("/static/{name}", _static_file),
        Route("/{stock}/results", _trial("results", ".json", "release"), methods=["POST"]),
        Route("/{stock}/workbook", _trial("workbook", ".xlsx", "release", "name"), methods=["POST"]),
        Route("/{stock}/stock-file", _trial("stock_file", ".txt", "release"), methods=["POST"]),
    ]
    return [
        Route("/api/what-if/{stock}", _what_if, methods=["POST"]),
        Route("/api/what-if/{stock}", _only_by_post, include_in_schema=False),
        Route("/workbench", _page),
        Mount("/workbench", routes=own),
    ]


async def _what_if(request: Request) -> Response:
    """Fits a stock's release again with changed settings, and gives the tables of that trial.

    ```sh
    curl http://127.0.0.1:3001/api/what-if/walleye \\
      -H "Content-Type: application/json" -d '{"changes": {"natural_mortality": 0.28}}'
    ```

    `changes` is the part of the stock file that differs, as `Project.fit` takes it. No stock setting names a
    file or runs code. The reply has a list of rows for each table of the fit and the advice, such as `rah`,
    `tac` and `forecast`, and for `warnings`. A refusal has one of these statuses:

    - 400: the body is no such JSON, or has over {MAX_BRACKETS} tables and lists; a key or value is wrong; a
      number is above a trillion; or M is above 3.
    - 403: the request came from a page of another site.
    - 404: no such stock has a release.
    - 408: the body took over {MAX_BODY_SECONDS} seconds to arrive.
    - 413: the body has over {MAX_BODY_BYTES:,} bytes.
    - 422: the fit failed its checklist, or was stopped after 60 seconds.
    - 503: 24 requests are in hand, this one waited 20 seconds, the server is still starting, or nothing is
      published.
    """
    return await _trial("tables", ".json")(request)


def _only_by_post(_: Request) -> Response:
    raise HTTPException(405, f"Send a what-if by POST. {_FORM}.", {"Allow": "POST"})


def _page(request: Request) -> Response:
    """Gives the what-if workbench. The routes below this one are the page's own, and may change with it."""
    if is_from_another_site(request.headers):
        raise HTTPException(403, ANOTHER_SITE)
    page = request.app.state.fitters.ask("page", stock=request.path_params.get("stock", ""))
    return reply(request, page, ".html", _ONLY_OWN_FILES)


def _static_file(request: Request) -> Response:
    if (path := _static_files().get(request.path_params["name"])) is None:
        raise HTTPException(404, "The workbench has no such file.")
    return reply(request, path.read_bytes(), path.suffix)


@cache
def _static_files() -> dict[str, Path]:
    """The installed ones, since published/ may be from another version."""
    own = Path(str(files("pipelines.reports.workbench") / "static"))
    return {path.name: path for path in (*static_files(), *own.iterdir())}


def _trial(question: str, suffix: str, *texts: str) -> Callable[[Request], Awaitable[Response]]:
    """`texts` are the keys that the body may have besides `changes`."""

    async def answer(request: Request) -> Response:
        body = await _body(request)
        if is_from_another_site(request.headers):
            raise HTTPException(403, ANOTHER_SITE)
        arguments = {"stock": request.path_params["stock"], **_arguments(body, texts)}
        content = await run_in_threadpool(request.app.state.fitters.ask, question, **arguments)
        return Response(content, headers=HEADERS, media_type=MEDIA_TYPES[suffix])

    return answer


async def _body(request: Request) -> bytes:
    too_large = HTTPException(413, f"The body may have at most {MAX_BODY_BYTES:,} bytes.")
    if int(request.headers.get("Content-Length", 0)) > MAX_DISCARDED_BYTES:
        raise too_large
    body, size = b"", 0
    try:
        async with asyncio.timeout(MAX_BODY_SECONDS):
            # Too much is read and dropped, since a client that is still sending would miss the refusal.
            async for piece in request.stream():
                size += len(piece)
                body += piece if size <= MAX_BODY_BYTES else b""
                if size > MAX_DISCARDED_BYTES:
                    break
    except (TimeoutError, ClientDisconnect):
        if size <= MAX_BODY_BYTES:
            raise HTTPException(408, f"The body must arrive within {MAX_BODY_SECONDS} seconds.") from None
    if size > MAX_BODY_BYTES:
        raise too_large
    return body


def _arguments(body: bytes, texts: Collection[str]) -> dict[str, Any]:
    try:
        given = json.loads(body, object_pairs_hook=_each_key_once)
        json.dumps(given, ensure_ascii=False, allow_nan=False).encode()  # Python reads more than JSON allows
    except RecursionError:
        raise HTTPException(400, f"{_FORM}, and this is nested too deeply.") from None
    except ValueError as error:
        raise HTTPException(400, f"{_FORM}: {error}.") from None
    if not isinstance(given, dict) or not isinstance(given.get("changes"), dict):
        raise HTTPException(400, f"{_FORM}.")
    for key, value in given.items():
        if key != "changes" and not (key in texts and isinstance(value, str)):
            raise HTTPException(400, f"{_FORM}, with no {key!r} beside it.")
    if body.count(b"[") + body.count(b"{") > MAX_BRACKETS:
        raise HTTPException(400, f"The changes may have at most {MAX_BRACKETS} tables and lists.")
    return given


def _each_key_once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"{key!r} is given twice")
        table[key] = value
    return table
