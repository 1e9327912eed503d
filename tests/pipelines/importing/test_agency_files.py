import shutil
import struct
from pathlib import Path

import polars as pl
import pytest

from pipelines.errors import SettingsError
from pipelines.importing import fishnet, usgs_trawl

SAMPLES = Path(__file__).parent / "agency_samples"


class Sample:
    """A copy of an agency's folder, to edit and convert."""

    def __init__(self, name, tmp_path):
        self.folder = Path(shutil.copytree(SAMPLES / name, tmp_path / name))
        self.importer = usgs_trawl if name == "usgs" else fishnet

    def edit(self, name, old, new):
        path = self.folder / f"{name}.csv"
        text = path.read_text(encoding="utf-8")
        assert old in text
        path.write_text(text.replace(old, new), encoding="utf-8")

    def convert(self, **options):
        return self.importer.convert(self.folder, None, **options)

    def rows(self, table, *columns, **options):
        files = self.convert(**options).files
        texts = [text for name, text in files.items() if name.split("/")[1] == table]
        frames = [pl.read_csv(text.encode()) for text in texts]
        return pl.concat(frames, how="diagonal_relaxed").select(columns).rows()

    def save_as_dbf(self, name, deleted=()):
        """As FishNet-2 stores a table: text fields, and dates in the 1900s."""
        path = self.folder / f"{name}.csv"
        header, *rows = (line.split(",") for line in path.read_text(encoding="utf-8").splitlines())
        path.unlink()
        widths = [8 if "DT" in heading else 12 for heading in header]
        data = struct.pack("<B3xIHH20x", 3, len(rows), 33 + 32 * len(header), 1 + sum(widths))
        for heading, width in zip(header, widths, strict=True):
            data += struct.pack("<11sc4xB15x", heading.encode(), b"D" if width == 8 else b"C", width)
        data += b"\r"
        for number, row in enumerate(rows, start=1):
            data += b"*" if number in deleted else b" "
            for cell, width in zip(row, widths, strict=True):
                stored = "19" + cell[2:].replace("-", "") if width == 8 else cell
                data += stored.rjust(width).encode()
        path = path.with_suffix(".DBF")
        path.write_bytes(data + b"\x1a")
        return path


@pytest.fixture
def netting(tmp_path):
    return Sample("netting", tmp_path)


@pytest.fixture
def creel(tmp_path):
    return Sample("creel", tmp_path)


@pytest.fixture
def usgs(tmp_path):
    return Sample("usgs", tmp_path)


def test_sets_keep_their_status_soak_time_net_length_and_place(netting):
    assert netting.rows("survey_sets", "sample", "valid", "duration_h", "distance_m", "latitude") == [
        ("LEA_IA18_093-1", True, 21.5, 45.7, 41.512),
        ("LEA_IA18_093-2", True, 22, 45.7, None),
        ("LEA_IA18_093-3", False, 23.5, None, 41.93),
        ("LEA_IA19_093-1", True, 22, None, 41.85),
    ]
    assert set(netting.rows("survey_sets", "program")) == {("lea_ia_093",)}


def test_an_uncounted_catch_is_raised_from_its_subsample(netting):
    assert netting.rows("survey_catches", "count", "weight_kg", "sampled", "origin")[2] == (
        1300,
        45.5,
        20,
        "FN123.csv line 4",
    )


def test_catch_weights_in_grams_are_told_from_the_fish(netting):
    netting.edit("FN123", "6,3,4.8", "6,3,4800")
    assert netting.rows("survey_catches", "weight_kg")[0] == (4.8,)
    netting.edit("FN123", "6,3,4800", "6,3,150")
    with pytest.raises(SettingsError, match="neither as kg nor as grams"):
        netting.convert()
    assert netting.rows("survey_catches", "weight_kg", catch_weight="kg")[0] == (150,)


def test_fish_name_the_panel_of_their_catch(netting):
    assert set(netting.rows("fish", "panel")) == {netting.rows("survey_catches", "panel")[0]}


def test_fish_take_their_preferred_age(netting):
    assert netting.rows("fish", "age", "age_structure", "sex", "mature", "weight_g", "origin") == [
        (2, "otolith", "male", False, 650.5, "FN125.csv line 2; FN127.csv line 3"),
        (4, "scale", "female", True, 760, "FN125.csv line 3; FN127.csv line 4"),
        (3, None, "unknown", None, None, "FN125.csv line 4"),
    ]


@pytest.mark.parametrize(
    ("tallies", "expected"), [("all", [(400, 2), (450, 1)]), ("extra", [(380, 1), (400, 4), (450, 1)])]
)
def test_tallies_never_count_a_fish_twice(netting, tallies, expected):
    assert netting.rows("fish", "fork_length_mm", "count", tallies=tallies)[3:] == expected


def test_a_spreadsheet_may_drop_leading_zeros_from_one_table(netting):
    before = netting.convert().files
    netting.edit("FN123", ",001,051,334,00,", ",1,51,334,0,")
    netting.edit("FN123", ",061,", ",61,")
    assert netting.convert().files == before


def test_a_dbf_gives_the_rows_of_its_csv_but_for_deleted_ones(netting):
    columns = ("sample", "date", "time", "valid", "duration_h", "longitude", "secchi_m")
    first, _, *others = netting.rows("survey_sets", *columns)
    netting.save_as_dbf("FN121", deleted=[2])
    assert netting.rows("survey_sets", *columns) == [first, *others]
    assert netting.rows("survey_sets", "origin")[1] == ("FN121.DBF record 3",)
    assert ("LEA_IA18_093-2",) in netting.rows("survey_catches", "sample")  # for validation to report


def test_a_dbf_cut_anywhere_is_refused(netting):
    path = netting.save_as_dbf("FN121")
    data = path.read_bytes()
    for size in range(0, len(data) - 1, 7):
        path.write_bytes(data[:size])
        with pytest.raises(SettingsError, match=r"FN121.DBF is (cut short|damaged)"):
            netting.convert()


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("FN123", ",40,", ",4o,", "FN123.csv line 5: CATCNT is '4o'"),
        ("FN123", ",40,", ",-999,", "name it with --missing"),
        ("FN123", "150.5,,\n", "15", "FN123.csv line 6: the file is cut short"),
        ("FN123", "CATCNT", "NUMBER", "has no column CATCNT"),
        ("FN121", "23.5,9", "23.5,2", "FN121.csv line 4 has an EFFST other than 1 or 9"),
        ("FN121", "2018-09-18", "2018-09-16", "line 2 has a net lifted before it was set"),
        ("FN121", "LEA_IA19_093", "../../x", "line 5 has no project code"),
        ("FN127", "False", "True", "preferred readings, which disagree"),
    ],
)
def test_bad_input_is_refused_with_its_place(netting, table, old, new, message):
    netting.edit(table, old, new)
    with pytest.raises(SettingsError, match=message):
        netting.convert()


def test_a_table_that_is_absent_or_there_twice_is_named(netting):
    shutil.copy(netting.folder / "FN123.csv", netting.folder / "old_fn123.txt")
    with pytest.raises(SettingsError, match="holds FN123 more than once"):
        netting.convert()
    (netting.folder / "FN121.csv").unlink()
    with pytest.raises(SettingsError, match="has no FN121 table"):
        netting.convert()


def test_a_table_under_a_name_that_is_not_known_is_named(netting):
    (netting.folder / "FN127.csv").rename(netting.folder / "FN127 (1).csv")
    assert "Files not imported: FN012.csv, FN124.csv, FN127 (1).csv." in netting.convert().notes


def test_days_that_are_in_no_stratum_are_named(creel):
    creel.edit("FN023", ",17", ",7")
    assert any("in no stratum" in note and "4 rows" in note for note in creel.convert().notes)


def test_a_creels_strata_count_their_days_with_holidays_as_weekends(creel):
    assert creel.rows("creel_strata", "day_type", "period", "days", "period_hours", "method") == [
        (1, 1, 19, 6.5, "roving"),
        (1, 2, 19, 6.5, "roving"),
        (2, 1, 9, 13, "roving"),
    ]


def test_shifts_find_their_strata_by_date_and_time(creel):
    assert creel.rows("creel_counts", "day_type", "period", "parties") == [
        (1, 1, 8),
        (1, 1, 12),
        (1, 2, 6),
        (2, 1, 30),
    ]
    assert creel.rows("creel_interviews", "date", "day_type", "hours", "completed")[2] == (
        "2019-07-01",
        2,
        5,
        True,
    )


def test_a_partys_groups_are_added_up(creel):
    assert creel.rows("creel_catches", "species", "kept", "released", "sought") == [
        ("walleye", 5, 1, True),
        ("walleye", 0, 4, True),
        ("walleye", 4, 0, True),
        ("yellow perch", 12, 5, False),
    ]


def test_access_counts_are_raised_to_the_whole_period(creel):
    assert creel.rows("creel_counts", "parties", creel="access") == [(40,), (39,), (390,)]


def test_a_creels_method_and_an_ambiguous_date_are_never_guessed(creel):
    creel.edit("FN025", "2019-07-01", "01/07/2019")
    with pytest.raises(SettingsError, match=r"FN025.csv line 2: .* give --date-order"):
        creel.convert()
    assert creel.rows("creel_strata", "days", date_order="dmy")[-1] == (9,)
    (creel.folder / "FN011.csv").unlink()
    with pytest.raises(SettingsError, match="--creel access or --creel roving"):
        creel.convert(date_order="dmy")


def noted(sample, words, **options):
    return any(words in note for note in sample.convert(**options).notes)


def test_a_method_that_the_records_belie_is_asked_for(creel):
    assert noted(creel, "was read as a roving creel")
    creel.edit("FN011", "R2", "A2")
    with pytest.raises(SettingsError, match=r"A2, .* 33% of the trips were finished .* Give --creel"):
        creel.convert()
    assert creel.rows("creel_counts", "parties", creel="roving") == [(8,), (12,), (6,), (30,)]
    assert noted(creel, "by a factor of up to 13 ", creel="access")
    creel.edit("FN121", ",0\n", ",1\n")
    with pytest.raises(SettingsError, match="counts cover 15% of its period"):
        creel.convert()
    creel.edit("FN112", "15:00,16:00", "13:30,20:00")
    creel.edit("FN112", "10:00,11:00", "07:00,20:00")
    assert creel.rows("creel_counts", "parties") == [(40,), (6,), (30,)]
    creel.edit("FN011", "A2", "R2")
    with pytest.raises(SettingsError, match="a roving creel, but 100% of the trips"):
        creel.convert()


def write_on_shifts(creel, column, values):
    path = creel.folder / "FN111.csv"
    pl.read_csv(path, infer_schema=False).with_columns(pl.Series(column, values)).write_csv(path)


@pytest.mark.parametrize("told_by", ["name", "shifts"])
def test_day_type_1_may_be_the_weekend(creel, told_by):
    creel.edit("FN023", "DOW_LST", "DTP_NM")
    creel.edit("FN023", "23456", "Week-end" if told_by == "name" else "")
    creel.edit("FN023", ",17", ",WEEKDAYS" if told_by == "name" else ",")
    creel.edit("FN025", "01,2", "01,1")
    creel.edit("FN024", "01,2,1,07:00,20:00,13", "01,2,1,07:00,13:30,6.5\nLEM_SC19_WB1,01,2,2,13:30,20:00,")
    if told_by == "shifts":
        write_on_shifts(creel, "DTP", [2, 2, 1])
    assert set(creel.rows("creel_strata", "day_type", "days")) == {(1, 9), (2, 19)}
    assert creel.rows("creel_counts", "day_type") == [(2,), (2,), (2,), (1,)]


@pytest.mark.parametrize(
    ("column", "right", "said"), [("DTP", [1, 1, 2], "day type"), ("SSN", [1] * 3, "season")]
)
def test_a_shifts_written_stratum_must_fit_its_date(creel, column, right, said):
    before = creel.convert().files
    write_on_shifts(creel, column, right)
    assert creel.convert().files == before
    write_on_shifts(creel, column, [1, 2, right[2]])
    with pytest.raises(SettingsError, match=f"FN111.csv line 3 has a {said}"):
        creel.convert()


def test_a_weight_or_check_count_that_is_not_applied_is_named(creel):
    assert not noted(creel, "is not applied")
    creel.edit("FN026", "AREA_CNT", "AREA_CNT,AREA_WT")
    creel.edit("FN026", '",1', '",1,0.25')
    creel.edit("FN112", "\n", ",0\n")
    creel.edit("FN112", "ATYCNT,0", "ATYCNT,CHKCNT")
    assert noted(creel, "AREA_WT is not applied") and not noted(creel, "CHKCNT")
    creel.edit("FN112", ",30,0", ",30,12")
    assert noted(creel, "effort may be too high (1 row, from FN112.csv line 5)")


def test_a_subspace_is_looked_up_to_its_space(netting, creel):
    table = "PRJ_CD,SPACE,SUBSPACE\n{0},01,11\n{0},01,12\n"
    before = creel.rows("creel_counts", "area", "site")
    creel.edit("FN111", "AREA", "SUBSPACE")
    creel.edit("FN026", '",1\n', '",1\nLEM_SC19_WB1,02,,1\n')
    (creel.folder / "FN026_Subspace.csv").write_text(table.format("LEM_SC19_WB1"), encoding="utf-8")
    assert creel.rows("creel_counts", "area", "site") == before

    path = netting.folder / "FN121.csv"
    sets = pl.read_csv(path, infer_schema=False).head(3)
    sets.with_columns(SUBSPACE=pl.Series([11, 12, 21])).write_csv(path)
    assert noted(netting, "each SUBSPACE was made a stratum")
    netting.edit("FN123", "IA19", "IA18")
    (netting.folder / "FN026_Subspace.csv").write_text(table.format("LEA_IA18_093"), encoding="utf-8")
    with pytest.raises(SettingsError, match="line 4 has a SUBSPACE that FN026_Subspace lacks"):
        netting.convert()
    netting.edit("FN026_Subspace", ",12\n", ",12\nLEA_IA18_093,02,21\n")
    assert netting.rows("survey_sets", "stratum") == [(1,), (1,), (2,)]


def test_a_tallied_fish_has_the_middle_of_its_bin(netting):
    assert noted(netting, "no SIZINT", tallies="all")
    netting.edit("FN012", "SIZATT", "SIZATT,SIZINT")
    netting.edit("FN012", "FLEN", "FLEN,10")
    netting.edit("FN125", ",409,", ",419,")  # in no tallied bin, so it is taken out of none
    assert netting.rows("fish", "fork_length_mm", "count", tallies="all")[3:] == [(405, 3), (455, 1)]


@pytest.mark.parametrize(
    ("code_page", "encoding"), [(0, "cp437"), (2, "cp850"), (3, "cp1252"), (87, "cp1252")]
)
def test_a_dbf_is_read_in_its_headers_code_page(netting, code_page, encoding):
    path = netting.save_as_dbf("FN121")
    data = bytearray(path.read_bytes().replace(b"GL50", "\u00c9t\u00e9s".encode(encoding)))
    data[29] = code_page
    path.write_bytes(data)
    assert netting.rows("survey_sets", "gear")[0] == ("\u00c9t\u00e9s",)


def test_usgs_labels_are_made_alike_and_orphans_are_kept(usgs):
    assert usgs.rows("survey_catches", "sample", "life_stage")[1:] == [
        ("2020-autumn-501", "age_2+"),
        ("2020-autumn-502", "age_0"),
        ("2020-autumn-502", "age_2+"),
        ("2020-autumn-502", "unsorted"),
        ("2020-spring-101", "unsorted"),
    ]


def test_usgs_fish_of_age_1_and_over_are_not_of_age_1(usgs):
    usgs.edit("WB_CatchHA", "YOY,6.0", "Age_1+,6.0")
    assert usgs.rows("survey_catches", "life_stage")[0] == ("age_1+",)


def test_usgs_tows_take_the_top_and_bottom_of_their_water_profile(usgs):
    first, second, _ = usgs.rows("survey_sets", "time", "surface_temperature_c", "bottom_oxygen_mg_l")
    assert (first, second) == (("09:35:00", 21.5, 6.25), ("14:10:00", None, None))
    assert (
        "Water readings of no tow were left out (1 row, from WB_WaterQuality.csv line 4)."
        in usgs.convert().notes
    )


def test_usgs_catches_that_would_pass_for_zeros_are_refused(usgs):
    usgs.edit("WB_CatchHA", "YOY,6.0", "Young,6.0")
    with pytest.raises(SettingsError, match=r"WB_CatchHA.csv line 2 has a life.stage other than"):
        usgs.convert()
    catches = usgs.folder / "WB_CatchHA.csv"
    catches.write_text(catches.read_text(encoding="utf-8").splitlines()[0], encoding="utf-8")
    with pytest.raises(SettingsError, match="has no rows"):
        usgs.convert()
