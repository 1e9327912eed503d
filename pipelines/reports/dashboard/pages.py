"""Which pages there are, and the sections of the front page, a stock's page and the report."""

from collections.abc import Iterable, Iterator

from pipelines.reports.dashboard import advice, approval, diagnostics, fits, forecast, summary, trends
from pipelines.reports.dashboard.blocks import Block, Facts, Fold, Link, Notice, Page, Section, Text
from pipelines.reports.dashboard.lineage import lineage_page
from pipelines.reports.dashboard.published import Published, Stock
from pipelines.reports.dashboard.quality import last_refresh, quality_page
from pipelines.reports.dashboard.standing import QUALITY_PAGE, stock_notices, stock_tags
from pipelines.reports.dashboard.studies import studies_page
from pipelines.reports.dashboard.surveys import SURVEYS_PAGE, surveys_page
from pipelines.reports.dashboard.wording import count, moment

_TERMS = {
    "TAC": "Total allowable catch. These pages give what the harvest rule says; the committee sets the TAC.",
    "RAH": "Recommended allowable harvest: the catch at the rule's fishing rate. Its range is one standard "
    "error each way, which covers about two chances in three.",
    "Spawning stock (SSB)": "The weight of all mature fish. Its limit is a set share of the unfished level.",
    "Fishing rate (F)": "Fishing mortality at the most heavily fished age. An F of 0.2 takes about a sixth "
    "of those fish in a year.",
    "Fmsy": "The fishing rate that gives the highest yield that can last.",
    "P*": "The chance of the spawning stock being below its limit at which the rule cuts the fishing rate.",
    "Recruits": "Young fish in the year that they first count in the stock.",
}
_GLOSSARY = Section("Terms", [Facts("", list(_TERMS.items()))], "terms")
_IN_REPORT = ("rule", "options", "forecast", "change", "trends", "warnings")


def all_pages(published: Published) -> tuple[list[Page], list[Page]]:
    """The pages of the main menu, and the stocks' own."""
    sections = {stock.key: list(_stock_sections(stock)) for stock in published.stocks}
    surveys = surveys_page(published)
    main = [
        _front_page(published, has_surveys=surveys is not None),
        *([surveys] if surveys else []),
        quality_page(published),
        lineage_page(published),
        studies_page(published),
        _report(published, sections),
    ]
    return main, [_stock_page(stock, sections[stock.key]) for stock in published.stocks]


def _opening(published: Published) -> Iterator[Block]:
    stocks = published.stocks
    if behind := [stock.name for stock in stocks if stock.is_out_of_date and stock.outcome != "removed"]:
        text = "The last refresh gave no new results for:"
        link = Link("See why", QUALITY_PAGE)
        yield Notice("stop", f"Out of date: {count(len(behind), 'stock')}", text, behind, link)
    elif errors := sum(published.open_errors.values()):
        link = Link("See data quality", QUALITY_PAGE)
        yield Notice("warning", f"The records have {count(errors, 'error')}", link=link)
    if any(stock.is_simulated for stock in stocks):
        which = "Every stock here" if all(stock.is_simulated for stock in stocks) else "A stock so marked"
        text = f"{which} has made-up records, and its numbers are not advice for a real lake."
        yield Notice("note", "Simulated data", text)
    yield from summary.overview(stocks)


def _as_of(published: Published) -> str:
    times = [stock.release["created_at"] for stock in published.stocks if stock.release]
    return f"The newest results are from {moment(max(times))}." if times else ""


def _front_page(published: Published, has_surveys: bool) -> Page:
    blocks = [*_opening(published), *map(summary.stock_card, published.stocks)]
    if published.stocks:
        blocks.append(_GLOSSARY)
    else:
        link = Link("See the survey indices", SURVEYS_PAGE) if has_surveys else None
        text = "Advice needs a stock file in the project's stocks folder."
        blocks.append(Notice("note", "No stock is assessed yet", text, link=link))
    return Page("index.html", "Harvest advice", _as_of(published), blocks, has_contents=False)


def _stock_sections(stock: Stock) -> Iterator[Section]:
    if not stock.release:
        return
    parts: tuple[tuple[str, str, Iterable[Block]], ...] = (
        ("glance", "At a glance", summary.at_a_glance(stock, has_chart=False)),
        ("trends", "The stock over time", trends.trends(stock)),
        ("rule", "The harvest rule", advice.harvest_rule(stock)),
        ("options", "Decision table", advice.decision_table(stock)),
        ("forecast", "Forecast", forecast.forecast(stock)),
        ("change", "Change since last year", advice.change_since_last_year(stock)),
        ("fits", "Fits to the data", fits.series_fits(stock)),
        ("indices", "Survey indices", fits.indices(stock)),
        ("diagnostics", "Diagnostics", diagnostics.diagnostics(stock)),
        ("influence", "Influential records", diagnostics.influential_records(stock)),
        ("warnings", "Warnings", diagnostics.warnings(stock)),
        ("releases", "Earlier releases", advice.earlier_releases(stock)),
        ("approvals", "Approvals", approval.approval_history(stock)),
    )
    stale = [tag for tag in stock_tags(stock) if tag.tone == "stop"]
    for anchor, title, blocks in parts:
        if found := list(blocks):
            yield Section(title, found, anchor, stale)


def _stock_lead(stock: Stock) -> str:
    if not stock.release:
        return ""
    year, release, made = (stock.release[name] for name in ("assessment_year", "release_id", "created_at"))
    return f"Data through {year}. Release {release}, made on {moment(made)}."


def _stock_page(stock: Stock, sections: list[Section]) -> Page:
    blocks = [*stock_notices(stock), *sections]
    return Page(
        stock.page,
        stock.name,
        _stock_lead(stock),
        blocks,
        stock_tags(stock),
        stock.is_simulated,
        stock=stock.key if stock.release else "",
    )


def _report(published: Published, sections: dict[str, list[Section]]) -> Page:
    blocks = [*_opening(published), _GLOSSARY]
    for stock in published.stocks:
        chosen = [
            Section(
                f"{section.title}: {stock.name}",  # a printed sheet may be read alone
                [block for block in section.blocks if not isinstance(block, Fold)],
                tags=section.tags,
            )
            for section in sections[stock.key]
            if section.anchor in _IN_REPORT
        ]
        glance = summary.at_a_glance(stock, has_chart=False)
        parts = [Text(_stock_lead(stock)), *stock_notices(stock), *glance, *chosen]
        blocks.append(
            Section(stock.name, parts, f"stock-{stock.slug}", stock_tags(stock), stock.is_simulated)
        )
    blocks.append(Section("Data quality", list(last_refresh(published)), "quality"))
    return Page("pages/report.html", "Annual report", _as_of(published), blocks, has_contents=False)
