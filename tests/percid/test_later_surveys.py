"""A survey past the last catch, and a recruit index of zero, from the files to the release."""

import re

import pytest

STOCK = "stocks/walleye.toml"
TOTALS, AT_AGE = (f"records/{table}/simulated.csv" for table in ("annual_totals", "annual_at_age"))
RAH = "SELECT rah_mean FROM rah"


def survey_again(project, series, year, factor):
    """Append 2025's records as those of `year`, with the total times `factor`."""
    for name in (TOTALS, AT_AGE):
        rows = re.findall(rf"^walleye,{series},2025,(.*)$", project.read(name), re.MULTILINE)
        if name == TOTALS:
            rows = [re.sub(r"^[^,]+", lambda total: str(factor * float(total[0])), rows[0])]
        project.write(name, project.read(name) + "".join(f"walleye,{series},{year},{row}\n" for row in rows))


def test_a_later_survey_reaches_the_advice_and_names_the_release(refreshed):
    before, hash_before = refreshed.value(RAH), refreshed.value("SELECT records_hash FROM releases")
    refreshed.edit(STOCK, "[surveys.ohio_gillnet]", "[surveys.ohio_gillnet]\nyears_after_catch = 1")
    for series, year in (("ohio_gillnet", 2026), ("ohio_gillnet", 2027), ("ontario_gillnet", 2026)):
        survey_again(refreshed, series, year, 0.4)
    refreshed.refresh()

    assert refreshed.value(RAH) < 0.95 * before
    assert refreshed.value("SELECT quota_year FROM rah") == 2026
    assert refreshed.value("SELECT max(year) FROM stock_summary") == 2025
    assert refreshed.value("SELECT records_hash FROM releases") != hash_before
    for table in ("input_annual_totals", "fitted_values"):
        later = refreshed.rows(f"SELECT DISTINCT series, year FROM {table} WHERE year > 2025")
        assert later == [{"series": "ohio_gillnet", "year": 2026}]
    line = refreshed.read(TOTALS).count("\n") - 2
    assert refreshed.value(f"SELECT detail FROM lineage WHERE source = '{TOTALS}'").endswith(str(line))
    unused = refreshed.values(f"SELECT line FROM warnings WHERE rule = 'unused_record' AND file = '{TOTALS}'")
    assert sorted(unused) == [line + 1, line + 2]
    assert refreshed.values("SELECT DISTINCT peels FROM mohns_rho") == [5]
    assert refreshed.run("verify").code == 0


def test_a_failed_year_class_is_held_back_until_there_is_a_detection_limit(walleye):
    walleye.write(TOTALS, re.sub(r"(age0_trawl,2024,)[^,]+", r"\g<1>0", walleye.read(TOTALS)))
    held = walleye.run("refresh")
    assert held.code == 1
    assert "age0_trawl is 0 in 2024" in held.out + held.err
    limit = r'\1 detection_limit = "auto",'
    walleye.write(STOCK, re.sub(r"(\[recruit_surveys[^{]*total = {)", limit, walleye.read(STOCK)))
    walleye.refresh()
    assert walleye.value(RAH) == pytest.approx(8.091e6, rel=1e-3)
