"""A stock through the years: abundance, spawning stock, recruits, fishing and ages."""

from collections.abc import Iterator
from math import exp

from pipelines.reports.dashboard.blocks import Block, tabulate
from pipelines.reports.dashboard.charts import (
    AGES,
    YEARS,
    Axis,
    Chart,
    Mark,
    Style,
    log_error,
    mark,
    with_interval,
)
from pipelines.reports.dashboard.published import Stock
from pipelines.reports.dashboard.standing import in_area
from pipelines.reports.dashboard.wording import proper
from warehouse.rows import Row, grouped, having

SPAWNING_STOCK = Axis("Spawning stock", "kg")
FISHING_RATE = Axis("Fishing rate, F", "per year")
ABUNDANCE = Axis("Abundance", "fish")
RECRUITS = Axis("Recruits", "fish")
BAND = "The band is the 95% interval."
CURVE_POINTS = 40


def level(name: str, value: float | None, style: Style) -> list[Mark]:
    return [] if value is None else [Mark("level", name, y=[value], style=style)]


def _estimate(stock: Stock, area: str, column: str) -> list[Mark]:
    years = stock.rows("stock_summary", area=area)
    errors = (log_error(row[column], row[f"{column}_se"]) for row in years)
    marks = [with_interval(mark("line", "Estimate", years, column, style="main"), errors)]
    if column != "f_max" and (ahead := stock.rows("projection", area=area)):
        marks.append(mark("points", "Forecast", ahead, column, style="second"))
    return marks


def spawning_chart(stock: Stock, area: str) -> Chart:
    limit = level("Limit", stock.row("rah", area=area).get("ssb_limit_kg"), "limit")
    marks = [*_estimate(stock, area, "ssb_kg"), *limit]
    note = f"The weight of all mature fish (SSB). {BAND}"
    note += " The forecast is for a catch of the TAC." if stock.rows("projection") else ""
    return Chart(in_area("Spawning stock", area), YEARS, SPAWNING_STOCK, marks, note)


def fishing_levels(stock: Stock, area: str) -> list[Mark]:
    return [
        *level("Target", stock.row("rah", area=area).get("f_target"), "target"),
        *level("Fmsy", stock.row("reference_points", area=area).get("f_msy"), "second"),
    ]


def fishing_chart(stock: Stock, area: str) -> Chart:
    marks = [*_estimate(stock, area, "f_max"), *fishing_levels(stock, area)]
    note = f"Fishing mortality at the most heavily fished age. {BAND}"
    return Chart(in_area("Fishing rate", area), YEARS, FISHING_RATE, marks, note)


def status_chart(stock: Stock, area: str) -> Iterator[Chart]:
    """The Kobe plot: each year's F against its SSB, with today's reference points."""
    years, rah = stock.rows("stock_summary", area=area), stock.row("rah", area=area)
    if not rah:
        return
    at_msy = stock.row("reference_points", area=area).get("ssb_msy_kg")
    name, size = ("Limit", rah["ssb_limit_kg"]) if rah["ssb_limit_kg"] else ("SSB at MSY", at_msy)
    target, marks = rah["f_target"], fishing_levels(stock, area)
    right = 1.06 * max(size or 0, *(row["ssb_kg"] for row in years))
    top = 1.06 * max(*(each.y[0] for each in marks), *(row["f_max"] for row in years))
    marks.append(Mark("zone", "", [size or 0.0, right], [0.0, target], "target"))
    note = "Each dot is a year. Green is good: fishing within today's target"
    if size:
        marks += [
            Mark("wall", name, [size], style="limit"),
            Mark("zone", "", [0.0, size], [target, top], "limit"),
        ]
        note += ", and enough spawners. Red is too few spawners, fished too hard"
    marks += [
        mark(
            "path",
            f"From {years[0]['year']}",
            years,
            "f_max",
            "ssb_kg",
            labels=[str(r["year"]) for r in years],
        ),
        mark("points", str(years[-1]["year"]), years[-1:], "f_max", "ssb_kg", style="now"),
    ]
    table = tabulate(
        "", years, {"Year": "year", SPAWNING_STOCK.title(): "ssb_kg", FISHING_RATE.title(): "f_max"}
    )
    title = in_area("Stock and fishing, year by year", area)
    yield Chart(title, SPAWNING_STOCK, FISHING_RATE, marks, f"{note}.", own_table=table)


def trends(stock: Stock) -> Iterator[Block]:
    for area in stock.areas:
        by_age = grouped(stock.rows("stock_at_age", area=area), "age")
        first, last = min(by_age), max(by_age)
        note = f"Fish of age {first} and older on 1 January. {BAND}"
        yield Chart(in_area("Abundance", area), YEARS, ABUNDANCE, _estimate(stock, area, "abundance"), note)
        yield spawning_chart(stock, area)
        note = f"Fish that reach age {first} in each year. {BAND}"
        yield Chart(in_area("Recruits", area), YEARS, RECRUITS, _estimate(stock, area, "recruits"), note)
        yield fishing_chart(stock, area)
        yield from status_chart(stock, area)
        marks = [
            mark("stack", f"Age {age}{'+' if age == last else ''}", rows, "abundance")
            for age, rows in sorted(by_age.items())
        ]
        note = "A strong year class shows as a thick band that changes colour each year as it ages."
        yield Chart(in_area("Abundance by age", area), YEARS, ABUNDANCE, marks, note)
        yield from _stock_and_recruitment(stock, area)
    yield from _by_sex(stock)


def _stock_and_recruitment(stock: Stock, area: str) -> Iterator[Block]:
    classes, points = stock.rows("stock_recruit", area=area), stock.row("reference_points", area=area)
    if not classes:
        return
    labels = [str(row["year_class"]) for row in classes]
    marks = [mark("points", "Year class", classes, "recruits", "ssb_kg", style="main", labels=labels)]
    if points["alpha"] is not None and points["beta"] is not None:
        most = max(row["ssb_kg"] for row in classes)
        sizes = [most * step / CURVE_POINTS for step in range(CURVE_POINTS + 1)]
        curve = [points["alpha"] * size * exp(-points["beta"] * size) for size in sizes]
        marks.append(Mark("line", "Ricker curve (median)", sizes, curve, "second"))
    columns = {
        "Year class": "year_class",
        "Spawning stock (kg)": "ssb_kg",
        "Recruits (fish)": "recruits",
        "Curve (fish)": "fitted_recruits",
    }
    note = "Each year's spawning stock, and the recruits that came of it."
    title = in_area("Stock and recruitment", area)
    yield Chart(title, SPAWNING_STOCK, RECRUITS, marks, note, own_table=tabulate("", classes, columns))


def _by_sex(stock: Stock) -> Iterator[Block]:
    if not (rows := stock.rows("stock_by_sex")):
        return
    year = stock.release["assessment_year"]
    sexes: dict[str, list[Row]] = grouped(having(rows, year=year), "sex")
    for title, axis, column in (
        ("Length at age", Axis("Mean length", "cm"), "mean_length_cm"),
        ("Abundance by sex", ABUNDANCE, "abundance"),
    ):
        marks = [mark("line", proper(sex), own, column, "age") for sex, own in sexes.items()]
        yield Chart(f"{title}, {year}", AGES, axis, marks, "On 1 January.")
