import os
from pathlib import Path

import pytest

from assessment import compiling
from assessment.catch_at_age.kernel import descent
from assessment.settings import selectivity


def test_the_kernels_cache_is_named_after_the_selectivity_formulas():
    assert Path(selectivity.__file__) in compiling.sources_of(Path(descent.__file__), {})


def test_constants_and_whole_modules_count_as_imports(tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "_PACKAGE", tmp_path)
    (tmp_path / "folder").mkdir()
    texts = {
        "main.py": "from assessment.folder import (\n    one,\n    two,\n)\n",
        "folder/one.py": "from assessment.constants import STEP\n",
        "folder/two.py": "",
        "constants.py": "STEP = 1\n",
    }
    for name, text in (texts | {"folder/unrelated.py": ""}).items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    assert set(compiling.sources_of(tmp_path / "main.py", {})) == {tmp_path / name for name in texts}


def halve(number):
    return number / 2


@pytest.mark.parametrize("has_own_cache", [True, False])
def test_a_package_folder_that_cannot_be_written_is_done_without(has_own_cache, tmp_path, monkeypatch):
    (in_the_way := tmp_path / "a file").touch()
    own_cache = (tmp_path if has_own_cache else in_the_way) / "cache"
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(compiling, "_PACKAGE", in_the_way)
    monkeypatch.setattr(compiling, "user_cache_dir", lambda _: own_cache)
    monkeypatch.setattr(compiling, "_cache_root", compiling._cache_root.__wrapped__)
    assert compiling.compiled(halve)(3.0) == 1.5
    assert any(tmp_path.rglob("*halve*.nbi")) == has_own_cache


@pytest.mark.skipif(not hasattr(os, "pathconf"), reason="asks the system for its longest path")
def test_a_folder_too_deep_for_numbas_names_is_passed_over(tmp_path, monkeypatch):
    deep, room = tmp_path, os.pathconf(tmp_path, "PC_PATH_MAX") - 60
    while len(str(deep)) < room:
        deep /= "d" * min(200, room - len(str(deep)))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(deep))
    monkeypatch.setattr(compiling, "_PACKAGE", tmp_path / "package")
    monkeypatch.setattr(compiling, "_cache_root", compiling._cache_root.__wrapped__)
    assert compiling.compiled(halve)(3.0) == 1.5
    assert any((tmp_path / "package").rglob("*halve*.nbi"))
