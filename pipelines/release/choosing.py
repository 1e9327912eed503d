"""Finding the release that a command starts from."""

from pathlib import Path
from typing import Any

from pipelines.errors import HeldBackError, SettingsError
from pipelines.project.files import require_project
from quality.spelling import suggestion
from warehouse.files import warehouse_folder
from warehouse.latest import latest_year
from warehouse.rows import grouped, having
from warehouse.store import Warehouse


def require_warehouse(folder: Path) -> None:
    if not warehouse_folder(folder).is_dir():
        require_project(folder)
        raise HeldBackError(f"{folder} has no release yet. Run: percid refresh {folder}")


def latest_releases(
    warehouse: Warehouse, stock: str | None = None, year: int | None = None, *, draft: bool = False
) -> list[dict[str, Any]]:
    """Each stock's published release for `year`, or for its latest year. With `draft`, its newest."""
    by_stock = grouped(
        warehouse.select("releases", current=True, draft=draft).sort("stock").to_dicts(), "stock"
    )
    if not by_stock:
        raise HeldBackError(
            f"{warehouse.project} has no release yet. Run: percid refresh {warehouse.project}"
        )
    if stock is not None and stock not in by_stock:
        raise SettingsError(f"No stock named {stock!r} has a release; {suggestion(stock, list(by_stock))}")
    found = []
    for name in by_stock if stock is None else [stock]:
        latest = latest_year(by_stock[name], warehouse.select("status", stock=name).to_dicts())
        found += having(by_stock[name], assessment_year=latest if year is None else year)
    if not found:
        raise SettingsError(
            f"There is no release for {year}. Run: percid refresh {warehouse.project} --year {year}"
        )
    return found


def one_release(
    warehouse: Warehouse, stock: str | None = None, year: int | None = None, *, draft: bool = False
) -> dict[str, Any]:
    """The same for a command that takes one stock, which need not be named if it is the only one."""
    releases = latest_releases(warehouse, stock, year, draft=draft)
    if len(releases) > 1:
        raise SettingsError(f"Name a stock with --stock: {', '.join(each['stock'] for each in releases)}.")
    return releases[0]
