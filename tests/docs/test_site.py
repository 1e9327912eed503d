"""The manual builds strictly, and its pages need nothing from another site."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

pytestmark = pytest.mark.slow


def build(settings, folder):
    line = [sys.executable, "-m", "mkdocs", "build", "--config-file", settings, "--site-dir", folder]
    return subprocess.run(line, capture_output=True, encoding="utf-8")


def test_the_site_builds_with_its_equations_and_search_and_loads_nothing_from_elsewhere(tmp_path):
    built = build(ROOT / "mkdocs.yml", tmp_path)
    assert built.returncode == 0, built.stderr
    pages = {path: path.read_text(encoding="utf-8") for path in tmp_path.rglob("*.html")}
    assert "<mfrac>" in pages[tmp_path / "methods" / "catch-at-age.html"]
    for path, text in pages.items():
        assert 'class="arithmatex"' not in text, path
        assert re.findall(r'<(?:script|link|img|iframe)\b[^>]*="(?:https?:)?//[^>]*>', text) == [], path
    index = (tmp_path / "search" / "search_index.json").read_text(encoding="utf-8")
    for word in ("CPUE", "SCAA", "harvest control rule", "terminal year"):
        assert word in index


def test_a_broken_link_anchor_or_equation_fails_the_build(tmp_path):
    (tmp_path / "docs").mkdir()
    faults = "# Faults\n\n[a](absent.md) [b](index.md#nowhere) $\\misspelt{x}$\n\nText\n$$\nx\n$$\n"
    (tmp_path / "docs" / "index.md").write_text(faults, encoding="utf-8")
    (tmp_path / "mkdocs.yml").write_text(
        f"INHERIT: {(ROOT / 'mkdocs.yml').as_posix()}\nnav: [index.md]\n"
        f"hooks: [{(ROOT / 'docs/site/equations.py').as_posix()}]\n",
        encoding="utf-8",
    )
    built = build(tmp_path / "mkdocs.yml", tmp_path / "site")
    warnings = "".join(line for line in built.stderr.splitlines() if line.startswith("WARNING"))
    assert built.returncode != 0
    for words in ("absent.md", "#nowhere", "cannot draw \\misspelt", "not part of an equation"):
        assert words in warnings
