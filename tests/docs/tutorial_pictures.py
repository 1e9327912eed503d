"""Takes the tutorial's pictures from its finished project: python -m tests.docs.tutorial_pictures my-lake"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

FOLDER = Path(__file__).parents[2] / "docs" / "learn"
PICTURES = {  # the titles of the first and last chart in each
    "stock": ("Abundance", "Fishing rate"),
    "fit": ("Commercial: observed and fitted", "Commercial: residuals"),
    "retrospective": ("Spawning stock in hindsight", "Fishing rate in hindsight"),
    "rule": ("The control rule", "Harvest and TACs"),
}
MARGIN = 8

if __name__ == "__main__":
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport={"width": 1000, "height": 1500})
        tab.goto(Path(sys.argv[1], "published/pages/stock-walleye.html").resolve().as_uri())
        for name, titles in PICTURES.items():
            charts = [tab.locator("figure", has=tab.get_by_text(title, exact=True)).first for title in titles]
            charts[0].evaluate("chart => chart.scrollIntoView({block: 'center'})")
            charts[1].scroll_into_view_if_needed()
            tab.wait_for_timeout(2000)  # a chart is drawn when it comes into view
            first, last = (chart.bounding_box() for chart in charts)
            clip = {"x": first["x"] - MARGIN, "y": first["y"] - MARGIN}
            clip["width"] = last["x"] + last["width"] + MARGIN - clip["x"]
            clip["height"] = last["y"] + last["height"] + MARGIN - clip["y"]
            tab.screenshot(path=FOLDER / f"{name}.png", clip=clip)
