import pytest

from pipelines.errors import SettingsError
from pipelines.project.folder import load_project

STOCK = "stocks/walleye.toml"


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ("natural_mortality", "natural_mortalty", "did you mean 'natural_mortality'?"),
        ("[recruit_surveys.", "[recruit_survey.", "did you mean 'recruit_surveys'?"),
        (
            "max_change",
            "maxchange",
            "harvest.maxchange: there is no such setting; did you mean 'max_change'?",
        ),
        ("p_star =", "pstar =", "harvest.rule.pstar: there is no such setting; did you mean 'p_star'?"),
        ("ages = [2] }", "age = [2] }", "selectivity.changes[1].age: there is no such setting; did you mean"),
        ('"random_walk", weight = 8', '"randomwalk", weight = 8', "did you mean 'random_walk'?"),
        ('form = "multinomial"', 'from = "multinomial"', "did you mean 'form'?"),
        ('unit = "fish"', 'unit = "pounds"', "the choices are: fish, kg"),
        ("weight = 0.85", "weight = -1", "ohio_sport.total.weight: should be greater than 0 (it is -1)"),
        ("ohio = 0.5111", "ohio = 51.11", "shares must sum to 1"),
    ],
)
def test_a_wrong_setting_is_named_with_its_line_and_the_nearest_right_one(walleye, right, wrong, words):
    line = walleye.edit(STOCK, right, wrong)
    [message] = str(load_project(walleye.folder).broken["walleye"]).splitlines()
    assert message.startswith(f"{STOCK}, line {line}: ")
    assert words in message


def test_broken_toml_is_named_with_its_line(walleye):
    line = walleye.edit(STOCK, "first_year = 1978", "first_year 1978")
    assert f"line {line}" in str(load_project(walleye.folder).broken["walleye"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_stock_file_from_notepad_has_the_same_settings(walleye, encoding):
    walleye.edit(STOCK, "Lake Erie", "Lac \u00c9ri\u00e9")
    clean = load_project(walleye.folder).stock_files["walleye"]
    (walleye.folder / STOCK).write_bytes(clean.text.replace("\n", "\r\n").encode(encoding))
    assert load_project(walleye.folder).stock_files["walleye"].settings_hash == clean.settings_hash


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "\n[schedule]\nmonht = 3",
            "line 3: schedule.monht: there is no such setting; did you mean 'month'?",
        ),
        ('[schedule]\ntimezone = "America/Detriot"', "America/Detroit"),
        ("[schedule]\nmonth = 2\nday = 30", "day"),
        ('[[files]]\ntable = "biolgy"', "did you mean 'biology'?"),
        ('[[waiver]]\nrule = "x"', "did you mean 'waivers'?"),
    ],
)
def test_wrong_project_settings_are_refused(walleye, text, words):
    walleye.write("percid.toml", text)
    with pytest.raises(SettingsError, match=r"^percid\.toml") as refusal:
        load_project(walleye.folder)
    assert words in str(refusal.value)


@pytest.mark.parametrize("path", ["records/quota/2025.csv", "records/quotas.csv"])
def test_records_in_nearly_the_right_place_are_not_skipped(walleye, path):
    walleye.write(path, "stock,year,tac\nwalleye,2024,1")
    with pytest.raises(SettingsError, match="Move it into records/quotas/"):
        load_project(walleye.folder)


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ("max_change = 0.2", "max_change = false", "harvest.max_change: cannot be false"),
        ("natural_mortality = 0.32", "natural_mortality = true", "natural_mortality: cannot be true"),
        ("ages = [2, 7]", "ages = [true, 7]", "ages[1]: cannot be true"),
        ("timing = 0.75", "timing = true", "ontario_gillnet.timing: cannot be true"),
    ],
)
def test_true_and_false_are_never_numbers(walleye, right, wrong, words):
    line = walleye.edit(STOCK, right, wrong)
    message = str(load_project(walleye.folder).broken["walleye"])
    assert message.startswith(f"{STOCK}, line {line}: ") and words in message


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("9" * 5000, "thousands of digits"),
        ("9" * 30, "line 2: schedule.month: this whole number is too large"),
        ("2147483648", "line 2: schedule.month: should be less than or equal to 12"),
        ("[" * 5000, "too deep"),
        ("[\n" + '3, # ]"\n' * 5000 + "]", "line 2: schedule.month: should be a valid integer"),
        ("\u00a03", "no-break spaces"),
    ],
    ids=lambda text: ascii(text[:12]),
)
def test_an_outlandish_value_is_refused_briefly(walleye, value, words):
    walleye.write("percid.toml", f"[schedule]\nmonth = {value}\n")
    with pytest.raises(SettingsError, match=words) as refusal:
        load_project(walleye.folder)
    assert len(str(refusal.value)) < 400


def test_lines_are_counted_through_text_that_looks_like_settings(walleye):
    walleye.edit(STOCK, 'species = "walleye"', "species = '''\n[harvest]\n\"[ # '''")
    line = walleye.edit(STOCK, "max_change = 0.2", "max_change = 2")
    assert f"line {line}: harvest.max_change" in str(load_project(walleye.folder).broken["walleye"])


@pytest.mark.parametrize("name", ["\u041e\u0437\u0435\u0440\u043e".encode("cp1251"), b"\xc3\x89ri\xe9"])
def test_an_encoding_that_cannot_be_told_is_refused(walleye, name):
    path = walleye.folder / STOCK
    path.write_bytes(path.read_bytes().replace(b"Lake Erie", name))
    assert "line 2: this is not UTF-8" in str(load_project(walleye.folder).broken["walleye"])


def test_a_project_file_under_nearly_its_name_is_not_skipped(walleye):
    walleye.write("Percid.toml.txt", "")
    with pytest.raises(SettingsError, match=r"Rename it percid\.toml"):
        load_project(walleye.folder)
