import pytest

from pipelines.reading.options import ReadOptions
from pipelines.reading.reader import read_table
from warehouse.schema import Column, Table

SETS = Table(
    "sets",
    "record",
    "A table with a column of every type.",
    (
        Column("net", "integer", "", required=True),
        Column("stock", "text", ""),
        Column("day", "date", ""),
        Column("start", "time", ""),
        Column("lifted", "timestamp", ""),
        Column("season", "text", "", allowed=("spring", "autumn")),
        Column("weight_kg", "number", "", unit="kg"),
        Column("length_mm", "number", "", unit="mm"),
        Column("temperature_c", "number", "", unit="c"),
        Column("effort", "number", ""),
        Column("valid", "boolean", ""),
        Column("note", "text", ""),
    ),
)


@pytest.fixture
def sets_table():
    return SETS


@pytest.fixture
def read():
    def read(content, table=SETS, name="sets.csv", **options):
        data = content.encode("utf-8") if isinstance(content, str) else content
        return read_table(data, name, table, ReadOptions(**options))

    return read
