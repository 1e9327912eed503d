"""CPU time to draw a project's dashboard, and to find that it needs no drawing.

Usage: python benchmarks/dashboard.py FOLDER, on a project that has been refreshed.
"""

import sys
import tempfile
import time
import timeit
from pathlib import Path

from pipelines.reports.dashboard import write_dashboard
from pipelines.reports.publishing import publish, publish_products
from warehouse.published import open_published
from warehouse.store import open_warehouse

project = Path(sys.argv[1])
with open_warehouse(project) as warehouse, tempfile.TemporaryDirectory() as scratch:
    publish(warehouse)
    with open_published(project) as connection:
        stocks = len(connection.execute("FROM status").fetchall())
        for name, work in (
            (f"drawing, with {stocks} stocks", lambda: write_dashboard(connection, Path(scratch))),
            ("unchanged", lambda: publish_products(warehouse)),
        ):
            best = min(timeit.repeat(work, timer=time.process_time, number=1, repeat=3))
            print(f"{name}: {best:.2f} s of CPU, best of 3")
