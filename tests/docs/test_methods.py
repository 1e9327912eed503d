"""The Methods pages show only the lines that turn a method on, so each is tried here in a whole file."""

import re
import tomllib
from pathlib import Path

import pytest

from assessment.mse.settings import StudySettings
from assessment.settings.stock import StockSettings

METHODS = Path(__file__).parents[2] / "docs" / "methods"
STOCK = {"species": "walleye", "first_year": 1990, "ages": [1, 6], "natural_mortality": 0.3}
GEAR = {
    "total": {"sd": 0.1},
    "at_age": {"form": "multinomial", "sample_size": 100},
    "selectivity": {"form": "logistic"},
    "catchability": {"form": "constant"},
}
SURVEY = GEAR | {"timing": 0.5, "records": {"kind": "survey", "program": "gillnet"}}
FISHED = STOCK | {"fleets": {"ohio_sport": GEAR}}
THE_REST = {
    "state-space": STOCK,
    "length-model": STOCK | {"fleets": {"sport": GEAR}},
    "forecast": FISHED | {"harvest": {"unit": "fish", "rule": {"form": "probabilistic"}}},
    "surveys": FISHED | {"recruit_surveys": {"age0_trawl": {"age": 0, "total": {"sd": 0.3}}}},
    "standardized-indices": FISHED | {"surveys": {"ontario_west": SURVEY}},
    "policy-studies": {
        "runs": 2,
        "years": 2,
        "measures": {"catch": {"of": "total_catch"}},
        "operating_model": {"commercial": ["*"], "commercial_share": 1},
    },
}
EXAMPLES = [
    pytest.param(page.stem, example, id=page.stem)
    for page in sorted(METHODS.glob("*.md"))
    for example in re.findall(r"```toml\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
]


def merged(table, changes):
    return table | {
        key: merged(table[key], value) if isinstance(table.get(key), dict) else value
        for key, value in changes.items()
    }


@pytest.mark.parametrize(("page", "example"), EXAMPLES)
def test_each_example_is_valid_settings(page, example):
    lines = tomllib.loads(example)
    kind = StudySettings if page == "policy-studies" else StockSettings
    assert set(lines) <= kind.model_validate(merged(THE_REST.get(page, FISHED), lines)).model_fields_set


def test_every_source_is_cited_and_every_citation_is_listed():
    text = {page.stem: " ".join(page.read_text(encoding="utf-8").split()) for page in METHODS.glob("*.md")}
    references = (METHODS / "references.md").read_text(encoding="utf-8").partition("\n## ")[0]
    listed = re.findall(r"^- (\w+)\D*(\d{4})\.", references, re.MULTILINE)
    pages = " ".join(words for page, words in text.items() if page != "references")
    assert len(listed) == references.count("\n- ")
    assert [each for each in listed if not re.search(r"{}[^.\d]{{1,30}}{}".format(*each), pages)] == []
    cited = re.findall(r"[A-Z]\w+(?:'s| and others)? \((\d{4})|and [A-Za-z]+ (\d{4})[;)\]]", pages)
    assert {"".join(year) for year in cited} == {year for _, year in listed}
