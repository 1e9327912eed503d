"""Turns other programs' files into a project's records and stock files.

Each format is one module here, named in FORMATS, with

    convert(source: Path, stock: str | None, **options) -> Imported

and, if it has options of its own, `add_options(parser)`. A format only reads: `saving` does the writing.
"""

from dataclasses import dataclass, field

FORMATS = {
    "asap3": "an ASAP3 input file",
    "lowestoft": "a folder of ICES Lowestoft files",
    "sam": "a SAM assessment: a folder of Lowestoft files with its model.cfg",
    "fishnet": "a FishNet-2 or GLIS netting, trawl or creel project, as DBF tables or CSV exports",
    "usgs-trawl": "the four files of the USGS western Lake Erie trawl survey",
}


@dataclass(frozen=True)
class Imported:
    files: dict[str, str]  # each text by its path in the project, such as "records/biology/cod.csv"
    notes: list[str] = field(default_factory=list)  # what was assumed, changed or left out
