"""The lineage page: from each TAC down to files and lines, a click at a time."""

import textwrap
from collections.abc import Iterator

from pipelines.reports.dashboard.blocks import Block, Fold, Link, Page, Section, Tag, Text, Verbatim, tabulate
from pipelines.reports.dashboard.published import Published, Stock
from pipelines.reports.dashboard.series_names import SeriesNames
from pipelines.reports.dashboard.standing import hold_notice, stock_tags
from pipelines.reports.dashboard.wording import amount, count, moment, phrase, proper
from pipelines.reports.explain import FIRST_STEPS
from warehouse.rows import Row, grouped, having

LINES_SHOWN = 120  # characters
_TITLES = {
    "tac_shares": "Shares of the TAC",
    "tac": "The TAC",
    "rah": "The recommended allowable harvest",
    "reference_points": "Reference points",
    "fits": "The fitted model",
    "input_annual_totals": "Yearly catch, effort and indices",
    "input_annual_at_age": "Catch and indices at age",
    "input_biology": "Weight and maturity",
    "input_quotas": "Adopted TACs",
    "series_totals": "Totals made from raw records",
    "series_at_age": "Ages made from raw records",
    "series_biology": "Weight and maturity made from measured fish",
    "series_rows": "The raw records",
}


def lineage_page(published: Published) -> Page:
    sections = [_section(stock) for stock in published.stocks if stock.release]
    lead = (
        "Each step was made from the steps within it. Click down from a TAC to the files and lines behind it."
    )
    return Page("pages/lineage.html", "Lineage", lead, sections or [Text("No stock has a release yet.")])


def _section(stock: Stock) -> Section:
    steps = {link["step"] for link in stock.rows("lineage")}
    first = next((step for step in FIRST_STEPS if step in steps and stock.rows(step)), "fits")
    release = stock.release
    blocks = [
        *hold_notice(stock),
        Text(
            f"Release {release['release_id']}, with data through {release['assessment_year']}, "
            f"made on {moment(release['created_at'])}."
        ),
        _step(stock, first, {first}),
        Fold("The stock file, as it was then", [Verbatim(release["stock_file"])]),
    ]
    return Section(stock.name, blocks, f"stock-{stock.slug}", stock_tags(stock), stock.is_simulated)


def _step(stock: Stock, step: str, seen: set[str]) -> Fold:
    links = stock.rows("lineage", step=step)
    blocks: list[Block] = [Text(row["reason"]) for row in stock.rows("tac")] if step == "tac" else []
    blocks += [Text(_sentence(link)) for link in links if link["source_kind"] not in ("table", "file")]
    if step == "series_rows":
        blocks += _raw_files(stock)
    else:
        blocks += _files(stock, having(links, source_kind="file"))
    sources = [link["source"] for link in having(links, source_kind="table")]
    new = [source for source in sources if source not in seen]
    seen.update(new)  # each step is drawn once, and as near the top as it can be
    blocks += [_step(stock, source, seen) for source in new]
    blocks += [Text(f"{_title(source)}: see that step.") for source in sources if source not in new]
    blocks.append(Link(f"The table {step}, as CSV", f"csv/{step}.csv"))
    return Fold(_title(step), blocks, _result(stock, step), is_open=step in ("tac_shares", "tac"))


def _title(step: str) -> str:
    return _TITLES.get(step, phrase(step.removeprefix("input_")))


def _result(stock: Stock, step: str) -> str:
    if step == "fits":
        return count(stock.row("fits")["n_parameters"], "parameter")
    if step not in ("tac_shares", "tac", "rah", "reference_points"):
        return ""
    parts = []
    for row in stock.rows(step):
        if step == "reference_points":
            text = "no MSY" if row["f_msy"] is None else f"Fmsy {row['f_msy']:.3f} a year"
        else:
            text = amount(row["rah_mean" if step == "rah" else "tac"], row["unit"])
        names = [proper(row.get("jurisdiction", "")), "" if row["area"] == "all" else f"area {row['area']}"]
        parts.append(" ".join(filter(None, (*names, text))))
    return "; ".join(parts)


def _sentence(link: Row) -> str:
    source, detail = link["source"], link["detail"]
    return {
        "settings": f"Settings: {detail}, from {source}.",
        "waiver": f"The rule {source} was waived: {detail}",
        "release": f"From release {source}: {detail}.",
        "software": f"Fitted by {source}.",
    }[link["source_kind"]]


def _files(stock: Stock, links: list[Row]) -> list[Block]:
    current = {file["file_hash"] for file in stock.published.files}
    return [
        *tabulate(
            "",
            links,
            {
                "File": "source",
                "Used": lambda row: textwrap.shorten(row["detail"] or "", LINES_SHOWN, placeholder=" ..."),
                "Since then": lambda row: (
                    "Unchanged" if row["source_hash"] in current else Tag("Changed or removed", "warning")
                ),
                "SHA-256 begins": lambda row: row["source_hash"][:12],
            },
            shape="prose",
        )
    ]


def _raw_files(stock: Stock) -> Iterator[Block]:
    for series, rows in grouped(stock.rows("series_rows"), "series").items():
        links = [
            {
                "source": file,
                "source_hash": file_hash,
                "detail": (f"sheet {sheet}, " if sheet else "")
                + f"lines {', '.join(part['lines'] for part in parts)}",
            }
            for (file, file_hash, sheet), parts in grouped(rows, "file", "file_hash", "sheet").items()
        ]
        used = f"{count(sum(row['rows'] for row in rows), 'row')} in {count(len(links), 'file')}"
        yield Fold(SeriesNames(stock.settings).of(series), _files(stock, links), used)
