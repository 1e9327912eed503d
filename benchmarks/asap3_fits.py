"""Time the fit of each ASAP3 file, and compare it with ASAP3's results. See docs/evidence/agreement.md."""

import argparse
import time
from pathlib import Path

import numpy as np
import polars as pl

from assessment.catch_at_age.fit import fit_stock
from assessment.catch_at_age.tables import fit_tables
from pipelines.importing.asap3 import translate
from pipelines.importing.draft import Units

COMPARED = {  # percid's column: ASAP3's, and its unit
    "ssb_kg": ("ssb", 1000),
    "f_mean": ("f_report", 1),
    "recruits": ("recruits", 1000),
    "ssb_kg_se": ("ssb_sd", 1000),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds NAME/input.dat, and ASAP3's NAME/expected.csv")
    parser.add_argument("--repeats", type=int, default=7, help="fits of each stock; the quickest counts")
    arguments = parser.parse_args()
    print("Processor seconds for a cold fit with standard errors, and the largest difference in any year")
    print(f"{'stock':18}{'parameters':>11}{'seconds':>9}", *(f"{name:>10}" for name in COMPARED))
    for path in sorted(arguments.folder.glob("*/input.dat")):
        draft, seconds = translate(path, None, Units()), []
        settings, records = draft.settings(), draft.records()
        for _ in range(max(arguments.repeats, 1) + 1):  # the first may compile
            began = time.thread_time()
            fit = fit_stock(settings, records)
            seconds.append(time.thread_time() - began)
        ours, theirs = fit_tables(fit)["stock_summary"], pl.read_csv(path.with_name("expected.csv"))
        gaps = [
            np.abs((ours[name] / theirs[other].cast(float) / unit).to_numpy() - 1).max()
            for name, (other, unit) in COMPARED.items()
        ]
        shown = (f"{'' if np.isnan(gap) else f'{gap:.3%}':>10}" for gap in gaps)
        print(f"{draft.stock:18}{len(fit.model.start):11}{min(seconds[1:]):9.3f}", *shown)


if __name__ == "__main__":
    main()
