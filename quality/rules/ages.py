"""Rules for a series' ages: those that it lacks, its plus group, and its year classes."""

from collections.abc import Iterator, Sequence

import numpy as np

from quality.findings import spans
from quality.rule import Rule
from quality.rules.series_arrays import Fault, SeriesArrays
from quality.rules.totals import REPEATED_YEAR, repeated_years

MISSING_AGE = Rule(
    "missing_age",
    "warning",
    "used as it is",
    "Some years lack an age, or have no older fish where others do.",
)
FOLDED_AGES = Rule(
    "folded_ages",
    "error",
    "used as it is",
    "A series' fish stop at an age where they are plentiful, or a heading such as 6+ is not its plus group.",
)
"""The finding gives the `plus_groups` or `ages` to put in the stock file."""
SHIFTED_COHORTS = Rule(
    "shifted_cohorts",
    "warning",
    "used as it is",
    "A series shows strong and weak year classes one year from where the other series do.",
)
"""It takes {MIN_COHORTS} year classes in common, and only the clearest case is named."""
AGE_RULES = (MISSING_AGE, FOLDED_AGES, SHIFTED_COHORTS, REPEATED_YEAR)

# The shares of older fish that a run of years should have had, summed. A sample of 100 seldom misses 0.15.
LOST_SHARE = 0.15
COMMON_SHARE = 0.03
SURE_SHIFT = 6.0  # Fisher's z. Real series reach 4.7; a true shift of 40 well-aged years gives over 10
MIN_COHORTS = 10


def age_faults(all_series: Sequence[SeriesArrays]) -> Iterator[Fault]:
    for series in all_series:
        expected = series.ages <= _plus_ages(series)[:, None]
        for rule, run, age in _folds(series):
            expected[run] &= series.ages <= age
            yield Fault(rule, series.name, int(series.years[run[0]]), _fold_message(series, run, age))
        yield from _unwanted_plus_group(series)
        yield from _gaps(series, expected)
        yield from repeated_years(series, series.at_age, "ages")
    yield from _shifted_cohorts(all_series)


def _plus_ages(series: SeriesArrays) -> np.ndarray:
    """(T,) each year's last age, as the stock file has it."""
    own = dict(series.requirements.plus_ages)
    return np.array([own.get(year, series.ages[-1]) for year in series.years.tolist()])


def _gaps(series: SeriesArrays, expected: np.ndarray) -> Iterator[Fault]:
    gaps = expected & np.isnan(series.at_age) & np.isfinite(series.aged)[:, None]
    if gaps.any() and not series.requirements.missing_ages_unknown:
        years, ages = series.years[gaps.any(axis=1)], series.ages[gaps.any(axis=0)]
        effect = "; the fit goes without"
        if series.blank_is_zero:
            effect = (
                ", which is taken as no fish. Write 0 only if none were caught. Otherwise check that the "
                'ages are numbered as in the stock file, or set at_age.missing_ages = "unknown"'
            )
        message = f"{{series}}: no value at age {spans(ages)} in {spans(years)}{effect}"
        yield Fault(MISSING_AGE, series.name, int(years[0]), message)


def _folds(series: SeriesArrays) -> Iterator[tuple[Rule, np.ndarray, int]]:
    """Runs of years, and the age at which their fish stop."""
    if series.requirements.oldest_age is not None:
        return
    aged, plus_ages = np.isfinite(series.aged), _plus_ages(series)
    taken = np.zeros(len(aged), bool)
    for at, age in enumerate(series.ages[:-1].tolist()):
        has_older, open_years = (series.at_age[:, at + 1 :] > 0).any(axis=1), aged & (plus_ages > age)
        for run in _runs(~has_older & ~taken, open_years):
            is_headed = (series.headed_plus[run] == age).any()
            if rule := FOLDED_AGES if is_headed else _judge_fold(series, run, at, open_years & has_older):
                taken[run] = True
                yield rule, run, age


def _unwanted_plus_group(series: SeriesArrays) -> Iterator[Fault]:
    """A heading such as 7+ holds older fish, which a series with no plus group would take for that age."""
    headed = np.flatnonzero(np.isfinite(series.headed_plus))
    if series.requirements.oldest_age is not None and len(headed):
        age = int(series.headed_plus[headed[0]])
        message = (
            f"{{series}}: its heading makes age {age} a plus group, but the stock file has "
            f"plus_group = false. Remove that and end its `ages` at {age}, or end them at {age - 1}"
        )
        yield Fault(FOLDED_AGES, series.name, int(series.years[headed[0]]), message)


def _runs(chosen: np.ndarray, among: np.ndarray) -> list[np.ndarray]:
    """The places that are `chosen`, split wherever one `among` them is not."""
    places = np.flatnonzero(among)
    parts = np.split(places, np.flatnonzero(np.diff(chosen[places].astype(int))) + 1)
    return [part for part in parts if len(part) and chosen[part[0]]]


def _judge_fold(series: SeriesArrays, run: np.ndarray, at: int, whole: np.ndarray) -> Rule | None:
    """The run's fish stop at the age in place `at`; those of the `whole` years go on.

    In a stock that has lost its old fish the last age seen is scarce, so few older ones are expected.
    """
    shares = np.nan_to_num(series.at_age / series.aged[:, None])
    last_share = shares[run, at]
    if (last_share > 0).mean() <= 0.5:
        return None
    gaps = np.isnan(series.at_age) & (series.ages <= _plus_ages(series)[:, None])
    writes_zeros = (series.at_age == 0).any()
    omits_zeros = not writes_zeros and np.delete(gaps, run, axis=0)[np.delete(series.aged, run) > 0].any()
    are_absent = series.blank_is_zero and gaps[run, at + 1].all() and not omits_zeros
    if whole.sum() < 3:  # no years to compare with
        return FOLDED_AGES if are_absent and last_share.mean() > COMMON_SHARE else None
    usual, older = shares[whole, at], shares[whole, at + 1 :].sum(axis=1)
    # The older fish would be those that had reached the last age a year before.
    reached = np.where(series.aged[run - 1] > 0, shares[run - 1, at:].sum(axis=1), last_share)
    lost = np.minimum(reached, last_share).sum() * older.sum() / (usual + older).sum()
    if are_absent:
        return FOLDED_AGES if lost > (COMMON_SHARE if writes_zeros else LOST_SHARE) else None
    # Written zeros may be real, and a blank that is no zero does no harm, unless the last age holds the fish.
    is_piled_up = last_share.mean() > usual.mean() + older.mean() / 4
    if not is_piled_up or lost <= 2 * LOST_SHARE or np.quantile(older, 0.25) < COMMON_SHARE:
        return None
    is_current = not np.isfinite(series.aged[run[-1] + 1 :]).any()
    return FOLDED_AGES if is_current and len(run) >= 3 else MISSING_AGE


def _fold_message(series: SeriesArrays, run: np.ndarray, age: int) -> str:
    years = series.years[run]
    if len(run) == np.isfinite(series.aged).sum():
        when, setting = "any year", f"ages = [{series.ages[0]}, {age}]"
    else:
        changes = [(years[0], age)]
        if np.isfinite(series.aged[run[-1] + 1 :]).any():
            changes.append((years[-1] + 1, series.ages[-1]))
        listed = ", ".join(f"{{ year = {year}, age = {own} }}" for year, own in changes)
        when, setting = spans(range(years[0], years[-1] + 1)), f"plus_groups = [{listed}]"
    return (
        f"{{series}}: no fish older than {age} in {when}. If age "
        f"{age} is a plus group there, say so for each series in the stock file: {setting}. If not, add the "
        "older ages, or waive this if there were truly none"
    )


def _year_class_steps(series: SeriesArrays, first: int, count: int) -> np.ndarray:
    """How much stronger each year class from `first` on is than the one before, as a logarithm."""
    if series.requirements.kind == "recruit_survey":
        values, ages = series.total[:, None], series.ages[:1]
    else:
        young = series.ages < _plus_ages(series).min()
        values, ages = (series.at_age / series.aged[:, None])[:, young], series.ages[young]
    steps = np.diff(np.log(np.where(values > 0, values, np.nan)), axis=0)
    known = np.isfinite(steps)
    classes = (series.years[1:, None] - ages - first)[known]
    sums, counts = np.bincount(classes, steps[known], count), np.bincount(classes, minlength=count)
    return np.divide(sums, counts, out=np.full(count, np.nan), where=counts > 0)


def _agreement(one: np.ndarray, other: np.ndarray) -> float:
    """Fisher's z of their correlation, in standard errors."""
    both = np.isfinite(one + other)
    if both.sum() < MIN_COHORTS or not one[both].std() or not other[both].std():
        return 0.0
    return float(np.arctanh(0.999 * np.corrcoef(one[both], other[both])[0, 1]) * np.sqrt(both.sum() - 3))


def _shifted_cohorts(all_series: Sequence[SeriesArrays]) -> Iterator[Fault]:
    """Only the clearest case is named, since it draws the others' mean its own way."""
    if len(all_series) < 2:
        return
    years = all_series[0].years
    first = int(years[0]) - max(int(series.ages[-1]) for series in all_series)
    steps = np.array([_year_class_steps(each, first, int(years[-1]) - first + 2) for each in all_series])
    suspects = []
    for at in range(len(all_series)):
        others = np.delete(steps, at, axis=0)
        counts = np.isfinite(others).sum(axis=0)
        usual = np.nansum(others, axis=0) / np.where(counts > 0, counts, np.nan)
        if _agreement(steps[at], usual) < 1:
            suspects += [(_agreement(np.roll(steps[at], -shift), usual), at, shift) for shift in (-1, 1)]
    sureness, at, shift = max(suspects, default=(0.0, 0, 0))
    if sureness > SURE_SHIFT:
        series = all_series[at]
        peers = [each.name for each, own in zip(all_series, steps, strict=True) if np.isfinite(own).any()]
        peers.remove(series.name)
        message = (
            f"{{series}}: its strong and weak year classes come a year {'later' if shift > 0 else 'earlier'} "
            f"than those of {peers[0] if len(peers) == 1 else 'the other series'}. Check that years and "
            "ages are not off by one, and a recruit survey's `age` in the stock file"
        )
        recorded = np.isfinite(series.total if series.requirements.kind == "recruit_survey" else series.aged)
        yield Fault(SHIFTED_COHORTS, series.name, int(series.years[recorded][0]), message)
