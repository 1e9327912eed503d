"""The dashboard: published/index.html and its pages, drawn from the published tables alone."""

import shutil
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import TYPE_CHECKING

from duckdb import DuckDBPyConnection

if TYPE_CHECKING:
    from jinja2 import Environment, Template

PAGE_FILES = "pages/*.html"
_HERE = Path(__file__).parent


def write_dashboard(connection: DuckDBPyConnection, folder: Path) -> None:
    from pipelines.reports.dashboard.pages import all_pages
    from pipelines.reports.dashboard.published import Published

    main, stocks = all_pages(Published(connection))
    (folder / "pages").mkdir(exist_ok=True)
    for source in static_files():
        shutil.copyfile(source, folder / "pages" / source.name)
    workbooks = sorted(path.name for path in folder.glob("*.xlsx"))
    for page in (*main, *stocks):
        root = "../" * page.path.count("/")
        text = _template().render(page=page, root=root, menu=main, stocks=stocks, workbooks=workbooks)
        (folder / page.path).write_text(text, encoding="utf-8", newline="\n")


def static_files() -> list[Path]:
    # Found without importing plotly, whose Python half is slow to load and not needed.
    plotly = Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))
    return [plotly, *(_HERE / "static").iterdir()]


def design_version() -> list[str]:
    """All that the pages depend on, apart from the tables and percid's Python."""
    files = sorted(path for part in ("static", "templates") for path in (_HERE / part).iterdir())
    return [distribution("plotly").version, *(path.read_text(encoding="utf-8") for path in files)]


@cache
def _template() -> "Template":
    return template_environment().get_template("page.html")


def template_environment(*other_folders: Path) -> "Environment":
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    environment = Environment(
        loader=FileSystemLoader([_HERE / "templates", *other_folders]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment
