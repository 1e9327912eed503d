import pytest

from assessment.units import KG_PER_POUND

STOCK = "stocks/walleye.toml"


def test_a_quota_in_pounds_bounds_a_tac_in_kg_and_the_forecast_starts_from_it(walleye):
    walleye.write("records/quotas/simulated.csv", "stock,year,tac,unit\nwalleye,2025,22000000,lb\n")
    refused = walleye.run("fit", "walleye")
    assert refused.code == 1 and "quota_unit" in refused.err

    walleye.edit(STOCK, 'unit = "fish"', 'unit = "kg"')
    walleye.refresh()
    tac = walleye.value("SELECT tac FROM tac")
    assert tac == pytest.approx(1.2 * 22e6 * KG_PER_POUND)
    assert walleye.value(
        "SELECT catch FROM forecast WHERE scenario = 'rule' AND year = 2026"
    ) == pytest.approx(tac)
    assert "Spawning stock ahead" in walleye.read("published/pages/stock-walleye.html")

    ran = walleye.run("fit", "walleye", "--set", 'harvest.forecast.catches=[{name="ours", catch=9e6}]')
    assert [line.split()[:3] for line in ran.out.splitlines()][-1] == ["ours", "2030", "9,000,000"]
