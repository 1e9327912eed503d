from pathlib import Path

from assessment import compiling
from assessment.catch_at_age import selectivity
from assessment.catch_at_age.kernel import descent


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
