import argparse
import re
import tomllib
from contextlib import suppress

import pytest
from pydantic import ValidationError
from starlette.routing import Route

import manual
from assessment.settings.base import Settings
from assessment.settings.stock import StockSettings
from manual import commands, routes, rules, settings
from manual.docstrings import UndescribedError
from manual.settings_tree import AT_AGE, AT_LENGTH, STATE_SPACE, tables_in
from percid.web import fitters
from pipelines.reports.workbench import trials
from quality.rule import Rule
from tests.compatibility.interface import RECORDED


def page(name):
    return (manual.FOLDER / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", manual.PAGES)
def test_the_page_is_current(name):
    assert page(name) == manual.text_of(name), "run: python -m manual"


def test_the_pages_name_all_that_is_public():
    pages = {"setting": page("settings.md"), "command": page("commands.md"), "rule": page("rules.md")}
    pages |= {"route": page("routes.md"), "python": page("python.md")}
    checked = set()
    for line in RECORDED.read_text(encoding="utf-8").splitlines():
        kind, _, rest = line.partition(" ")
        if kind == "setting":
            path, is_word, word = rest.partition(": ")[2].partition(" = ")
            wanted = f'`"{word}"`' if is_word else f"| `{path.rpartition('.')[2]}` |"
        elif kind == "command":
            wanted = next(
                (word for word in rest.split() if word.startswith("--")), f"percid {rest.split()[0]}"
            )
        elif kind in pages:
            wanted = rest.rpartition(": ")[2].partition("(")[0].replace(":path", "").removesuffix("/")
        else:
            continue
        checked.add(kind)
        assert wanted in pages[kind], line
    assert checked == set(pages)


class HalfDescribed(Settings):
    """A table."""

    described: int = 1
    """Its meaning."""
    forgotten: int = 2


def test_a_setting_with_no_description_is_named():
    with pytest.raises(UndescribedError, match=r"HalfDescribed\.forgotten"):
        settings.section(HalfDescribed, tables_in(HalfDescribed)[HalfDescribed], {HalfDescribed: "A table"})


def test_so_is_an_option_a_rule_or_a_route():
    parser = argparse.ArgumentParser(description="Does a thing.")
    parser.add_argument("--forgotten", action="store_true")
    with pytest.raises(UndescribedError, match="percid thing --forgotten"):
        commands.section("thing", parser)
    with pytest.raises(UndescribedError, match="forgotten"):
        rules.row(rules, "FORGOTTEN", Rule("forgotten", "error", "left out", ""))
    with pytest.raises(UndescribedError):
        routes.section(Route("/forgotten", lambda request: None))


FLEET = "first_year = 1990\nages = [1, 6]\nnatural_mortality = 0.2\n[fleets.catch]\n"
GEAR = 'total = { sd = 0.1 }\nselectivity = { form = "logistic" }\ncatchability = { form = "constant" }\n'
GROWTH = """at_length = {}
[growth]
bins_cm = { first = 8, last = 38 }
length_cv = 0.1
weight_kg = { a = 6e-6, b = 3.22 }
maturity = { length50_cm = 18, width_cm = 1.5 }
"""
STOCKS = {AT_AGE: FLEET + GEAR, AT_LENGTH: FLEET + GEAR + GROWTH, STATE_SPACE: FLEET + "[state_space]"}


@pytest.mark.parametrize(
    "line",
    [
        "fill_biology = true",
        "posterior = {}",
        'recruitment = { form = "mean", sd = 1 }',
        "reported_f = { ages = [2, 4] }",
        'areas = ["west"]',
        "pounds = true",
    ],
)
def test_the_models_that_a_key_is_listed_for_are_those_that_take_it(line):
    taking = set()
    for model, text in STOCKS.items():
        StockSettings.model_validate(tomllib.loads(text))
        with suppress(ValidationError):
            StockSettings.model_validate(tomllib.loads(f"{line}\n{text}"))
            taking.add(model)
    assert tables_in(StockSettings)[StockSettings].models[line.split()[0]] == taking


def test_the_what_if_route_gives_the_limits_of_other_modules():
    text = re.sub(r"\s+", " ", page("routes.md"))
    assert f"stopped after {fitters.MAX_FIT_SECONDS:g} seconds" in text
    assert f"{fitters.MAX_REQUESTS} requests are in hand" in text
    assert f"waited {fitters.MAX_WAIT_SECONDS:g} seconds" in text
    assert f"M is above {trials.MAX_NATURAL_MORTALITY:g}." in text
