"""However raw and annual records are ordered and split into files, the model gets the same rows."""

import csv
import shutil

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal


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
def usual(raw_once, inputs_of, tmp_path_factory):
    return inputs_of(raw_once.copy_to(tmp_path_factory.mktemp("usual") / "project"))


# Each example loads and validates a project, so a failure is reported as it is found, not shrunk.
@settings(max_examples=3, phases=[Phase.generate])
@given(random=st.randoms(use_true_random=True))
def test_the_order_of_rows_and_their_split_into_files_change_nothing(
    raw_once, usual, inputs_of, tmp_path_factory, random
):
    def scattered(rows):
        random.shuffle(rows)
        cuts = sorted(random.sample(range(1, len(rows)), min(random.randrange(3), len(rows) - 1)))
        for start, stop in zip([0, *cuts], [*cuts, len(rows)], strict=True):
            yield random.sample(list(rows[0]), len(rows[0])), rows[start:stop]

    project = raw_once.copy_to(tmp_path_factory.mktemp("scattered") / "project")
    for folder in sorted((project.folder / "records").iterdir()):
        rewrite(project, folder.name, scattered)
    inputs, release_id = inputs_of(project)
    for name in usual[0].rows:
        assert_frame_equal(inputs.values[name], usual[0].values[name], check_exact=True)
    assert release_id == usual[1]
