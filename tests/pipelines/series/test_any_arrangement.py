"""However raw and annual records are ordered and split into files, the model gets the same rows."""

import csv
import shutil

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from pipelines.project import load_project
from pipelines.records import Records
from pipelines.stock_refresh import StockRefresh
from warehouse.store import open_warehouse


def model_rows(project):
    with open_warehouse(project.folder) as warehouse:
        stock = StockRefresh(Records(load_project(project.folder), warehouse, print), "walleye", None)
        stock.require_sound_records()
        return {name: stock.inputs.values(name) for name in stock.inputs.rows}, stock.release["release_id"]


def rewrite(project, table, parts_of):
    folder = project.folder / "records" / table
    [path] = folder.iterdir()
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    shutil.rmtree(folder)
    folder.mkdir()
    for number, (columns, part) in enumerate(parts_of(rows)):
        with (folder / f"part-{number}.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, columns)
            writer.writeheader()
            writer.writerows(part)


@pytest.fixture(scope="module")
def usual(raw_once, tmp_path_factory):
    return model_rows(raw_once.copy_to(tmp_path_factory.mktemp("usual") / "project"))


# Each example loads and validates a project, so a failure is reported as it is found, not shrunk.
@settings(max_examples=3, phases=[Phase.generate])
@given(random=st.randoms(use_true_random=True))
def test_the_order_of_rows_and_their_split_into_files_change_nothing(
    raw_once, usual, tmp_path_factory, random
):
    def scattered(rows):
        random.shuffle(rows)
        cuts = sorted(random.sample(range(1, len(rows)), min(random.randrange(3), len(rows) - 1)))
        for start, stop in zip([0, *cuts], [*cuts, len(rows)], strict=True):
            yield random.sample(list(rows[0]), len(rows[0])), rows[start:stop]

    project = raw_once.copy_to(tmp_path_factory.mktemp("scattered") / "project")
    for folder in sorted((project.folder / "records").iterdir()):
        rewrite(project, folder.name, scattered)
    tables, release_id = model_rows(project)
    for name, rows in usual[0].items():
        assert_frame_equal(tables[name], rows, check_exact=True)
    assert release_id == usual[1]
