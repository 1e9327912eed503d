"""Reads an ASAP3 input file. Shapes use Y years and A ages."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from assessment.arrays import Flags, Floats, Integers
from assessment.catch_at_age.data import MAX_YEARS
from assessment.settings.stock import MAX_AGES, MAX_SERIES
from pipelines.errors import SettingsError
from pipelines.importing.asap_contents import (
    BY_AGE,
    DOUBLE_LOGISTIC,
    LOGISTIC,
    AsapFile,
    Fleet,
    Index,
    Observed,
    Penalty,
    Population,
    Selectivity,
    SelectivityParameter,
)
from pipelines.importing.number_stream import HIGHEST_M, Faults, Field, NumberStream, read_lines

BIOMASS = 1
END_MARKER = -23456
MAX_TABLES = 1000
GROUPS = ("first_f", "f_steps", "recruits", "first_numbers", "first_q", "q_steps", "scale", "steepness")


def _cv(field: Field) -> Floats:
    return np.where(field.values > 0, field.values, 100.0)  # as ASAP reads them


def _switch(stream: NumberStream, name: str, *shape: int) -> Flags:
    return stream.take(name, *shape).whole(0, 1) == 1


def _penalties(stream: NumberStream, name: str, count: int = 1) -> list[Penalty]:
    weights, cvs = stream.take(f"lambda of {name}", count).within(), _cv(stream.take(f"CV of {name}", count))
    return [Penalty(*pair) for pair in zip(weights.tolist(), cvs.tolist(), strict=True)]


def _age_range(field: Field, number: int, ages: int) -> tuple[int, int]:
    """`field` holds each series' first age, then each one's last."""
    first = int(field.part(field.name, 0, number).whole(1, ages))
    return first, int(field.part(field.name, 1, number).whole(first, ages))


def _composition(table: Field, ages: tuple[int, int], counted: Flags) -> Floats:
    """Values (years, A), with zeros where ASAP reads none: outside `ages`, and in a year with no sum."""
    own = table.part(table.name, slice(ages[0] - 1, ages[1]))
    counted = (counted & (own.values.sum(axis=1) > 0))[:, None]
    own.refuse(counted & (own.values < 0), "is below 0, in a year whose other ages are fitted")
    values = np.zeros(table.values.shape)
    values[:, ages[0] - 1 : ages[1]] = np.where(counted, own.values, 0.0)
    return values


def _selectivity(rows: Field, name: str, form: int, used: bool) -> Selectivity:
    """`rows` is (A + 6, 4): starting value, phase, lambda and CV."""
    ages = len(rows.values) - 6
    own = {BY_AGE: slice(ages), LOGISTIC: slice(ages, ages + 2), DOUBLE_LOGISTIC: slice(ages + 2, None)}[form]
    start, phase, weight, cv = (rows.part(f"selectivity of {name}", own, column) for column in range(4))
    if used:
        start.within()
        weight.within()
        needs_logarithm = (form != BY_AGE) & (phase.values <= 0) | (phase.values > 0) & (weight.values > 0)
        start.refuse(needs_logarithm & (start.values == 0), "must be above 0 in a fixed curve or a penalty")
    columns = (start.values, phase.values > 0, weight.values, _cv(cv))
    return Selectivity(
        form,
        [
            SelectivityParameter(value, estimated, Penalty(*penalty))
            for value, estimated, *penalty in zip(*(column.tolist() for column in columns), strict=True)
        ],
    )


def _row(field: Field, number: int) -> Field:
    return replace(field, values=field.values[number], lines=field.lines[number])


def _names(lines: list[str], fleets: int, indices: int) -> list[str]:
    given = [line.strip()[2:].strip() for line in lines if line.lstrip().startswith("#$")]
    return given if len(given) == fleets + indices else [""] * (fleets + indices)


def _by_year(table: Field, years: Integers, ages: tuple[int, int], fits_ages: bool) -> Floats:
    """An index's rows (Y, A + 4), each placed by its own first column. Years with no value are zeros."""
    counted = np.flatnonzero(table.values[:, 1] > 0)
    year = table.part(f"{table.name}, year", counted, 0)
    places = year.whole(years[0], years[-1]) - years[0]
    year.refuse(np.diff(places, prepend=-1) <= 0, "must be later than the row before")
    sizes = table.part(table.name, counted, -1).values
    placed = np.zeros(table.values.shape)
    placed[places] = table.values[counted]
    placed[places, 2] = _cv(table.part(table.name, counted, 2))
    at_age = table.part(f"{table.name} at age", counted, slice(3, -1))
    placed[places, 3:-1] = _composition(at_age, ages, fits_ages & (sizes > 0))
    return placed


def read_asap(path: Path) -> AsapFile:
    faults = Faults()
    with faults.apart():
        asap = _read(path, faults)
    faults.stop_if_any()
    return asap


def _read(path: Path, faults: Faults) -> AsapFile:
    """One pass in the file's order, which interleaves the fleets', indices' and population's fields."""
    lines = read_lines(path)
    stream = NumberStream(path, list(enumerate(lines, 1)), faults)
    take = stream.take
    year_count = take("number of years").size(3, MAX_YEARS)
    years = int(take("first year").whole(1850, 2201 - year_count)) + np.arange(year_count)
    ages = take("number of ages").size(2, MAX_AGES)
    fleets = take("number of fleets").size(1, MAX_SERIES)
    blocks = take("number of selectivity blocks").size(1, MAX_TABLES)
    indices = take("number of indices").size(0, MAX_TABLES)
    grid = (year_count, ages)

    natural_mortality = take("natural mortality", *grid).positive(HIGHEST_M)
    is_fecundity = bool(_switch(stream, "fecundity option"))
    spawning_time = float(take("share of the year before spawning").within(0, 1))
    maturity = take("maturity", *grid).within(0, np.inf if is_fecundity else 1)
    tables = take("number of weight tables").size(1, MAX_TABLES)
    written = take("weights at age", tables, *grid).values
    weights = np.where(written < 0, np.nan, written)
    pointers = take("weight table pointers", 2 * fleets + 4).whole(1, tables) - 1

    block_of = take("selectivity block of each year", fleets, year_count).whole(1, blocks)
    block_forms = take("form of each selectivity block", blocks).whole(1, 3)
    block_rows = take("fleet selectivity parameters", blocks, ages + 6, 4)
    fleet_ages = take("first and last ages of each fleet", 2, fleets)
    reported_ages = _age_range(take("first and last ages of the reported F", 2, 1), 0, ages)
    reported_weighting = int(take("weighting of the reported F").whole(1, 3))
    adds_constants = bool(_switch(stream, "likelihood constants option"))
    release_mortality = take("release mortality", fleets).within(0, 1)
    removals = [take(f"{name} at age", fleets, year_count, ages + 1) for name in ("landings", "discards")]
    released = take("share released", fleets, *grid).within(0, 1)

    total_units, age_units, index_weights, months, lenders, index_forms = (
        take(f"index {name}", indices)
        for name in ("units", "units at age", "weight table", "month", "fleet link", "selectivity form")
    )
    index_ages = take("first and last ages of each index", 2, indices)
    fits_ages, used = _switch(stream, "index ages switch", indices), _switch(stream, "index switch", indices)
    index_rows = take("index selectivity parameters", indices, ages + 6, 4)
    index_tables = take("index data", indices, year_count, ages + 4)

    estimated = dict(zip(GROUPS, (take("phases", len(GROUPS)).whole() > 0).tolist(), strict=True))
    recruit_cv = _cv(take("recruitment CV", year_count))
    index_emphasis = take("lambda of each index", indices).within()
    emphases = take("lambda of landed and discarded weight", 2, fleets)
    removal_emphasis, landed = emphases.within(), emphases.part("lambda of landed weight", 0, slice(None))
    landed.refuse(landed.values == 0, "cannot be honoured, since percid always fits a fleet's catch")
    removal_cv = _cv(take("CV of landed and discarded weight", 2, year_count, fleets))
    removal_sizes = take("sample size of landings and discards", 2, year_count, fleets).values.clip(0)
    first_f_penalties, f_steps = (_penalties(stream, name, fleets) for name in ("first-year F", "F steps"))
    [first_numbers_penalty] = _penalties(stream, "first-year numbers")
    recruit_weight = float(take("lambda of recruitment").within())
    first_q_penalties, q_steps = (_penalties(stream, name, indices) for name in ("first q", "q steps"))
    [steepness_penalty], [scale_penalty] = (_penalties(stream, name) for name in ("steepness", "scale"))

    toward_equilibrium = int(take("target of first-year numbers").whole(1, 2)) == 1
    first_numbers = take("guessed first-year numbers", ages).positive()
    first_f, first_q = take("guessed first-year F", fleets).positive(), take("guessed q", indices)
    scale_is_recruits = bool(_switch(stream, "stock-recruit scale option"))
    scale = float(take("guessed stock-recruit scale").positive())
    steepness = float(take("guessed steepness").within(0.20001, 1))
    f_ceiling = float(take("F ceiling").positive())
    ignoring = take("ignore guesses option")
    ignoring.refuse(ignoring.values != 0, "cannot be honoured: ASAP would set fixed values itself. Make it 0")
    projects, directed = bool(take("projection option").whole()), take("directed fleets", fleets).whole()
    last_projected = take("last projection year").size(0, years[-1] + MAX_YEARS)
    take("projection table", max(last_projected - years[-1], 0), 5)
    runs_mcmc = bool(take("MCMC settings", 5).values[0])
    take("output settings", 4)
    marker = take("end marker")
    marker.refuse(
        marker.values != END_MARKER,
        f"should be {END_MARKER}, so a number before it is missing or extra, or this is not ASAP version 3",
    )
    if marker.values != END_MARKER:  # the fields are out of place, so more faults would only mislead
        raise SettingsError(faults[-1])

    names = _names(lines, fleets, indices)
    links = replace(lenders, values=lenders.values.clip(0))  # only a number above 0 names a fleet

    def removal(kind: int, number: int) -> Observed:
        table = _row(removals[kind], number)
        total, sizes = table.part(f"total of {table.name}", -1).within(), removal_sizes[kind, :, number]
        span = _age_range(fleet_ages, number, ages)
        return Observed(
            total,
            removal_cv[kind, :, number],
            _composition(table.part(table.name, slice(-1)), span, (total > 0) & (sizes > 0)),
            sizes,
            weights[pointers[2 * number + kind]],
            float(removal_emphasis[kind, number]),
            span,
        )

    def index(number: int) -> Index:
        def own(field: Field) -> Field:
            return field.part(f"{field.name} of index {number + 1}", number)

        span = _age_range(index_ages, number, ages)
        table = _by_year(_row(index_tables, number), years, span, bool(fits_ages[number]))
        month, lender = own(months), int(own(links).whole(0, fleets))
        month.refuse((month.values != -1) & (abs(month.values - 6.5) > 6.5), "must be from 0 to 13, or -1")
        total_in_weight = int(own(total_units).whole(1, 2)) == BIOMASS
        ages_in_weight = bool(fits_ages[number]) and int(own(age_units).whole(1, 2)) == BIOMASS
        pointer = int(own(index_weights).whole(1, tables)) if total_in_weight or ages_in_weight else 1
        form = BY_AGE if lender > 0 else int(own(index_forms).whole(1, 3))
        selectivity = _selectivity(_row(index_rows, number), f"index {number + 1}", form, lender <= 0)
        observed = Observed(
            table[:, 1],
            table[:, 2],
            table[:, 3:-1],
            table[:, -1],
            weights[pointer - 1],
            float(index_emphasis[number]),
            span,
        )
        return Index(
            name=names[fleets + number] or f"index {number + 1}",
            observed=observed,
            total_in_weight=total_in_weight,
            ages_in_weight=ages_in_weight,
            month=float(month.values),
            selectivity=lender - 1 if lender > 0 else selectivity,
            first_q=float(own(first_q).positive()),
            first_q_penalty=first_q_penalties[number],
            steps=q_steps[number],
        )

    return AsapFile(
        path=path,
        years=years,
        age_count=ages,
        weight_tables=weights,
        population=Population(
            natural_mortality=natural_mortality,
            maturity=maturity,
            maturity_is_fecundity=is_fecundity,
            spawning_time=spawning_time,
            spawning_weights=weights[pointers[-2]],
            january_weights=weights[pointers[-1]],
            first_numbers=first_numbers,
            first_numbers_penalty=first_numbers_penalty,
            toward_equilibrium=toward_equilibrium,
            recruit_cv=recruit_cv,
            recruit_weight=recruit_weight,
            scale=scale,
            scale_is_recruits=scale_is_recruits,
            scale_penalty=scale_penalty,
            steepness=steepness,
            steepness_penalty=steepness_penalty,
        ),
        blocks=[
            _selectivity(_row(block_rows, number), f"block {number + 1}", form, number + 1 in block_of)
            for number, form in enumerate(block_forms.tolist())
        ],
        fleets=[
            Fleet(
                name=names[number] or f"fleet {number + 1}",
                landings=removal(0, number),
                discards=removal(1, number),
                released=released[number],
                release_mortality=float(release_mortality[number]),
                blocks=block_of[number],
                first_f=float(first_f[number]),
                first_f_penalty=first_f_penalties[number],
                steps=f_steps[number],
                directed=bool(directed[number]),
            )
            for number in range(fleets)
        ],
        indices=[index(number) for number in np.flatnonzero(used).tolist()],
        unused_indices=[names[fleets + number] or f"index {number + 1}" for number in np.flatnonzero(~used)],
        estimated=estimated,
        reported_ages=reported_ages,
        reported_weighting=reported_weighting,
        adds_constants=adds_constants,
        f_ceiling=f_ceiling,
        projects=projects,
        runs_mcmc=runs_mcmc,
    )
