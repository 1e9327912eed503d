"""Print the ranks and measures of two studies beside the published ones, from a project that has both."""

import argparse
from pathlib import Path

import duckdb

BERGER_MEASURES = {
    "harvest": "Harvest",
    "harvest_cv": "Its CV",
    "years_below_15m": "N < 15M",
    "years_below_20pct_unfished": "Eggs < 20%",
    "abundance": "N",
    "abundance_cv": "Its CV",
    "sport_cpe": "Sport CPE",
    "mean_age": "Age",
    "yield_kg": "Yield",
}
# Berger (2011), table 4.6: a digit for each of those measures.
BERGER_RANKS = {
    "set_1_annual": {
        "annual_fb": "231133342",
        "annual_fb_20": "342242133",
        "annual_fb_3ma": "423324424",
        "annual_cc": "114411211",
    },
    "set_1_index": {
        "index_fb": "341123323",
        "index_fb_20": "422211214",
        "index_fb_3ma": "233334442",
        "index_cc": "114442131",
    },
    "set_2_annual": {
        "annual_fb": "352232233",
        "annual_f01": "511111115",
        "annual_f03": "423323324",
        "annual_f05": "234454442",
        "annual_f07": "145545551",
    },
    "set_2_triennial": {
        "triennial_fb_cf": "352232224",
        "triennial_f01": "511111115",
        "triennial_f03": "423323333",
        "triennial_f05": "244454442",
        "triennial_f07": "135545551",
    },
}
OPTIONS = ["no_fishing", *(f"option_{number}" for number in range(1, 6))]
# Wright and others (2005), model versions 6.6 and 6.8. The second left out option 1.
DECISION_ANALYSIS = {
    "abundance": ("60.8 48.6 46.3 46.1 48.0 47.4", "51.5 - 42.1 41.9 43.0 42.6"),
    "abundance_4_plus": ("33.7 16.9 14.9 14.8 16.2 15.8", "29.1 - 14.1 14.1 15.2 14.8"),
    "years_below_15m": ("0 0.9 1.2 1.3 0.7 1.0", "0 - 1.3 1.4 0.8 1.1"),
    "spells_below_15m": ("0 3.7 2.9 2.7 3.2 4.0", "2.9 - 1.7 2.0 2.8 3.5"),
    "in_spells_below_15m": (),
    "years_below_25m": ("2.7 13.4 16.9 16.8 13.8 15.3", "8.6 - 20.2 20.1 17.8 18.0"),
    "spells_below_25m": ("7.8 12.1 11.9 12.5 11.5 11.5", "15.5 - 14.0 14.1 13.7 14.2"),
    "in_spells_below_25m": (),
    "harvest": ("0 8.3 9.7 9.7 9.4 9.4", "0 - 8.3 8.3 7.8 8.0"),
}


def print_table(header: list[str], rows: list[list[str]]) -> None:
    for cells in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(cells)} |")
    print()


def berger(database: duckdb.DuckDBPyConnection) -> None:
    query = (
        "select rank_set, procedure, measure, rank, certainty from published.mse_ranks where study = 'berger'"
    )
    ours = {row[:3]: row[3:] for row in database.sql(query).fetchall()}
    rows = []
    gaps: dict[str, list[int]] = {}
    for rank_set, procedures in BERGER_RANKS.items():
        for procedure, his in procedures.items():
            found = [ours[rank_set, procedure, measure] for measure in BERGER_MEASURES]
            cells = [
                f"{rank}{'?' * (sure < 0.9)} ({other})"
                for (rank, sure), other in zip(found, his, strict=True)
            ]
            rows.append([rank_set[4], f"`{procedure}`", *cells])
            gaps.setdefault(rank_set[4], []).extend(
                abs(rank - int(other)) for (rank, _), other in zip(found, his, strict=True)
            )
    print_table(["Set", "Procedure", *BERGER_MEASURES.values()], rows)
    for name, own in gaps.items():
        near = sum(gap < 2 for gap in own)
        print(f"Set {name}: {own.count(0)} of {len(own)} ranks agree, and {near} are within one.")


def decision_analysis(database: duckdb.DuckDBPyConnection) -> None:
    query = (
        "select procedure, measure, value, value_se from published.mse_measures "
        "where study = 'decision-analysis'"
    )
    ours = {row[:2]: row[2:] for row in database.sql(query).fetchall()}
    rows = []
    for measure, theirs in DECISION_ANALYSIS.items():
        scale, found = 1 if "below" in measure else 1e6, [ours[option, measure] for option in OPTIONS]
        cells = ["-" if se is None else f"{value / scale:.1f} ± {se / scale:.1f}" for value, se in found]
        rows.append([f"`{measure}`", "percid", *cells])
        rows += [
            ["", version, *values.split()] for version, values in zip(("6.6", "6.8"), theirs, strict=False)
        ]
    print_table(["Measure", "Model", "No fishing", *(f"Option {number}" for number in range(1, 6))], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    with duckdb.connect(parser.parse_args().folder / "published" / "percid.duckdb", read_only=True) as opened:
        berger(opened)
        decision_analysis(opened)
