import ast
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from pipelines import fingerprints
from pipelines.steps.calls import Deferred, content_key

ROOT = Path(fingerprints.__file__).parents[1]


def test_values_that_differ_at_all_have_different_keys():
    columns = ([1.0], [1.0 + 2**-52], [1], ["1"], [""], [None], [float("nan")], [1.0, 1.0], [])
    values = [
        *(pl.DataFrame({"a": column}) for column in columns),
        pl.DataFrame({"a": [None]}, {"a": pl.String}),
        pl.DataFrame({"a": [None]}, {"a": pl.Float64}),
        pl.DataFrame({"b": [1.0]}),
        *(np.zeros(shape) for shape in (4, (2, 2))),
        *(1, 1.5, "1", None, True, [1], {"a": 1}, {"a": 2}),
    ]
    assert len({content_key(value) for value in values}) == len(values)


def test_a_frame_has_one_key_however_it_was_put_together():
    whole = pl.DataFrame({"series": ["a long name of a fleet"] * 4, "total": [1.0, 2, 3, 4]})
    assert content_key(pl.concat([whole[:1], whole[1:]], rechunk=False)[1:]) == content_key(
        whole.tail(3).rechunk()
    )


def test_a_deferred_argument_is_not_loaded_for_its_key_and_an_unknown_kind_is_refused():
    assert content_key(Deferred("rows", pytest.fail)) != content_key(Deferred("other rows", pytest.fail))
    with pytest.raises(TypeError, match="object"):
        content_key(object())


def test_a_steps_code_is_all_that_it_imports_even_inside_functions_and_no_more(monkeypatch):
    monkeypatch.setattr(
        fingerprints, "_of_files", lambda paths: {path.relative_to(ROOT).as_posix() for path in paths}
    )
    files = fingerprints.code_fingerprint.__wrapped__("pipelines.release.fitting")
    assert {"assessment/catch_at_age/kernel/likelihood.py", "assessment/length_and_sex/objective.py"} <= files
    assert not any(name.startswith("pipelines/reports") for name in files)


def test_no_module_imports_another_in_a_way_that_a_steps_key_would_miss():
    for package in fingerprints._PACKAGES:
        for path in (ROOT / package).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.ImportFrom):
                    assert node.level == 0, path
                if isinstance(node, ast.Import):
                    tops = {each.name.partition(".")[0] for each in node.names}
                    assert not tops & set(fingerprints._PACKAGES), path
                assert getattr(node, "attr", getattr(node, "id", "")) not in (
                    "import_module",
                    "__import__",
                ), path
