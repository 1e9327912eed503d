import tomllib

import pytest

from percid.web import fitters
from percid.web.server import serving_published

MORTALITY, OWN_TAC = "Natural mortality, M (per year)", "A TAC of your own (million fish)"
STOCK_FILE = "stocks/walleye.toml"


@pytest.fixture(scope="module")
def site(refreshed_once):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fitters, "MAX_WAIT_SECONDS", 300)
        with serving_published(refreshed_once.folder, "127.0.0.1", 0, "") as address:
            yield address


@pytest.fixture
def bench(browser, site):
    """The walleye's workbench, reached from the front page. It may ask nothing of any other server."""
    faults = []
    context = browser.new_context(viewport={"width": 1400, "height": 900})
    tab = context.new_page()
    tab.set_default_timeout(300_000)
    tab.on("pageerror", lambda error: faults.append(str(error)))
    tab.on("request", lambda request: request.url.startswith((site, "blob:")) or faults.append(request.url))
    tab.goto(site)
    tab.get_by_role("link", name="Ask what if").click()
    settle(tab)
    yield tab
    context.close()
    assert faults == []


def settle(tab):
    tab.wait_for_selector("body:not(.is-stale) #advice")


def enter(tab, label, text):
    tab.get_by_label(label, exact=True).select_text()
    tab.keyboard.type(text)
    settle(tab)


def rows(table):
    found = table.locator("tbody tr").evaluate_all(
        "rows => rows.map(r => [...r.cells].map(c => c.textContent))"
    )
    return {name: rest for name, *rest in found}


def trial_figures(tab):
    return {name: cells[1] for name, cells in rows(tab.locator("#advice .table").first).items()}


def number(text):
    return float(text.replace(",", ""))


def assert_shows_what_is_published(tab, project):
    project.refresh()
    [row] = project.rows(
        "FROM rah JOIN tac USING (release_id) JOIN stock_summary USING (release_id) WHERE year = 2025"
    )
    shown = trial_figures(tab)
    for name, value in {
        "TAC by the rule (fish)": row["tac"],
        "RAH (fish)": row["rah_mean"],
        "RAH, low end (fish)": row["rah_min"],
        "RAH, high end (fish)": row["rah_max"],
        "Final SSB (kg)": row["ssb_kg"],
        "Ohio's share (fish)": project.value("SELECT tac FROM tac_shares WHERE jurisdiction = 'ohio'"),
    }.items():
        assert number(shown[name]) == pytest.approx(value, rel=1e-4), name
    plot = tab.locator("figure", has_text="Abundance").first.locator(".plot")
    plot.scroll_into_view_if_needed()
    plot.locator(".js-line").first.wait_for(state="attached")
    drawn = plot.evaluate("plot => plot.data.find(trace => trace.name === 'Trial').y")
    assert drawn == pytest.approx(
        project.values("SELECT abundance / 1e6 FROM stock_summary ORDER BY year"), rel=1e-4
    )
    assert plot.locator(".annotation-text").text_content() == "Trial - Simulated"


def test_each_trial_shows_what_a_refresh_with_the_same_change_publishes(bench, refreshed):
    seen = [trial_figures(bench)["RAH (fish)"]]
    slider = bench.get_by_label(f"Slider: {MORTALITY}")
    for _ in range(4):
        slider.press("ArrowLeft")
    settle(bench)
    refreshed.edit(STOCK_FILE, "natural_mortality = 0.32", "natural_mortality = 0.28")
    assert_shows_what_is_published(bench, refreshed)
    seen.append(trial_figures(bench)["RAH (fish)"])

    chart = bench.locator("#records figure", has_text="Ohio Gillnet")
    chart.scroll_into_view_if_needed()
    with bench.expect_request("**/results"):
        chart.locator(".scatterlayer .point").last.click(force=True, delay=100)
    settle(bench)
    refreshed.edit(STOCK_FILE, "[surveys.ohio_gillnet]", "[surveys.ohio_gillnet]\nleave_out = [2025]")
    assert_shows_what_is_published(bench, refreshed)
    assert len({*seen, trial_figures(bench)["RAH (fish)"]}) == 3

    enter(bench, OWN_TAC, "25")
    with bench.expect_download() as saving:
        bench.get_by_role("button", name="Save the stock file").click()
    saved = saving.value.path().read_text(encoding="utf-8")
    by_hand = (
        refreshed.read(STOCK_FILE) + 'forecast = { catches = [{ name = "your_tac", catch = [25e6] }] }\n'
    )
    assert tomllib.loads(saved) == tomllib.loads(by_hand)
    refreshed.write(STOCK_FILE, saved)
    assert_shows_what_is_published(bench, refreshed)
    years = refreshed.rows("FROM forecast WHERE scenario = 'your_tac' ORDER BY year")
    table = bench.locator(".table", has_text="The next years").locator("tbody tr")
    for row, year in zip(table.all()[-len(years) :], years, strict=True):
        *_, ssb_kg, risk = row.locator("td").all_text_contents()
        assert number(ssb_kg) == pytest.approx(year["ssb_kg"], rel=1e-4)
        assert risk == ("under 0.1%" if year["risk"] < 0.001 else f"{year['risk']:.1%}")


def test_a_failure_keeps_the_last_good_trial_and_a_slow_answer_is_dropped(bench):
    enter(bench, MORTALITY, "0.3")
    good = trial_figures(bench)
    for text, why in (("32", "not a percentage"), ("0,3", "no commas")):
        bench.get_by_label(MORTALITY, exact=True).fill(text)
        bench.get_by_role("alert").filter(has_text=why).wait_for()
        assert trial_figures(bench) == good

    held = []
    bench.route("**/results", lambda route: held.append(route), times=1)
    with bench.expect_request("**/results"):
        bench.get_by_label(MORTALITY, exact=True).fill("0.25")
    enter(bench, MORTALITY, "0.3")
    with bench.expect_request_finished():
        held[0].continue_()
    bench.wait_for_function("() => waiting === 0")
    assert trial_figures(bench) == good
    assert bench.get_by_role("alert").count() == 0


def test_a_pinned_trial_and_a_link_come_back_and_fit_a_phone(bench):
    bench.get_by_label("Harvest rule").select_option("constant_f")
    enter(bench, "Fishing rate, F (per year)", "0.125")
    pinned, link = trial_figures(bench), bench.url
    assert pinned["Target F (per year)"] == "0.125"
    bench.get_by_label("Name of this trial").fill("<b>Low F</b>")
    bench.keyboard.press("Enter")
    bench.get_by_role("button", name="Back to the published").click()
    settle(bench)
    bench.set_viewport_size({"width": 375, "height": 700})
    bench.reload()
    bench.locator("#pinned td", has_text=pinned["RAH (fish)"]).first.wait_for()
    published, on_screen, pin = rows(bench.locator("#pinned"))["RAH (fish)"]
    assert published == on_screen != pin
    assert "<b>Low F</b>" in bench.locator("#pinned thead").inner_text()
    assert bench.evaluate("document.documentElement.scrollWidth") <= 375
    with bench.expect_request("**/results"):
        bench.goto(link)
    settle(bench)
    assert trial_figures(bench) == pinned
