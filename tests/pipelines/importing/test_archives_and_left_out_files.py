import shutil
import zipfile
from pathlib import Path

import polars as pl
import pytest

from pipelines.errors import SettingsError
from pipelines.importing import fishnet, source_files, usgs_trawl

SAMPLES = Path(__file__).parent / "agency_samples"


def packed(folder, archive, prefix="", method=zipfile.ZIP_DEFLATED):
    archive.parent.mkdir(exist_ok=True)
    with zipfile.ZipFile(archive, "w", method) as file:
        for path in folder.iterdir():
            file.writestr(prefix + path.name, path.read_bytes())
    return archive


@pytest.mark.parametrize("prefix", ["", "IA18_093/", "../../", "C:\\FN\\"])
def test_an_archive_gives_what_its_folder_does_and_nothing_is_unpacked(prefix, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    archive = packed(SAMPLES / "netting", tmp_path / "project" / "DATA.ZIP", prefix)
    expected = fishnet.convert(SAMPLES / "netting", None)
    assert fishnet.convert(archive, None) == fishnet.convert(archive.parent, None) == expected
    assert list(tmp_path.rglob("*")) == [archive.parent, archive]


def test_a_real_project_reads_the_same_from_its_archive(real_data, tmp_path):
    folder = real_data / "fishnet2-project"
    assert fishnet.convert(packed(folder, tmp_path / "DATA.ZIP"), None) == fishnet.convert(folder, None)


@pytest.mark.parametrize("limit", ["MAX_ARCHIVE_BYTES", "MAX_UNPACKED_BYTES", "MAX_ARCHIVE_FILES"])
def test_an_archive_past_a_limit_is_refused(limit, tmp_path, monkeypatch):
    monkeypatch.setattr(source_files, limit, 5)
    with pytest.raises(SettingsError, match="past the limit of 5 "):
        fishnet.convert(packed(SAMPLES / "netting", tmp_path / "DATA.ZIP"), None)


def test_an_archive_that_cannot_be_read_says_why(tmp_path):
    archive = packed(SAMPLES / "netting", tmp_path / "DATA.ZIP", method=zipfile.ZIP_STORED)
    data = archive.read_bytes()
    for damaged, words in (
        (data[:-30], "cut short"),
        (data.replace(b"PRJ_CD", b"PRJ_CC"), "FN121.csv is damaged"),
    ):
        archive.write_bytes(damaged)
        with pytest.raises(SettingsError, match=words):
            fishnet.convert(archive, None)
    with pytest.raises(SettingsError, match="packed by a method"):
        fishnet.convert(packed(SAMPLES / "netting", archive, method=zipfile.ZIP_BZIP2), None)


def warnings(importer, folder):
    return [note for note in importer.convert(folder, None).notes if note.startswith("Warning")]


@pytest.mark.parametrize("name", ["WB_LW.xlsx", "measured fish.xlsx", "WB_LengthWeight_2019.xlsx"])
def test_a_left_out_file_that_looks_like_a_table_says_what_is_missing(name, tmp_path):
    folder = Path(shutil.copytree(SAMPLES / "usgs", tmp_path / "usgs"))
    (folder / "stations.csv").write_text("serial,name\n101,Middle Sister\n", encoding="utf-8")
    assert warnings(usgs_trawl, folder) == []
    pl.read_csv(folder / "WB_LengthWeight.csv").write_excel(folder / name)
    [beside] = warnings(usgs_trawl, folder)
    assert name in beside and "beyond those of WB_LengthWeight.csv" in beside
    (folder / "WB_LengthWeight.csv").unlink()
    [alone] = warnings(usgs_trawl, folder)
    assert name in alone and "lengths and weights of all fish are missing" in alone


def test_fishnet_tells_a_misnamed_table_from_its_other_tables(tmp_path):
    folder = Path(shutil.copytree(SAMPLES / "netting", tmp_path / "netting"))
    shutil.copy(folder / "FN121.csv", folder / "FN121_Limno.csv")
    (folder / "FN127.csv").rename(folder / "ages.csv")
    [warning] = warnings(fishnet, folder)
    assert "ages.csv looks like the table FN127" in warning
    (folder / "FN123.csv").rename(folder / "catch.csv")
    with pytest.raises(SettingsError, match=r"If catch\.csv is that table"):
        fishnet.convert(folder, None)
