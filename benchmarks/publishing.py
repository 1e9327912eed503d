"""CPU time to publish a project's tables from nothing, beside that for a refresh that changed nothing.

python benchmarks/publishing.py FOLDER    # a refreshed project, such as the demo; it is copied, not changed
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

from warehouse.files import published_folder, warehouse_folder
from warehouse.publishing import write_tables
from warehouse.status import record_status
from warehouse.store import Warehouse, open_warehouse


def seconds(warehouse: Warehouse, *, from_nothing: bool) -> float:
    if from_nothing:
        shutil.rmtree(published_folder(warehouse.project), ignore_errors=True)
    for row in warehouse.select("status", current=True).to_dicts():
        record_status(warehouse, row["stock"], row["outcome"], assessment_year=row["assessment_year"])
    start = time.process_time()
    write_tables(warehouse)
    return time.process_time() - start


def main(project: Path) -> None:
    with tempfile.TemporaryDirectory() as copy:
        shutil.copytree(warehouse_folder(project), warehouse_folder(Path(copy)))
        with open_warehouse(Path(copy)) as warehouse:
            whole = min(seconds(warehouse, from_nothing=True) for _ in range(3))
            unchanged = min(seconds(warehouse, from_nothing=False) for _ in range(3))
    print(f"from nothing {whole:.2f} s, unchanged {unchanged:.2f} s, ratio {whole / unchanged:.1f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
