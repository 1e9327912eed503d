import pytest
from pydantic import ValidationError

from pipelines.project.files import is_record_file
from pipelines.reading.options import FileSettings, ReadOptions, options_for, settings_problems


def test_matching_entries_merge_and_the_later_wins():
    entries = [
        FileSettings(table="sets", decimal=".", columns={"net": "SAM"}),
        FileSettings(table="sets", pattern="ohio*.csv", decimal=",", columns={"day": "DATE"}),
        FileSettings(table="sets", pattern="s*", sheet="never"),
        FileSettings(table="fish", encoding="cp850"),
    ]
    merged = ReadOptions(decimal=",", columns={"net": "SAM", "day": "DATE"})
    assert options_for(entries, "sets", "2020\\Ohio west.CSV") == merged
    assert options_for(entries, "sets", "records/sets/ohio.csv") == merged
    assert options_for(entries, "sets", "not_ohio.csv") == ReadOptions(decimal=".", columns={"net": "SAM"})


@pytest.mark.parametrize(
    "setting", [{"seperator": ";"}, {"separator": ";;"}, {"encoding": "zip"}, {"units": {"a": 0}}]
)
def test_a_wrong_setting_is_refused(setting):
    with pytest.raises(ValidationError):
        FileSettings(table="sets", **setting)


@pytest.mark.parametrize(
    ("setting", "hint"),
    [
        ({"table": "set"}, "did you mean 'sets'"),
        ({"constants": {"stok": "x"}}, "did you mean 'stock'"),
        ({"columns": {"SAM": "net"}}, 'net = "SAM"'),
        ({"units": {"weight_kg": "punds"}}, "did you mean 'pounds'"),
        ({"units": {"weight_kg": "feet"}}, "cannot be converted to kg"),
    ],
)
def test_settings_are_checked_against_the_table(sets_table, setting, hint):
    (problem,) = settings_problems([FileSettings(**{"table": "sets"} | setting)], {"sets": sets_table})
    assert hint in problem


def test_litter_is_not_records():
    names = ["a.csv", "2020/a.XLSX", "~$a.xlsx", ".DS_Store", ".git/a.csv", "Thumbs.db", "README.txt"]
    assert [name for name in names if is_record_file(name)] == names[:2]
