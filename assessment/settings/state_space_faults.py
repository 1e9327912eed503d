"""Names each setting that the state-space model would ignore, and each group of ages that does not fit."""

from collections.abc import Iterator
from typing import Any

from assessment.settings.growth_refusals import changed_keys
from assessment.settings.state_space import REFUSED, group_faults, groups_of

_SERIES = {"records", "label", "leave_out", "ages", "plus_group", "sd_by_age", "correlation_by_age"}
# A setting that is not here is refused, so a new one is never lost.
HONOURED = {
    "stock": {
        *(
            "name",
            "species",
            "pounds",
            "first_year",
            "last_year",
            "ages",
            "natural_mortality",
            "spawning_time",
        ),
        *(
            "fill_biology",
            "biology_records",
            "reported_f",
            "state_space",
            "fleets",
            "surveys",
            "fit",
            "harvest",
        ),
        "posterior",  # refused in its own words
    },
    "natural_mortality": {"value", "by_age", "from_biology", "factor"},
    "reported_f": {"ages"},
    "fit": {"method"},
    "fleets": {*_SERIES, "unrecorded_years", "catch_scaling"},
    "surveys": {
        *_SERIES,
        *(
            "total",
            "at_age",
            "index_of",
            "timing",
            "years_after_catch",
            "catchability_by_age",
            "power_by_age",
        ),
    },
}


def state_space_faults(stock: Any) -> Iterator[str]:
    """The faults of a `StockSettings` that has `[state_space]`."""
    tables = [("stock", "", stock)]
    tables += [(key, f"{key}.", getattr(stock, key)) for key in ("natural_mortality", "reported_f", "fit")]
    for kind in ("fleets", "surveys"):
        tables += [(kind, f"{kind}.{name}.", series) for name, series in getattr(stock, kind).items()]
    for kind, prefix, table in tables:
        for key, _ in changed_keys(table) if table else ():
            if key not in HONOURED[kind]:
                yield f"{prefix}{key}: {REFUSED} cannot use this setting"
    if stock.posterior:
        yield f"posterior: {REFUSED} has no posterior sampler; its standard errors are the delta method's"
    if "method" in stock.fit.model_fields_set and stock.fit.method != "marginal":
        yield f"fit.method: {REFUSED} is always fitted by marginal likelihood"
    if len(stock.fleets) != 1:
        yield f"fleets: {REFUSED} has one fleet, which holds the whole catch"
    if stock.harvest and not stock.state_space.plus_group:
        yield "state_space.plus_group: the harvest rules need the oldest age to be a plus group"
    yield from _process_faults(stock)
    yield from _series_faults(stock)


def _process_faults(stock: Any) -> Iterator[str]:
    model, ages = stock.state_space, range(stock.ages[0], stock.ages[1] + 1)
    states, sds = groups_of(model.f_by_age, ages), groups_of(model.f_sd_by_age, ages)
    fished = [age for _, members in states for age in members]
    yield from group_faults("state_space.f_by_age", states, ages)
    if not fished or any(name for name, _ in states):
        yield "state_space.f_by_age needs at least one group of ages, and takes no names"
    yield from group_faults("state_space.f_sd_by_age", sds, ages)
    for _, members in states:
        if not any(set(members) <= set(shared) for _, shared in sds):
            yield f"state_space.f_sd_by_age: one group must hold the ages that share an F with {members[0]}"
    if model.numbers_sd_by_age is not None:
        groups = groups_of(model.numbers_sd_by_age, ages)
        yield from group_faults("state_space.numbers_sd_by_age", groups, ages, must_cover=True)
    first, last = stock.reported_f.ages if stock.reported_f else stock.ages
    if not any(first <= age <= last for age in fished):
        yield "reported_f.ages: none of them is fished"
    for name, fleet in stock.fleets.items():
        if fleet.plus_group and stock.ages_of(name)[1] < ages[-1]:
            yield f"fleets.{name}: {REFUSED} cannot pool the catch below the stock's oldest age"
        for year in sorted({year for each in fleet.catch_scaling for year in each.years}):
            groups = [(each.name, each.among(ages)) for each in fleet.catch_scaling if year in each.years]
            yield from group_faults(f"fleets.{name}.catch_scaling in {year}", groups, ages)


def _series_faults(stock: Any) -> Iterator[str]:
    for name, series in (*stock.fleets.items(), *stock.surveys.items()):
        first, last = stock.ages_of(name)
        ages = range(first, first + 1 if series.total else last + 1)
        for key in ("sd_by_age", "catchability_by_age", "power_by_age", "correlation_by_age"):
            among = ages[:-1] if key == "correlation_by_age" else ages
            groups = groups_of(getattr(series, key, ()), among)
            must_cover = key == "sd_by_age" or (key == "correlation_by_age" and bool(groups))
            yield from group_faults(f"{name}.{key}", groups, among, must_cover)
