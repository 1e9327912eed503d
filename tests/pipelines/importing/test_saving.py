import pytest

from pipelines.errors import SettingsError
from pipelines.importing.saving import require_file_name, save

FILES = {"records/fish/a.csv": "a\n1\n", "records/quotas/a.csv": "b\n2\n"}
WAIVER = '[[waivers]]\nrule = "scale_jump"\n'


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_same_import_twice_changes_nothing(tmp_path):
    assert len(save(tmp_path, FILES)) == 2
    assert save(tmp_path, FILES) == []


def test_one_clash_stops_the_whole_import(tmp_path):
    save(tmp_path, {"records/quotas/a.csv": "the user's own"})
    before = contents(tmp_path)
    with pytest.raises(SettingsError, match="writes over nothing"):
        save(tmp_path, FILES)
    assert contents(tmp_path) == before


def test_a_failure_midway_leaves_no_part_of_the_import(tmp_path):
    save(tmp_path, {"records/quotas": "a file where a folder must go"})
    before = contents(tmp_path)
    with pytest.raises(OSError):
        save(tmp_path, FILES)
    assert contents(tmp_path) == before


def test_waivers_are_added_once_after_the_users_settings(tmp_path):
    save(tmp_path, {"percid.toml": "[schedule]\nmonth = 4"})
    for _ in range(2):
        save(tmp_path, {"percid.toml": WAIVER})
    assert (tmp_path / "percid.toml").read_text(encoding="utf-8") == "[schedule]\nmonth = 4\n" + WAIVER


def test_settings_that_an_addition_would_break_are_left_alone(tmp_path):
    save(tmp_path, {"percid.toml": "waivers = []\n"})
    before = contents(tmp_path)
    with pytest.raises(SettingsError, match="cannot be added to"):
        save(tmp_path, {**FILES, "percid.toml": WAIVER})
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["", "..", "a/b", "a\\b", "c:", "cod\n", "x" * 300])
def test_a_stock_must_make_a_file_name(name):
    with pytest.raises(SettingsError):
        require_file_name(name)
