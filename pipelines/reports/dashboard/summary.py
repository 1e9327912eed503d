"""A stock at a glance, and the table of all stocks that opens the front page."""

from collections.abc import Iterator

from assessment.units import KG_PER_POUND
from pipelines.reports.dashboard.blocks import (
    Block,
    Facts,
    Headline,
    Line,
    Link,
    Notice,
    Section,
    Tag,
    tabulate,
)
from pipelines.reports.dashboard.marginal_range import marginal_range
from pipelines.reports.dashboard.published import Stock
from pipelines.reports.dashboard.series_names import SeriesNames
from pipelines.reports.dashboard.standing import SIMULATED, VERDICT_TONES, in_area, stock_notices, stock_tags
from pipelines.reports.dashboard.trends import fishing_chart, spawning_chart, status_chart
from pipelines.reports.dashboard.wording import amount, chance, count, movement, percent, phrase, proper, span
from warehouse.rows import Row, grouped
from warehouse.tables.changes import SINCE_LAST_YEAR

MAX_CAUSES = 3
MAX_WARNINGS = 4


def overview(stocks: list[Stock]) -> list[Block]:
    rows = [
        {"stock": stock, "area": area, "tac": stock.row("tac", area=area), "rah": stock.row("rah", area=area)}
        for stock in stocks
        for area in stock.areas or ["all"]
    ]
    are_all_simulated = all(stock.is_simulated for stock in stocks)  # which the notice above then says

    def name(row: Row) -> Line:
        tags = [tag for tag in stock_tags(row["stock"]) if tag != SIMULATED or not are_all_simulated]
        return Line([Link(in_area(row["stock"].name, row["area"]), row["stock"].page), *tags])

    columns = {
        "Stock": name,
        "Year": lambda row: row["tac"].get("quota_year"),
        "TAC by the rule": lambda row: _amount(row["tac"], "tac") or "no advice",
        "Adopted TAC": lambda row: _amount(row["tac"], "adopted_tac"),
        "Change": lambda row: _change(row["tac"]),
        "RAH range": lambda row: _range(row["rah"]),
        "Spawning stock": lambda row: _state_tag(row["stock"], row["area"]),
        "Diagnostics": lambda row: _verdict_tag(row["stock"]),
    }
    return list(tabulate("", rows, columns, shape="prose"))


def _amount(row: Row, column: str) -> str:
    return "" if row.get(column) is None else amount(row[column], row["unit"])


def _change(tac: Row) -> str:
    return "" if tac.get("previous_tac") is None else movement(tac["previous_tac"], tac["tac"])


def _range(rah: Row) -> str:
    return "" if rah.get("rah_min") is None else span(rah["rah_min"], rah["rah_max"], rah["unit"])


def _state_tag(stock: Stock, area: str) -> Tag | str:
    if not (years := stock.rows("stock_summary", area=area)):
        return ""
    rah, ssb_kg = stock.row("rah", area=area), years[-1]["ssb_kg"]
    if rah.get("ssb_limit_kg") is None:
        unfished = stock.row("reference_points", area=area).get("ssb0_kg")
        return f"{percent(ssb_kg / unfished)} of unfished" if unfished else str(amount(ssb_kg, "kg"))
    if ssb_kg < rah["ssb_limit_kg"]:
        return Tag("Too low: below its limit", "stop")
    if rah["under_p_star"]:
        return Tag("At risk: may fall below its limit", "warning")
    return Tag("Healthy: above its limit", "good")


def _verdict(stock: Stock) -> Row:
    study = stock.study("diagnostics")
    return next(iter(study.rows("verdict")), {}) if study and not study.is_superseded else {}


def _verdict_tag(stock: Stock) -> Tag | None:
    word = _verdict(stock).get("verdict", "untested")
    return Tag(phrase(word), VERDICT_TONES.get(word, "warning")) if stock.release else None


def stock_card(stock: Stock) -> Section:
    blocks = [*stock_notices(stock), *at_a_glance(stock)]
    if stock.release:
        lineage = Link("Where these numbers come from", f"pages/lineage.html#stock-{stock.slug}")
        blocks.append(Line([Link("Charts and tables", stock.page), lineage]))
    key = stock.key if stock.release else ""
    return Section(stock.name, blocks, f"stock-{stock.slug}", stock_tags(stock), stock.is_simulated, key)


def at_a_glance(stock: Stock, *, has_chart: bool = True) -> Iterator[Block]:
    for area in stock.areas:
        tac, rah = stock.row("tac", area=area), stock.row("rah", area=area)
        if tac:
            yield _headline(stock, tac, rah)
        else:
            text = "Its stock file has no harvest rule, so there is no RAH or TAC."
            yield Notice("note", in_area("No advice for this stock", area), text)
        yield from tabulate(
            in_area("Shares of the TAC", area),
            # The quotas of record take their place, so that no year has two sets of quotas.
            [] if stock.release["standing"] == "approved" else stock.rows("tac_shares", area=area),
            {
                "Jurisdiction": lambda row: proper(row["jurisdiction"]),
                "Share": lambda row: percent(row["share"], 2),
                f"Quota ({tac.get('unit')})": "tac",
                "Quota (pounds)": lambda row: (
                    row["tac"] / KG_PER_POUND if _shows_pounds(stock, row) else None
                ),
            },
            shape="half",
        )
        facts = [*_state(stock, area, tac, rah), *_why(stock, area)]
        yield Facts(in_area("State of the stock", area), facts)
        if has_chart:
            yield from status_chart(stock, area)
            yield spawning_chart(stock, area)
            yield fishing_chart(stock, area)
    yield from _cautions(stock)


def _shows_pounds(stock: Stock, row: Row) -> bool:
    return row["unit"] == "kg" and stock.settings.get("pounds", False)


def _headline(stock: Stock, tac: Row, rah: Row) -> Headline:
    year, lines = tac["quota_year"], []
    if _shows_pounds(stock, tac):
        lines.append(f"That is {amount(tac['tac'] / KG_PER_POUND, 'pounds')}.")
    if change := _change(tac):
        lines.append(f"{phrase(change)} from the {_amount(tac, 'previous_tac')} adopted for {year - 1}.")
    spread = f", with a range of {_range(rah)}" if _range(rah) else ""
    lines.append(f"The recommended allowable harvest (RAH) is {_amount(rah, 'rah_mean')}{spread}.")
    lines += marginal_range(stock, tac["area"])
    lines.append(deciding_step(tac, rah))
    if tac["adopted_tac"] is not None:
        reason = f" Its reason: {tac['adopted_reason']}" if tac["adopted_reason"] else ""
        lines.append(f"The committee adopted {_amount(tac, 'adopted_tac')}.{reason}")
    label = in_area(f"{year} TAC by the harvest rule", tac["area"])
    return Headline(label, _amount(tac, "tac"), lines, [tag for tag in stock_tags(stock) if tag != SIMULATED])


def deciding_step(tac: Row, rah: Row) -> str:
    if tac["basis"] == "p_star":
        return (
            f"Risk decided it: the usual fishing rate gives a chance of {chance(rah['risk'])} that the "
            f"spawning stock is below its limit in {tac['quota_year'] + 1}, where the rule allows "
            f"{100 * rah['p_star']:g}%, so the rate was cut."
        )
    if tac["lower_bound"] is None:
        return "The TAC is the mean RAH, and no limit on change applies."
    limit = f"{100 * (1 - tac['lower_bound'] / tac['benchmark']):.3g}%"
    start = "in a year" if tac["benchmark_source"] == "last_tac" else f"from {_amount(tac, 'benchmark')}"
    if tac["basis"] == "rah_mean":
        return f"The TAC is the mean RAH, which is within the {limit} that it may change {start}."
    side, way = ("higher", "rise") if tac["basis"] == "upper_bound" else ("lower", "fall")
    return f"The limit on change decided it: the RAH is {side}, but the TAC may {way} only {limit} {start}."


def _state(stock: Stock, area: str, tac: Row, rah: Row) -> Iterator[tuple[str, str]]:
    *earlier, last = stock.rows("stock_summary", area=area)
    points, year = stock.row("reference_points", area=area), last["year"]
    text = str(amount(last["ssb_kg"], "kg"))
    if limit := rah.get("ssb_limit_kg"):
        ratio = last["ssb_kg"] / limit
        beside = f"{ratio:.1f} times" if ratio >= 1.1 else "just above" if ratio >= 1 else "below"
        text += f", {beside} its limit of {amount(limit, 'kg')}"
    if points.get("ssb0_kg"):
        text += f"; {percent(last['ssb_kg'] / points['ssb0_kg'])} of its unfished level"
    yield f"Spawning stock, {year}", f"{text}."
    trend = f", {movement(earlier[-1]['abundance'], last['abundance'])} on {year - 1}" if earlier else ""
    yield f"Abundance, {year}", f"{amount(last['abundance'], 'fish')}{trend}."
    text = f"{last['f_max']:.3f} a year"
    if rah:
        side = "above" if last["f_max"] > rah["f_target"] else "within"
        text += f", {side} the target of {rah['f_target']:.3f}"
    if points.get("f_msy"):
        text += f". The rate for the highest lasting yield (Fmsy) is {points['f_msy']:.3f}"
    yield f"Fishing rate (F), {year}", f"{text}."
    if tac.get("risk_at_tac") is not None:
        averaged = tac["risk_at_tac_averaged"]
        check = "" if averaged is None else f" ({chance(averaged)} by averaged stock-recruit curves)"
        yield (
            "Risk at the TAC",
            f"The chance of the spawning stock being below its limit in {year + 2} is "
            f"{chance(tac['risk_at_tac'])}{check}. The rule acts at {100 * rah['p_star']:g}%.",
        )


def _why(stock: Stock, area: str) -> Iterator[tuple[str, str]]:
    study = stock.study("diff", SINCE_LAST_YEAR)
    steps = study.rows("rah_changes", area=area) if study and not study.is_superseded else []
    if not steps:
        return
    before, after, unit = steps[0]["rah_before"], steps[-1]["rah_after"], steps[0]["unit"]
    text = f"The RAH is {movement(before, after)} from {amount(before, unit)}, "
    text += (
        "last year's advice." if steps[0]["from_release_id"] else "which today's records give for last year."
    )
    largest = sorted((step for step in steps if step["change"]), key=lambda step: -abs(step["change"]))
    causes = [
        f"{step['cause']} ({'+' if step['change'] > 0 else ''}{amount(step['change'], unit)})"
        for step in largest[:MAX_CAUSES]
    ]
    text += f" The main causes: {'; '.join(causes)}." if causes else ""
    yield "Change, and why", SeriesNames(stock.settings).within(text)


def _cautions(stock: Stock) -> Iterator[Block]:
    verdict = _verdict(stock)
    if verdict and verdict["verdict"] != "sound":
        yield Notice(
            VERDICT_TONES.get(verdict["verdict"], "warning"),
            f"Diagnostics: {verdict['verdict']}",
            SeriesNames(stock.settings).within(verdict["summary"]),
            link=Link("See the diagnostics", f"{stock.page}#diagnostics"),
        )
    if warnings := stock.rows("warnings"):
        # Those about single records are for the analyst, and must not crowd out those about the advice.
        by_step = grouped(warnings, "step")
        items = [row["message"] for step in ("advice", "fit") for row in by_step.get(step, [])][:MAX_WARNINGS]
        items = list(map(SeriesNames(stock.settings).within, items))
        heading = count(len(warnings), "warning") + ("" if items else " about the records")
        if items and len(warnings) > len(items):
            items.append(f"And {len(warnings) - len(items):,} more.")
        link = Link("See every warning", f"{stock.page}#warnings")
        yield Notice("warning", heading, items=items, link=link)
