"""A simulated Lake Erie: five stocks, and the records that the agencies would keep of them."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import polars as pl

from assessment.simulation.lake.early_years import annual_records
from assessment.simulation.lake.fisheries import Records, charters, creel, landings, takes_of
from assessment.simulation.lake.stocks import STOCKS, WALLEYE
from assessment.simulation.lake.surveys import ohio_survey, partnership_survey, trawl_survey
from assessment.simulation.lake.truth import Truth, simulate_truth

_CHARTER_SHARE = 0.12  # of Ohio's sport harvest of walleye


@dataclass(frozen=True)
class Lake:
    """The simulated stocks' true histories, and the records that sample them."""

    truths: dict[str, Truth]  # by stock
    records: dict[tuple[str, str], pl.DataFrame]  # by table, and then program or stock


def simulate_lake(seed: int) -> Lake:
    """Walleye and four perch stocks, with every program's records. One seed always gives one lake."""
    random = np.random.default_rng(seed)
    truths = {stock.name: simulate_truth(random, stock) for stock in STOCKS}
    sources = [("program", *each) for each in _programs(random, truths).items()]
    sources += [("stock", name, annual_records(random, truth)) for name, truth in truths.items()]
    records = {}
    for column, name, source in sources:
        parts = defaultdict(list)
        for table, rows in source:
            parts[table].append(rows)
        for table, frames in parts.items():
            rows = pl.concat(frames, how="diagonal_relaxed").select(pl.lit(name).alias(column), pl.all())
            records[table, name] = rows.with_row_index("fish_id", 1) if table == "fish" else rows
    return Lake(truths, records)


def _programs(random: np.random.Generator, truths: dict[str, Truth]) -> dict[str, Records]:
    every = list(truths.values())
    ohio = takes_of(every, "ohio_sport")
    chartered = [take.part(_CHARTER_SHARE) for take in ohio if take.species == WALLEYE]
    private = [take.part(1 - _CHARTER_SHARE * (take.species == WALLEYE)) for take in ohio]
    return {
        "ontario_commercial": landings(random, takes_of(every, "ontario_commercial"), "gillnet"),
        "ohio_trapnet": landings(random, takes_of(every, "ohio_trapnet"), "trapnet"),
        "new_york_trapnet": landings(random, takes_of(every, "new_york_trapnet"), "trapnet"),
        "ohio_creel": creel(random, private, "access"),
        "ohio_charter": charters(random, chartered),
        "michigan_creel": creel(random, takes_of(every, "michigan_sport"), "roving"),
        "new_york_creel": creel(random, takes_of(every, "new_york_sport"), "roving"),
        "ontario_partnership": partnership_survey(random, every),
        "ohio_gillnet": ohio_survey(random, truths["walleye"]),
        "interagency_trawl": trawl_survey(random, every),
    }
