"""The page of web routes, from the docstrings of the functions that answer them."""

from pathlib import Path

from starlette.routing import Route

from manual.docstrings import docstring
from manual.markdown import joined
from percid.web import routes


def page() -> str:
    listed: dict[object, Route] = {}
    for route in routes.build_app(Path(), ["localhost"]).routes:
        if isinstance(route, Route) and route.include_in_schema:
            listed.setdefault(route.endpoint, route)  # the same path with a closing slash is not listed again
    in_order = sorted(listed.values(), key=lambda route: (route.methods == {"POST"}, route.path_format))
    return joined("# Routes", docstring(routes), *map(section, in_order))


def section(route: Route) -> str:
    method = min(route.methods or ())  # GET brings HEAD with it
    return joined(f"## `{method} {route.path_format}`", docstring(route.endpoint))
