import re
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest

MARKUP = "</script><script>alert(1)</script><b>=1+1</b> &amp; %{x}"
STUDY = f"""
runs = 4
years = 4
trade_offs = [["fish", "quota"]]
[operating_model]
commercial = ["*commercial*"]
sport = ["*sport*"]
commercial_share = 0.43
[procedures]
"{MARKUP}" = {{ rule = {{ form = "constant_f", f = 0.1 }} }}
hard = {{ rule = {{ form = "constant_f", f = 0.5 }} }}
[measures]
fish = {{ of = "abundance" }}
quota = {{ of = "tac" }}
"""
UNDRAWN = """() => [...document.querySelectorAll("figure")]
    .filter((figure) => !figure.closest("details:not([open])"))
    .filter((figure) => !figure.querySelector(".plot .trace path") || !figure.querySelector(".xtitle")
        || !figure.querySelector("table tbody td"))
    .map((figure) => figure.querySelector("figcaption").textContent)"""


def visit(tab, project, page="index.html"):
    tab.goto((project.folder / "published" / page).as_uri())


def draw_all(tab):
    tab.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert tab.evaluate(UNDRAWN) == []


def number(text):
    digits, word = re.search(r"(-?[\d,.]*\d)( million)?", text).groups()
    return float(digits.replace(",", "")) * (1e6 if word else 1)


def rounded(value):
    return pytest.approx(float(f"{value:.3g}"))


def cells(within):
    return within.locator("tbody tr").evaluate_all(
        "rows => rows.map(r => [...r.cells].map(c => c.textContent))"
    )


def figure(tab, title):
    return tab.locator("figure").filter(has=tab.locator("figcaption").get_by_text(title, exact=True))


def test_the_front_page_gives_each_stocks_published_advice(tab, demo_once):
    visit(tab, demo_once)
    advice = demo_once.rows(
        "FROM tac JOIN rah USING (stock, release_id) JOIN status USING (stock, release_id)"
    )
    assert len(advice) == tab.locator(".headline").count() == 5
    for row in advice:
        card = tab.locator(f"#stock-{row['stock']}")
        headline = card.locator(".headline").inner_text()
        tac = card.locator(".headline strong").inner_text()
        assert (number(tac), tac.split()[-1]) == (rounded(row["tac"]), row["unit"])
        mean, high = re.search(r"\(RAH\) is (.*), with a range of .* to (.*)", headline).groups()
        assert (number(mean), number(high)) == (rounded(row["rah_mean"]), rounded(row["rah_max"]))
        assert "Simulated" in card.locator("h2").inner_text()
        assert ("limit on change decided" in headline) == row["basis"].endswith("bound")
        shares = demo_once.values(f"SELECT tac FROM tac_shares WHERE release_id = '{row['release_id']}'")
        shown = [number(share[2]) for share in cells(card.locator(".table.half"))]
        assert shown == pytest.approx(shares, abs=0.5)
        card.locator("figure").first.scroll_into_view_if_needed()
        card.locator(".plot .js-line").first.wait_for(state="attached")
        path = card.locator(".plot").first.evaluate("plot => plot.data[0].y")
        rates = f"SELECT f_max FROM stock_summary WHERE release_id = '{row['release_id']}' ORDER BY year"
        assert path == pytest.approx(demo_once.values(rates), rel=1e-5)


def test_a_stocks_charts_draw_the_published_numbers(tab, demo_once):
    visit(tab, demo_once)
    tab.get_by_role("link", name="Lake Erie walleye").first.click()
    tab.wait_for_url("**/stock-walleye.html")
    tab.locator("#fits .fold > summary").last.click()
    draw_all(tab)
    assert tab.locator(".plot .annotation-text").all_text_contents() == ["Simulated"] * (
        tab.locator(".js-plotly-plot").count()
    )
    assert all(title.endswith(")") for title in tab.locator(".ytitle").all_text_contents() if title)

    years = demo_once.rows(
        "FROM stock_summary JOIN status USING (stock, release_id) WHERE stock = 'walleye' ORDER BY year"
    )
    for title, column, axis, size in (
        ("Abundance", "abundance", "Abundance (million fish)", 1e6),
        ("Spawning stock", "ssb_kg", "Spawning stock (million kg)", 1e6),
        ("Recruits", "recruits", "Recruits (million fish)", 1e6),
        ("Fishing rate", "f_max", "Fishing rate, F (per year)", 1),
    ):
        chart, values = figure(tab, title), [row[column] for row in years]
        line = chart.locator(".plot").evaluate("plot => plot.data.find(trace => trace.name === 'Estimate')")
        assert chart.locator(".ytitle").text_content() == axis
        assert line["x"] == [row["year"] for row in years]
        assert [y * size for y in line["y"]] == pytest.approx(values, rel=1e-5)
        table = [[number(text) for text in row[:4]] for row in cells(chart)[: len(years)]]
        assert [row[1] for row in table] == pytest.approx(values, rel=5e-3)
        widths = [(high - low) / 3.92 for _, _, low, high in table]
        assert widths == pytest.approx([row[f"{column}_se"] for row in years], rel=0.1)


def test_every_page_fits_a_phone_and_every_link_leads_somewhere(tab, demo_once):
    tab.set_viewport_size({"width": 375, "height": 700})
    published = demo_once.folder / "published"
    pages = [published / "index.html", *sorted(published.glob("pages/*.html"))]
    assert len(pages) == 11
    links, anchors = set(), {}
    for page in pages:
        tab.goto(page.as_uri())
        assert tab.evaluate("document.documentElement.scrollWidth") <= 375, page.name
        links |= set(tab.evaluate("[...document.links].map(link => link.href)"))
        anchors[page] = tab.evaluate("[...document.querySelectorAll('section[id]')].map(each => each.id)")
    targets = {(Path(url2pathname(urlsplit(link).path)), urlsplit(link).fragment) for link in links}
    assert {path for path, _ in targets} >= set(pages)
    for path, anchor in targets:
        assert path.is_file() and path.is_relative_to(published)
        assert not anchor or anchor in anchors[path], (path.name, anchor)


def test_clicks_lead_from_a_tac_to_a_raw_file(tab, demo_once):
    visit(tab, demo_once)
    tab.locator("#stock-walleye").get_by_role("link", name="Where these numbers come from").click()
    tab.wait_for_url("**/lineage.html*")
    stock = tab.locator("#stock-walleye")
    file = demo_once.value(
        "SELECT min(file) FROM series_rows WHERE stock = 'walleye' AND series = 'ohio_sport'"
    )
    assert stock.get_by_text(file).locator("visible=true").count() == 0
    for step in (
        "The recommended",
        "The fitted model",
        "Yearly catch",
        "Totals made",
        "The raw",
        "Ohio sport fishery",
    ):
        stock.locator("summary", has_text=step).click()
    assert stock.get_by_text(file).locator("visible=true").count() == 1


def test_the_report_prints_with_its_charts_drawn(tab, refreshed_once):
    visit(tab, refreshed_once, "pages/report.html")
    assert tab.evaluate(UNDRAWN)  # those far down the page
    assert tab.pdf().startswith(b"%PDF")
    assert tab.evaluate(UNDRAWN) == []


def test_the_survey_indices_draw(tab, demo_once):
    visit(tab, demo_once, "pages/surveys.html")
    tab.locator(".plot .js-line").first.wait_for(state="attached")
    assert "Simulated" in tab.locator("h1").inner_text()


def test_names_stay_text_in_pages_and_charts(tab, walleye):
    walleye.edit("stocks/walleye.toml", "Lake Erie walleye, west and central basins (simulated)", MARKUP)
    walleye.edit("stocks/walleye.toml", "ohio = 0.5111", f'"{MARKUP}" = 0.5111')
    walleye.write("studies/odd.toml", STUDY)
    walleye.refresh()
    ran = walleye.run("mse", "odd", "--quick", "--workers", 0)
    assert ran.code == 0, ran.err

    for page in ("index", "pages/stock-walleye", "pages/quality", "pages/lineage", "pages/report"):
        visit(tab, walleye, f"{page}.html")
        assert MARKUP in tab.locator("main").inner_text()
        assert tab.locator("body script:not([type='application/json']), b:text-is('=1+1')").count() == 0
    assert cells(tab.locator(".table.half").first)[0][0] == MARKUP

    visit(tab, walleye, "pages/studies.html")
    draw_all(tab)
    boxes = figure(tab, "Average abundance")
    ticks = {text.replace(" ", "") for text in boxes.locator(".ytick").all_text_contents()}
    assert ticks == {MARKUP.replace(" ", ""), "hard"}, ticks
    medians = walleye.values("SELECT median / 1e6 FROM mse_measures WHERE measure = 'fish'")
    assert boxes.locator(".plot").evaluate("plot => plot.data[0].median") == pytest.approx(medians, rel=1e-5)
    assert MARKUP in tab.locator(".textpoint").all_text_contents()
    assert figure(tab, "TAC").locator(".legendtext").all_text_contents() == [MARKUP]
    figure(tab, "Abundance").locator("select").select_option("hard")
    assert figure(tab, "TAC").locator(".legendtext").all_text_contents() == ["hard"]
