import json

import numpy as np
import polars as pl

from warehouse.steps import KEPT_IN_A_SLOT, open_steps

FIT = ("walleye", "fit", 2025)


def test_a_result_comes_back_as_it_was_and_holds_no_pickle(tmp_path):
    rows = pl.DataFrame({"series": ["a", None], "total": [float("nan"), 0.1]})
    with open_steps(tmp_path, "stamp") as store:
        store.put(
            FIT, "key", {"tables": {"rows": rows}, "hessian": np.eye(2), "year": 2025, "balances": None}
        )
    with open_steps(tmp_path, "stamp") as store:
        found = store.get(FIT, "key")
    assert found["tables"]["rows"].equals(rows)
    assert (found["hessian"].tolist(), found["year"], found["balances"]) == ([[1, 0], [0, 1]], 2025, None)
    assert b"pickle" not in (store.folder / "key.zip").read_bytes()


def test_a_damaged_result_is_not_found_and_is_written_again(tmp_path):
    with open_steps(tmp_path, "stamp") as store:
        store.put(FIT, "key", {"estimates": np.arange(500.0)})
        data = bytearray((store.folder / "key.zip").read_bytes())
        data[2000] ^= 1
        (store.folder / "key.zip").write_bytes(data)
        assert store.get(FIT, "key") is None
        store.put(FIT, "key", {"estimates": np.arange(500.0)})
        assert store.get(FIT, "key")["estimates"].sum() == 124_750


def test_a_slot_keeps_its_last_few_and_loses_all_when_long_unused(tmp_path):
    with open_steps(tmp_path, "stamp") as store:
        for number in range(10):
            store.put(FIT, f"key{number}", {})
            assert store.get(FIT, "key0") == {}
    assert {path.stem for path in store.folder.glob("*.zip")} == {"key0", "key8", "key9"}
    assert KEPT_IN_A_SLOT == 3
    index = store.folder / "index.json"
    index.write_text(
        json.dumps(
            {
                slot: [keys, "2001-01-01", stamp]
                for slot, (keys, _, stamp) in json.loads(index.read_text()).items()
            }
        )
    )
    with open_steps(tmp_path, "stamp"):
        pass
    assert not list(store.folder.glob("*.zip"))


def test_a_slot_has_no_latest_result_once_the_records_have_changed(tmp_path):
    with open_steps(tmp_path, "January") as store:
        store.put(FIT, "key", {})
        assert store.latest(FIT) == "key"
    with open_steps(tmp_path, "February") as store:
        assert store.latest(FIT) is None
