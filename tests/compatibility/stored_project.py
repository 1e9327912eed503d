"""Stores a small refreshed project in today's warehouse format, for every later version to open.

Run it once for each new format, and keep the earlier files: python tests/compatibility/stored_project.py
"""

import json
import shutil
import tempfile
import zipfile
from pathlib import Path

import duckdb

from percid.cli.main import main
from warehouse.migrations import current_format

HERE = Path(__file__).parent


def contents(folder):
    """The row count of each table in a project's warehouse, and its TACs."""
    with duckdb.connect(folder / "warehouse" / "record.duckdb", read_only=True) as connection:
        names = [name for (name,) in connection.sql("SHOW TABLES").fetchall()]
        rows = {name: connection.table(name).count("*").fetchall()[0][0] for name in names}
        return {"rows": rows, "tacs": dict(connection.sql("SELECT release_id, tac FROM tac").fetchall())}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        project = Path(shutil.copytree(HERE.parent / "cases" / "walleye-plan", Path(scratch) / "walleye"))
        (project / "expected.json").unlink()
        assert main(["refresh", str(project)]) == 0
        assert main(["approve", str(project), "walleye", "--by", "Task group"]) == 0
        kept = ["stocks/*", "records/*/*", "warehouse/record.duckdb", "warehouse/sources/*"]
        with zipfile.ZipFile(HERE / f"format-{current_format()}.zip", "x", zipfile.ZIP_LZMA) as stored:
            stored.writestr("contents.json", json.dumps(contents(project), indent=1))
            for path in sorted(path for pattern in kept for path in project.glob(pattern)):
                stored.write(path, path.relative_to(project))
