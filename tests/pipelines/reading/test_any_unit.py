import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipelines.reading.options import ReadOptions
from pipelines.reading.reader import read_table
from warehouse.tables.annual import BIOLOGY

KG_IN = {"kg": 1, "g": 0.001, "t": 1000, "lb": 0.45359237, "oz": 0.028349523125}


@settings(max_examples=25)
@given(st.lists(st.floats(0.001, 50), min_size=1), st.sampled_from(list(KG_IN)) | st.floats(1e-6, 1e6))
def test_a_files_unit_changes_nothing_once_declared(weights_kg, unit):
    lines = [f"walleye,2025,{age},{kg / KG_IN.get(unit, unit)!r},1" for age, kg in enumerate(weights_kg)]
    text = "\n".join(["stock,year,age,weight_kg,maturity", *lines])
    rows, _ = read_table(text.encode(), "biology.csv", BIOLOGY, ReadOptions(units={"weight_kg": unit}))
    assert rows["weight_kg"].to_list() == pytest.approx(weights_kg, rel=1e-12)
    assert set(rows["maturity"]) == {1}
