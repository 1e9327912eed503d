"""Rules that hold a series' totals against its own ages, and against the year before."""

from collections.abc import Iterator, Sequence

import numpy as np

from quality.findings import spans
from quality.rule import Rule
from quality.rules.series_arrays import Fault, SeriesArrays, figure

AGES_EXCEED_TOTAL = Rule(
    "ages_exceed_total",
    "error",
    "used as it is",
    "A fleet's catch at age adds up to far more than its total.",
)
"""The ages come to over {FAR_MORE:g} times the total in any year, or steadily to over {OTHER_UNIT:g}
times. Ages that sum to 1 or 100 are proportions, and are not judged."""
TOTAL_EXCEEDS_AGES = Rule(
    "total_exceeds_ages",
    "error",
    "used as it is",
    "A fleet's totals are a steady multiple of its catch at age, as they would be in a smaller unit.",
)
"""The multiple is about that of pounds to kg, or this fleet's catch is {DWARFS} times that of all the
others. Ages may be only a sample of the catch, so a larger total is no fault in itself."""
TOTAL_UNLIKE_AGES = Rule(
    "total_unlike_ages",
    "warning",
    "used as it is",
    "A series' ages keep step with its totals, but not in these years.",
)
"""The ratio of ages to total is a factor of {OUT_OF_STEP:g} from its steady level."""
REPEATED_YEAR = Rule(
    "repeated_year", "warning", "used as it is", "A year's total or ages are those of the year before."
)
"""They agree to the last of four or more digits, in a series that usually changes."""
TOTAL_RULES = (AGES_EXCEED_TOTAL, TOTAL_EXCEEDS_AGES, TOTAL_UNLIKE_AGES, REPEATED_YEAR)

FAR_MORE = 3.0  # in any one year; real sums of products differ by up to 1.6
OTHER_UNIT = 1.9  # year after year; a kilogram is 2.2 pounds
OUT_OF_STEP = 1.5
STEADY = 0.1  # the median distance of a log ratio from its own median
DWARFS = 20  # a fleet's catch, against that of all the others
MIN_YEARS = 3


def total_faults(all_series: Sequence[SeriesArrays]) -> Iterator[Fault]:
    fleets = [series for series in all_series if series.requirements.kind == "fleet"]
    for series in all_series:
        ratio = _ages_over_total(series)
        errors = list(_contradictions(series, ratio, fleets)) if series.requirements.kind == "fleet" else []
        yield from errors or _out_of_step(series, ratio)
        yield from repeated_years(series, series.total[:, None], "total")


def _ages_over_total(series: SeriesArrays) -> np.ndarray:
    """(T,) or NaN, as where the ages are proportions or percentages and so say nothing of the total."""
    aged, requirements = series.aged, series.requirements
    are_shares = np.isclose(aged, 1, rtol=0.03) | np.isclose(aged, 100, rtol=0.03)
    are_whole = (
        ~np.isnan(series.at_age).any(axis=1) | series.blank_is_zero | requirements.total_of_recorded_ages
    )
    total = np.where(
        (series.total > 0) & ~are_shares & are_whole & requirements.fits_total, series.total, np.nan
    )
    return series.converted(aged, requirements.at_age_unit, requirements.total_unit) / total


def _steady_level(ratio: np.ndarray) -> float | None:
    logs = np.log(ratio[np.isfinite(ratio)])
    if len(logs) < MIN_YEARS or np.median(np.abs(logs - np.median(logs))) > STEADY:
        return None
    return float(np.exp(np.median(logs)))


def _contradictions(
    fleet: SeriesArrays, ratio: np.ndarray, fleets: Sequence[SeriesArrays]
) -> Iterator[Fault]:
    """Ages may be a sample of the catch, or in thousands, so a total above them is no fault in itself."""
    known, level, unit = np.isfinite(ratio), _steady_level(ratio), fleet.requirements.total_unit

    def fault(rule: Rule, run: np.ndarray, what: str, factor: float, causes: str) -> Fault:
        when = "every year" if len(run) == known.sum() > 1 else spans(fleet.years[run])
        message = (
            f"{{series}}: in {when}, {what.format(figure(factor, 2))}. {causes} Give the totals in {unit} "
            f"and the ages in {fleet.requirements.at_age_unit}, or set their `unit` in the stock file"
        )
        # At the latest year, so that the waiver of an old one never covers a new one.
        return Fault(rule, fleet.name, int(fleet.years[run[-1]]), message)

    if len(run := np.flatnonzero(ratio > (OTHER_UNIT if level and level > OTHER_UNIT else FAR_MORE))):
        factor = float(np.median(ratio[run]))
        causes = (
            "Are the totals in thousands or tonnes?" if factor > 100 else "Is a unit, digit or year wrong?"
        )
        yield fault(AGES_EXCEED_TOTAL, run, "the ages add up to {} times the total", factor, causes)
    if level and level < 1 / OTHER_UNIT and _is_in_smaller_unit(fleet, level, fleets):
        run, causes = np.flatnonzero(known), "Are the totals in pounds, or in another unit?"
        yield fault(TOTAL_EXCEEDS_AGES, run, "the total is {} times the sum of the ages", 1 / level, causes)


def _is_in_smaller_unit(fleet: SeriesArrays, level: float, fleets: Sequence[SeriesArrays]) -> bool:
    if level > 0.2 or 1 / 2.5 < level * 1000 < 1 / OTHER_UNIT:  # pounds, beside ages in fish or in thousands
        return bool(np.nanmedian(fleet.aged) > 2000 or level < 0.2)  # a small catch may be half sampled
    others = [each for each in fleets if each is not fleet]
    if not any(0.5 < (_steady_level(_ages_over_total(each)) or 0) < 2 for each in others):
        return False
    rest = np.nansum([each.catch(fleet.requirements.total_unit) for each in others], axis=0)
    both = (rest > 0) & (fleet.total > 0)
    return bool(both.any() and np.median(fleet.total[both] / rest[both]) > DWARFS)


def _out_of_step(series: SeriesArrays, ratio: np.ndarray) -> Iterator[Fault]:
    if (level := _steady_level(ratio)) is None:
        return
    apart = np.abs(np.log(ratio / level)) > np.log(OUT_OF_STEP)
    if apart.any():
        last = np.flatnonzero(apart)[-1]
        total = series.total[last]
        message = (
            f"{{series}}: the ages keep step with the total, except in {spans(series.years[apart])}. "
            f"In {series.years[last]} they suggest {figure(total * ratio[last] / level)}, and the total is "
            f"{figure(total)}; check both"
        )
        yield Fault(TOTAL_UNLIKE_AGES, series.name, int(series.years[last]), message)


def repeated_years(series: SeriesArrays, values: np.ndarray, what: str) -> Iterator[Fault]:
    """`values` is (T, any). Figures of few digits agree by chance, and some series never change."""
    values = np.nan_to_num(values)
    digits = np.array(
        [sum(len(f"{value:.9e}"[:11].replace(".", "").rstrip("0")) for value in row) for row in values]
    )
    telling = (digits >= 4) & ((values > 0).sum(axis=1) >= min(2, values.shape[1]))
    repeats = np.append(False, (values[1:] == values[:-1]).all(axis=1)) & telling
    if 0 < repeats.sum() <= telling.sum() / 2:
        message = (
            f"{{series}}: {spans(series.years[repeats])} has the same {what} as the year before, to the last "
            "digit. If those rows were pasted, put in the year's own, or leave the cells blank"
        )
        yield Fault(REPEATED_YEAR, series.name, int(series.years[repeats][-1]), message)
