import re
from pathlib import Path

from pipelines.fingerprints import software_version
from pipelines.release import inputs
from pipelines.release.releasing import name_release
from quality.findings import combine
from warehouse.store import open_warehouse

TESTS = Path(__file__).parents[1]


def test_each_pitfall_names_tests_that_exist():
    sources = "".join(path.read_text(encoding="utf-8") for path in TESTS.rglob("test_*.py"))
    defined = set(re.findall(r"(?m)^def (test_\w+)", sources))
    page = (TESTS.parent / "docs/evidence/faults.md").read_text(encoding="utf-8")
    named = [re.findall(r"`(test_\w+)`", row) for row in re.findall(r"(?m)^\| (?!Fault ).*", page)]
    assert named and all(named)
    assert {name for row in named for name in row} - defined == set()


def test_a_release_records_its_settings_and_software(refreshed, monkeypatch):
    [release] = refreshed.rows("FROM releases")
    assert release["stock_file"] == refreshed.read("stocks/walleye.toml")
    assert release["software_version"] == software_version()
    with open_warehouse(refreshed.folder) as warehouse:
        stored = inputs.stored_inputs(warehouse, release)
    assert name_release(stored, combine([]))["release_id"] == release["release_id"]
    monkeypatch.setattr("pipelines.release.releasing.software_version", lambda: "another")
    assert name_release(stored, combine([]))["release_id"] != release["release_id"]
