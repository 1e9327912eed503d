"""A stock file and its annual records, as an importer of another model's files puts them together."""

import argparse
import json
import re
import textwrap
import tomllib
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from pydantic import ValidationError

from assessment.arrays import Flags, Floats, Integers
from assessment.records import AnnualRecords
from assessment.settings.stock import StockSettings
from assessment.units import KG_PER_POUND
from pipelines.errors import SettingsError
from warehouse.schema import Table
from warehouse.tables.annual import ANNUAL_AT_AGE, ANNUAL_TOTALS, BIOLOGY

FISH = {"fish": 1.0, "thousands": 1e3, "millions": 1e6}
KILOGRAMS = {"g": 1e-3, "lb": KG_PER_POUND, "kg": 1.0, "t": 1e3}
TABLES = (ANNUAL_TOTALS, ANNUAL_AT_AGE, BIOLOGY)
WIDTH = 110


def add_unit_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--numbers", choices=FISH, help="the unit of numbers of fish (default: thousands)")
    parser.add_argument("--weights", choices=KILOGRAMS, help="the unit of one fish's weight (default: kg)")


@dataclass(frozen=True)
class Units:
    """As the user gave them. A total weight is in the product of the two, so tonnes by default."""

    numbers: str | None = None
    weights: str | None = None

    @property
    def fish(self) -> float:
        return FISH[self.numbers or "thousands"]

    @property
    def kg(self) -> float:
        return KILOGRAMS[self.weights or "kg"]

    def statement(self) -> str:
        return (
            f"Numbers were taken to be in {self.numbers or 'thousands'}, and weights at age in "
            f"{self.weights or 'kg'}; the project has them in fish and kg. The input does not fix its units: "
            "if these are wrong, so is the advice. Import again with --numbers or --weights."
        )


def plain_name(text: str, taken: Iterable[str] = ()) -> str:
    """A name that needs no quotes in TOML, CSV or a path, and is not yet taken."""
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    base = re.sub("[^a-z0-9]+", "_", letters)[:60].strip("_") or "unnamed"
    base = f"series_{base}" if base in ("na", "nan", "null", "none", "n_a") else base  # these read as blanks
    name, number, taken = base, 1, set(taken)
    while name in taken:
        number += 1
        name = f"{base}_{number}"
    return name


def as_toml(value: Any) -> str:
    """One value on one line. A table's entries that are None are left out."""
    if isinstance(value, dict):
        entries = ", ".join(f"{key} = {as_toml(each)}" for key, each in value.items() if each is not None)
        return f"{{ {entries} }}" if entries else "{}"
    if isinstance(value, list | tuple | np.ndarray):
        return f"[{', '.join(map(as_toml, value))}]"
    if isinstance(value, bool | str):
        return json.dumps(value, ensure_ascii=False)
    return f"{value:.10g}"


def toml_section(header: str, comment: str, entries: dict[str, Any]) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in comment)
    lines = textwrap.wrap(printable, WIDTH, initial_indent="# ", subsequent_indent="# ")
    lines += [header] if header else []
    for key, value in entries.items():
        if value is None:
            continue
        line = f"{key} = {as_toml(value)}"
        if len(line) > WIDTH and isinstance(value, list) and any(isinstance(each, dict) for each in value):
            line = f"{key} = [\n" + "".join(f"  {as_toml(each)},\n" for each in value) + "]"
        lines.append(line)
    return "\n".join(lines) + "\n"


@dataclass
class Draft:
    source: Path
    stock: str
    years: Integers
    ages: Integers
    units: Units
    sections: list[str] = field(default_factory=list)
    rows: dict[str, list[pl.DataFrame]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    weighs_eggs: bool = False  # spawning_weight_kg holds a fecundity

    def section(self, header: str, comment: str = "", **entries: Any) -> None:
        self.sections.append(toml_section(header and f"[{header}]", comment, entries))

    def add_selective_series(self, header: str, comment: str, selectivity: dict, **entries: Any) -> None:
        """A selectivity too long for one line becomes a table of its own."""
        is_short = len(f"selectivity = {as_toml(selectivity)}") <= WIDTH
        self.section(header, comment, **entries, selectivity=selectivity if is_short else None)
        if not is_short:
            self.section(f"{header}.selectivity", **selectivity)

    def add_example_rule(self) -> None:
        self.section(
            "harvest",
            "AN EXAMPLE, not this stock's adopted rule: F40%, the F that leaves 40% of unfished spawning "
            "biomass per recruit. Replace it before anyone uses the advice.",
            unit="kg",
            rule={"form": "spr", "fraction": 0.4},
        )
        self.notes.append(f"The harvest rule in stocks/{self.stock}.toml, F40%, is only an example.")

    def add_totals(self, series: str, kept: Flags, **columns: Floats | None) -> None:
        """Here and at age, arrays begin with the first year, and a survey's may run past the last."""
        self._add(ANNUAL_TOTALS, kept, {"series": series}, {"year": self._years_of(kept), **columns})

    def add_at_age(self, series: str, **columns: Floats | None) -> None:
        """Arrays (years, ages), with NaN for a blank. A row that is all blanks is left out."""
        given = [~np.isnan(values) for values in columns.values() if values is not None]
        if given:
            kept = np.any(given, axis=0)
            self._add(ANNUAL_AT_AGE, kept, {"series": series}, self._grid(kept) | columns)

    def filled(self, what: str, values: Floats, stand_ins: Iterable[Floats] = ()) -> Floats:
        """A table (years, ages) with no NaN, and a note if it had any."""
        if not (missing := np.isnan(values)).any():
            return values
        year, age = np.argwhere(missing)[0]
        self.notes.append(
            f"Missing {what} ({missing.sum()} of {missing.size}, from age {self.ages[age]} in "
            f"{self.years[year]}): each takes the nearest year's value, or else another table's."
        )
        return self._nearest(what, values, stand_ins)

    def _nearest(self, what: str, values: Floats, stand_ins: Iterable[Floats]) -> Floats:
        filled, tables = values.copy(), [values, *stand_ins]
        for year, age in np.argwhere(np.isnan(values)):
            table = next((each for each in tables if not np.isnan(each[:, age]).all()), None)
            if table is None:
                raise SettingsError(f"{self.source} has no {what} at age {self.ages[age]}. Give one.")
            known = np.flatnonzero(~np.isnan(table[:, age]))
            filled[year, age] = table[known[np.abs(known - year).argmin()], age]
        return filled

    def add_biology(self, weight_kg: Floats, stand_ins: list[Floats], **columns: Floats | None) -> None:
        """A stock's weight must be above 0, so a zero takes the nearest year's, or else a stand-in's."""
        own, *others = (np.where(table > 0, table, np.nan) for table in (weight_kg, *stand_ins))
        filled = self._nearest("weight above 0", own, others)
        if zeros := np.isnan(own).sum():
            self.notes.append(
                f"Where the stock's weight is 0 or missing ({zeros} of {filled.size}), biology.weight_kg has "
                "the nearest year's or another table's. That changes total biomass, but not SSB or the fit."
            )
        self._add(
            BIOLOGY, np.ones(filled.shape, bool), {}, self._grid(filled) | {"weight_kg": filled} | columns
        )

    def _years_of(self, rows: np.ndarray) -> Integers:
        return self.years[0] + np.arange(len(rows))

    def _grid(self, rows: np.ndarray) -> dict[str, Any]:
        return {"year": self._years_of(rows)[:, None], "age": self.ages}

    def _add(self, table: Table, kept: Flags, labels: dict[str, str], columns: dict[str, Any]) -> None:
        frame = pl.DataFrame(
            {
                name: np.broadcast_to(values, kept.shape)[kept]
                for name, values in columns.items()
                if values is not None
            }
        )
        named = (pl.lit(text).alias(name) for name, text in ({"stock": self.stock} | labels).items())
        frame = frame.fill_nan(None).with_columns(pl.col(pl.Float64).round_sig_figs(12))
        self.rows.setdefault(table.name, []).append(frame.select(*named, pl.all()))

    def frame(self, table: Table) -> pl.DataFrame:
        if table is ANNUAL_TOTALS and table.name not in self.rows:  # every series is fitted at age
            return pl.DataFrame(schema={"series": pl.String, "year": pl.Int64, "total": pl.Float64})
        if table.name not in self.rows:
            raise SettingsError(f"{self.source} fits no ages, which a catch-at-age model needs.")
        return pl.concat(self.rows[table.name], how="diagonal_relaxed")

    def records(self) -> AnnualRecords:
        return AnnualRecords(*map(self.frame, TABLES))

    def stock_file(self) -> str:
        return "\n".join(self.sections)

    def settings(self) -> StockSettings:
        try:
            return StockSettings.model_validate(tomllib.loads(self.stock_file()))
        except ValidationError as error:
            fault = error.errors()[0]
            cause = ": ".join(filter(None, (".".join(map(str, fault["loc"])), fault["msg"])))
            raise SettingsError(f"{self.source} gives a model that percid cannot hold. {cause}") from None
