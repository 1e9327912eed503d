import json
import zipfile

import pytest

from tests.compatibility.stored_project import HERE, contents
from warehouse.migrations import current_format
from warehouse.store import open_warehouse


@pytest.mark.parametrize("number", range(1, current_format() + 1))
def test_a_warehouse_of_each_format_opens_whole_and_goes_on(number, tmp_path, project_at):
    with zipfile.ZipFile(HERE / f"format-{number}.zip") as stored:
        stored.extractall(tmp_path)
    project = project_at(tmp_path)
    then = json.loads(project.read("contents.json"))
    with open_warehouse(tmp_path):
        pass
    now = contents(tmp_path)
    then["rows"].pop("absent_columns", None)  # an upgrade notes there each column that it adds
    assert now["rows"].items() >= then["rows"].items()
    assert now["tacs"] == then["tacs"]

    assert project.run("verify").code == 0
    project.refresh()
    history = {row["release_id"]: row["tac"] for row in project.rows("select * from history.tac")}
    assert history.items() >= then["tacs"].items()
    assert project.values("select tac from tac") == list(then["tacs"].values())
    assert project.value("select standing from tac") == ("approved" if number > 1 else "complete")
