import html
import re
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipelines.release.choosing import one_release
from pipelines.reports.dashboard.wording import amount, span
from pipelines.reports.publishing import publish
from pipelines.studies.storing import Study, publish_study, store_study
from warehouse.errors import WarehouseError
from warehouse.status import record_status
from warehouse.store import open_warehouse

STOCK_PAGE = "pages/stock-walleye.html"
STALE = "Out of date: do not set a quota from these numbers"


def words(project, page="index.html"):
    text = re.sub(r"<script.*?</script>|<[^>]*>", " ", project.read(f"published/{page}"), flags=re.DOTALL)
    return " ".join(html.unescape(text).split())


def end_refresh(project, stock, outcome, **details):
    with open_warehouse(project.folder) as warehouse:
        record_status(warehouse, stock, outcome, **details)
        publish(warehouse)


@pytest.mark.parametrize(
    ("value", "text"),
    [(8_647_200, "8.65 million"), (999_600, "1.00 million"), (452_300, "452,000"), (12.34, "12.3"), (0, "0")],
)
def test_amounts_are_rounded_as_people_say_them(value, text):
    assert amount(value, "fish") == f"{text} fish"


def test_a_range_names_each_multiple_that_it_needs():
    assert span(10_884_110, 14_424_380, "fish") == "10.9 to 14.4 million fish"
    assert span(850_000, 1_200_000, "kg") == "850,000 to 1.20 million kg"


@given(st.floats(1e-9, 1e13))
def test_an_amount_reads_back_within_its_rounding(value):
    digits, _, word = amount(value).partition(" ")
    size = {"": 1, "million": 1e6, "billion": 1e9}[word]
    assert float(digits.replace(",", "")) * size == pytest.approx(value, rel=0.005)


def test_a_held_stock_is_out_of_date_on_every_page_and_its_finding_has_a_line(refreshed):
    assert "8.65 million fish" in words(refreshed) and "Out of date" not in words(refreshed)
    line = refreshed.edit("records/annual_totals/simulated.csv", ",4689346", ",-4689346")
    assert refreshed.run("refresh").code == 1
    for page in ("index.html", STOCK_PAGE, "pages/report.html", "pages/lineage.html"):
        assert STALE in words(refreshed, page)
    assert f"records/annual_totals/simulated.csv, line {line}" in words(refreshed, "pages/quality.html")

    end_refresh(refreshed, "walleye", "unchanged", assessment_year=2020, requested_year=2020)
    assert STALE in words(refreshed) and "2026 TAC" in words(refreshed)
    end_refresh(refreshed, "walleye", "unchanged", assessment_year=2025)
    assert "Out of date" not in words(refreshed)


def test_a_stock_that_never_had_a_release_loses_its_page_when_removed(refreshed):
    end_refresh(refreshed, "New stock?", "failed", reason="stocks/x.toml, line 3: <wrong>")
    assert "No results yet" in words(refreshed) and "line 3: <wrong>" in words(refreshed)
    assert len(list(refreshed.folder.glob("published/pages/stock-*"))) == 2
    end_refresh(refreshed, "New stock?", "removed")
    assert [path.name for path in refreshed.folder.glob("published/pages/stock-*")] == ["stock-walleye.html"]


def test_a_study_of_a_superseded_release_is_marked_and_kept_off_the_front_page(refreshed):
    verdict = pl.DataFrame([{"verdict": "doubtful", "summary": "A planted doubt.", "is_full": True}])
    with open_warehouse(refreshed.folder) as warehouse:
        release = one_release(warehouse)
    publish_study(refreshed.folder, Study("diagnostics", release=release), {"verdict": verdict})
    assert "A planted doubt." in words(refreshed) and "superseded release" not in words(refreshed, STOCK_PAGE)

    earlier = release | {"release_id": "earlier"}
    with open_warehouse(refreshed.folder) as warehouse:
        store_study(warehouse, Study("mse", "old", release=earlier), {})
    old_verdict = verdict.with_columns(summary=pl.lit("An old doubt."))
    publish_study(refreshed.folder, Study("diagnostics", release=earlier), {"verdict": old_verdict})
    assert "A planted doubt." in words(refreshed) and "An old doubt." not in words(refreshed, STOCK_PAGE)

    with open_warehouse(refreshed.folder) as warehouse:  # as if the release had no diagnostics of its own
        warehouse.replace("studies", [], kind="diagnostics", release_id=release["release_id"])
    publish_study(refreshed.folder, Study("diagnostics", release=earlier), {"verdict": old_verdict})
    assert "An old doubt." not in words(refreshed) and "An old doubt." in words(refreshed, STOCK_PAGE)
    assert "From a superseded release" in words(refreshed, STOCK_PAGE)
    assert "From a superseded release" in words(refreshed, "pages/studies.html")


def test_unchanged_pages_are_not_drawn_again_but_a_damaged_one_is(refreshed, monkeypatch):
    end_refresh(refreshed, "walleye", "unchanged", assessment_year=2025)
    with monkeypatch.context() as patch:
        patch.setattr("pipelines.reports.publishing.PRODUCTS", (lambda *_: pytest.fail("drawn again"),))
        end_refresh(refreshed, "walleye", "unchanged", assessment_year=2025)
    whole = refreshed.read(f"published/{STOCK_PAGE}")
    refreshed.write(f"published/{STOCK_PAGE}", whole[:100])
    end_refresh(refreshed, "walleye", "unchanged", assessment_year=2025)
    assert refreshed.read(f"published/{STOCK_PAGE}") == whole


@pytest.mark.parametrize("held", ["status.csv", "stock-walleye.html"])
def test_a_file_held_open_is_named_and_the_rest_still_change(refreshed, monkeypatch, held):
    replace = Path.replace

    def as_on_windows(path, target):
        if target.name == held:
            raise PermissionError(13, "The process cannot access the file")
        return replace(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        with pytest.raises(WarehouseError, match=f"{held}: another program has it open"):
            end_refresh(refreshed, "walleye", "held", reason="A planted fault.")
    assert STALE in words(refreshed)
    with open_warehouse(refreshed.folder) as warehouse:
        publish(warehouse)
    assert STALE in words(refreshed, STOCK_PAGE)


def test_areas_have_their_own_advice_and_a_stock_with_no_rule_has_none(project_at, cases, tmp_path):
    project = project_at(cases / "perch-movement").copy_to(tmp_path / "perch")
    model = project.read("stocks/perch.toml").partition("[harvest]")[0]
    project.write("stocks/perch.toml", f'{model}[harvest]\nunit = "kg"\nrule = {{ form = "sliding" }}\n')
    project.refresh()
    advice = project.rows("FROM tac")
    assert len(advice) == 2
    for row in advice:
        assert f"rule, area {row['area']} {amount(row['tac'], 'kg')}" in words(project)
        assert f"The control rule, area {row['area']}" in words(project, "pages/stock-perch.html")

    project.write("stocks/perch.toml", model)
    project.refresh()
    assert "has no harvest rule" in words(project) and "TAC by the harvest rule" not in words(project)
    assert "Superseded" in words(project, "pages/stock-perch.html")


def test_a_project_with_only_surveys_has_their_indices(project_at, tmp_path):
    project = project_at(tmp_path)
    project.write("percid.toml", "")
    sets = "".join(f"trawl,2020,{tow},2020-08-0{tow},2\n" for tow in (1, 2))
    project.write("records/survey_sets/sets.csv", f"program,year,sample,date,area_swept_ha\n{sets}")
    catches = "trawl,2020,1,walleye,10\ntrawl,2020,2,walleye,40\n"
    project.write("records/survey_catches/catches.csv", f"program,year,sample,species,count\n{catches}")
    project.refresh()
    assert "No stock is assessed yet" in words(project) and "See the survey indices" in words(project)
    page = words(project, "pages/surveys.html")
    assert "fish per hectare" in page and "2020 12.5" in page and "imulated" not in page
