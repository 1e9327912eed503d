"""A reply's headers, and the tag by which a browser can keep it."""

import hashlib
from collections.abc import Mapping

from starlette.requests import Request
from starlette.responses import Response

# Not from the system's list, which on Windows may call a script plain text.
MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".txt": "text/plain",
    ".csv": "text/csv",
    ".json": "application/json",
    ".svg": "image/svg+xml",
    ".png": "image/png",
    ".parquet": "application/vnd.apache.parquet",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
HEADERS = {"Cache-Control": "no-cache", "X-Content-Type-Options": "nosniff"}


def reply(request: Request, body: bytes, suffix: str, extra: Mapping[str, str] | None = None) -> Response:
    digest = hashlib.sha256(body)
    digest.update(repr(extra).encode())
    headers = {**HEADERS, **(extra or {}), "ETag": f'"{digest.hexdigest()[:32]}"'}
    known = {tag.strip().removeprefix("W/") for tag in request.headers.get("If-None-Match", "").split(",")}
    if known & {headers["ETag"], "*"}:
        return Response(status_code=304, headers=headers)
    return Response(body, headers=headers, media_type=MEDIA_TYPES.get(suffix, "application/octet-stream"))
