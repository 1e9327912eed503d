import subprocess
import sys

import pytest
from pydantic import ValidationError

from assessment.errors import ModelError
from assessment.settings.harvest import HarvestSettings

BASE = {"unit": "fish", "rule": {"form": "constant_f", "f": 0.3}}
WHOLE = {"ohio": 1.0}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"shares": {"ohio": 0.5, "ontario": 0.4}}, "sum to 0.9"),
        ({"shares": {"ohio": 51.11, "ontario": 48.89}}, "sum to 100"),
        ({"shares": {"ohio": 1.5, "ontario": -0.5}}, "negative"),
        ({"allocations": [{"from_year": 2012, "shares": {"ohio": 0.5}}]}, "sum to 0.5"),
        ({"allocations": [{"shares": WHOLE}]}, "needs a from_year"),
        ({"allocations": [{"from_year": 2012, "shares": WHOLE}] * 2}, "same area and from_year"),
        ({"max_change": 20}, "max_change"),
        ({"rule": {"form": "probabilistic", "p_star": 5}}, "p_star"),
        ({"rule": {"form": "constant_f", "f": 0.3, "p_star": 0.05}}, "p_star"),
        ({"rule": {"form": "sliding", "points": [{"abundance": n, "f": 0.1} for n in (2, 1)]}}, "lowest"),
    ],
)
def test_bad_settings_are_refused(change, message):
    with pytest.raises(ValidationError, match=message):
        HarvestSettings(**BASE | change)


def test_shares_vary_by_year_and_area():
    settings = HarvestSettings(
        **BASE,
        shares={"old": 1},
        allocations=[
            {"from_year": 2020, "shares": {"newest": 1}},
            {"from_year": 2012, "shares": {"new": 1}},
            {"from_year": 2015, "area": "east", "shares": {"eastern": 1}},
        ],
    )
    asked = [("west", 2011), ("west", 2012), ("west", 2020), ("east", 2014), ("east", 2021)]
    assert [next(iter(settings.shares_in(*each))) for each in asked] == [
        "old",
        "new",
        "newest",
        "new",
        "eastern",
    ]
    with pytest.raises(ModelError, match="'east'"):
        settings.check_areas(["all"])


def test_reading_settings_loads_no_heavy_library():
    code = "import sys, assessment.settings.harvest; sys.exit(bool({'numba', 'scipy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
