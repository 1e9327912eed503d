"""The tags and notices that say how far a stock's or a study's numbers can be relied on."""

from pipelines.reports.dashboard.approval import approval_notices, standing_tags
from pipelines.reports.dashboard.blocks import Block, Link, Notice, Tag, Tone
from pipelines.reports.dashboard.published import Stock, Study
from pipelines.reports.dashboard.wording import moment
from warehouse.rows import Row

SIMULATED = Tag("Simulated")
QUALITY_PAGE = "pages/quality.html"
MAX_REASONS = 6

VERDICT_TONES: dict[str, Tone] = {"sound": "good", "doubtful": "stop"}
_CHECK_TAGS = {"pass": Tag("Pass", "good"), "warning": Tag("Warning", "warning"), "fail": Tag("Fail", "stop")}
_ENDINGS = {
    "held": "was held back, because its records or its fit allow no advice",
    "failed": "failed, because of a wrong setting or a fault",
    "removed": "found that its stock file is gone, so it is no longer assessed",
    "unfinished": "has not finished",
}


def stock_tags(stock: Stock) -> list[Tag]:
    tags = ([SIMULATED] if stock.is_simulated else []) + standing_tags(stock)
    if stock.is_out_of_date:
        tags.append(Tag("Out of date" if stock.release else "No results", "stop"))
    return tags


def stock_notices(stock: Stock) -> list[Block]:
    """What a reader must see before the numbers: any hold, and then the advice's standing."""
    return [*hold_notice(stock), *approval_notices(stock)]


def hold_notice(stock: Stock) -> list[Block]:
    if not stock.is_out_of_date:
        return []
    text = f"This stock's refresh of {moment(stock.status['refreshed_at'])} {_ENDINGS[stock.outcome]}."
    if stock.release:
        text += f" The numbers shown are older, from {moment(stock.release['created_at'])}."
    reasons = (stock.status["reason"] or "").splitlines()
    if len(reasons) > MAX_REASONS:
        reasons = [*reasons[:MAX_REASONS], "The data quality page has the rest."]
    heading = "Out of date: do not set a quota from these numbers" if stock.release else "No results yet"
    return [Notice("stop", heading, text, reasons, Link("See data quality", QUALITY_PAGE))]


def superseded_notice(study: Study) -> list[Block]:
    if not study.is_superseded:
        return []
    text = (
        f"This was worked out on {moment(study.row['created_at'])} from another release, with data through "
        f"{study.row['assessment_year']}. It may not hold for the advice on show until it is run again."
    )
    return [Notice("warning", "From a superseded release", text)]


def check_tag(check: Row) -> Tag:
    return _CHECK_TAGS[check["status"]]


def in_area(title: str, area: str) -> str:
    return title if area == "all" else f"{title}, area {area}"
