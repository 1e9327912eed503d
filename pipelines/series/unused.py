"""What was given for a raw source is applied, or named.

Every key of a source is in `SETTINGS`, with the test that says why it can play no part in these records.
`COLUMNS` does the same for filled columns that would change the result if something else were given too.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import polars as pl

from assessment.checks import listed
from assessment.series.age_length import TIME_STRATA
from assessment.series.fills import FILL_SCHEMA
from assessment.series.surveys_sets import EFFORT, with_covariates
from assessment.settings.base import Settings
from assessment.settings.sources.common import RawSource
from pipelines.series.contract import Raw
from quality.rules.raw import UNUSED_INPUT

UNEVEN_EFFORT = 1.5  # the ninth decile of the sets' efforts over the first
GEAR_SHIFT = 0.25  # in the share of a year's sets that one gear has

# Given a source of any kind that has the key, and its rows: why it plays no part, or None if it does.
Reason = Callable[[Any, Raw], str | None]


def unused_inputs(source: RawSource, raw: Raw) -> pl.DataFrame:
    """A row of `series_notes` for each setting or column that was given in vain."""
    if _main(raw).is_empty():
        reasons = {"one of its sources": f"no row of {next(iter(raw.rows))} has all its names and years"}
    else:
        reasons = {f"`{key}`": why for key in given_keys(source) if (why := SETTINGS[key](source, raw))}
        for name, reason in COLUMNS.items():
            if name.split(".")[0] == next(iter(raw.rows)) and (why := reason(source, raw)):
                reasons[name] = why
    notes = [
        {"rule": UNUSED_INPUT.name, "detail": f"{name} is not used: {why}"} for name, why in reasons.items()
    ]
    return pl.DataFrame(notes, schema=FILL_SCHEMA)


def given_keys(settings: Settings, prefix: str = "") -> Iterator[str]:
    """The keys that the stock file sets to other than their defaults, such as `per` and `ages.bin_mm`."""
    for key, field in type(settings).model_fields.items():
        value = getattr(settings, key)
        if key == "ages":
            yield from given_keys(value, "ages.")
        elif value != field.get_default(call_default_factory=True):
            yield prefix + key


def _main(raw: Raw) -> pl.DataFrame:
    return next(iter(raw.rows.values()))


def _values(rows: pl.DataFrame, column: str) -> list[Any]:
    return rows[column].drop_nulls().unique().sort().to_list() if column in rows else []


def _lacking(wanted: tuple[Any, ...], found: list[Any], what: str) -> str | None:
    absent = [str(name) for name in wanted if name not in found]
    return f"no {what} {' or '.join(absent)}" if absent else None


def _always_applied(source: Any, raw: Raw) -> None:
    return None


def _chooses(column: str, table: str | None = None) -> Reason:
    def reason(source: Any, raw: Raw) -> str | None:
        name = table or next(iter(raw.rows))
        found = _values(raw[name], column)
        if name == "fish" and column == "unit":  # a fish may take its set's
            found += _values(raw["survey_sets"], column)
        return _lacking(getattr(source, column), found, f"chosen row of {name} has the {column}")

    return reason


def _fish_program(source: Any, raw: Raw) -> str | None:
    own = raw["fish"].filter(source="commercial" if source.kind == "commercial" else "creel")
    return _lacking(source.fish_program, _values(own, "program"), "fish of this kind of fishery is from")


def _key_program(source: Any, raw: Raw) -> str | None:
    return _lacking(
        source.key_program, _values(raw["fish"].drop_nulls("age"), "program"), "aged fish is from"
    )


def _months(source: Any, raw: Raw) -> str | None:
    sampled = raw["fish"]["date"].dt.month().unique().to_list()
    return (
        None if set(source.months) & set(sampled) else _lacking(source.months, sampled, "fish is from month")
    )


def _by(source: Any, raw: Raw) -> str | None:
    named = [name for name in source.by if name in TIME_STRATA or _values(_main(raw), name)]
    return _lacking(source.by, named, f"row of {next(iter(raw.rows))} has a")


def _effort_of(source: Any, raw: Raw) -> str | None:
    named = any(
        _values(rows, column) for rows in raw.rows.values() for column in ("target_species", "sought")
    )
    return None if named else "no trip names its target, so all effort counts in any case"


def _shortest_hours(source: Any, raw: Raw) -> str | None:
    applies = (
        "roving" in _values(raw["creel_strata"], "method") and not raw["creel_interviews"]["completed"].all()
    )
    return None if applies else "it is for the unfinished trips of a roving creel, and there are none"


def _at_least(source: Any, raw: Raw) -> str | None:
    sets = with_covariates(raw["survey_sets"])
    return _lacking(source.at_least, [name for name in source.at_least if _values(sets, name)], "set has a")


def _unsampled_strata(source: Any, raw: Raw) -> str | None:
    return "survey_strata has no row for this survey" if raw["survey_strata"].is_empty() else None


def _maturity_of(source: Any, raw: Raw) -> str | None:
    staged = raw["fish"].drop_nulls(["age", "mature"]).filter(sex="female")
    return "no aged fish is a female of known maturity" if staged.is_empty() else None


def _key(source: Any, raw: Raw) -> str | None:
    if source.kind == "survey" and not raw.needs_ages and (raw.recruit_age is None or source.life_stage):
        return "this series needs no age-length key"
    return None if _values(raw["fish"], "age") else "none of its fish was aged"


def _key_by(source: Any, raw: Raw) -> str | None:
    def is_known(name: str) -> bool:
        # A fish takes its sample's unit, and but for biology its gear too.
        inherits = name == "unit" or (name == "gear" and source.kind != "fish")
        return name in TIME_STRATA or any(
            _values(rows, name) for rows in (raw.rows.values() if inherits else [raw["fish"]])
        )

    return _key(source, raw) or _lacking(source.ages.by, list(filter(is_known, source.ages.by)), "fish has a")


def _scale_factor(source: Any, raw: Raw) -> str | None:
    if not raw.needs_ages:
        return "it lowers the sample size of fitted ages, and there are none here"
    return None if _values(raw["fish"], "age_structure") else "no fish has an age_structure"


SETTINGS: Mapping[str, Reason] = {
    "program": _chooses("program"),
    "unit": _chooses("unit"),
    "season": _chooses("season"),
    "gear": _chooses("gear"),
    "life_stage": _chooses("life_stage", "survey_catches"),
    "fish_program": _fish_program,
    "key_program": _key_program,
    "months": _months,
    "by": _by,
    "effort_of": _effort_of,
    "shortest_hours": _shortest_hours,
    "at_least": _at_least,
    "unsampled_strata": _unsampled_strata,
    "maturity_of": _maturity_of,
    "ages.bin_mm": _key,
    "ages.empty_bins": _key,
    "ages.by": _key_by,
    "ages.scale_factor": _scale_factor,
    # These shape every result, or are an error when they fit no record.
    **dict.fromkeys(
        ("kind", "species", "first_year", "last_year", "area", "per", "standardized", "for_next_year"),
        _always_applied,
    ),
    # These say what to do in a case that any year's records may bring.
    **dict.fromkeys(("prefer", "least_fish", "unsampled", "empty_strata"), _always_applied),
}


def _in_formula(source: Any, *columns: str) -> bool:
    return bool(source.standardized and set(columns) & set(source.standardized.parsed.columns))


def _strata(source: Any, raw: Raw) -> str | None:
    if (
        len(_values(raw["survey_sets"], "stratum")) < 2
        or raw["survey_strata"].height
        or _in_formula(source, "stratum")
    ):
        return None
    return "survey_strata gives no areas for this survey, so the index is a plain mean of its sites"


def _gears(source: Any, raw: Raw) -> str | None:
    gears = _values(raw["survey_sets"], "gear")
    if len(gears) < 2 or source.gear or raw["gear_factors"].height or _in_formula(source, "gear"):
        return None
    # An unchanging mix of gears scales every year alike, which catchability takes up.
    shares = (
        raw["survey_sets"]
        .group_by("year")
        .agg((pl.col("gear") == gear).mean().alias(f"is {gear}") for gear in gears)
    )
    if all(max(share) - min(share) < GEAR_SHIFT for share in shares.drop("year").drop_nulls()):
        return None
    return f"gear_factors has no row for {listed(gears)}; add one, or list them in `gear` if they fish alike"


def _effort(per: Any, *columns: str) -> Reason:
    def reason(source: Any, raw: Raw) -> str | None:
        sets = raw["survey_sets"].filter(pl.col("valid").fill_null(True))
        # Only the best measure of effort that the sets have is named.
        best = next(
            (each for each in ("hectare", "km", "hour") if sets.select(EFFORT[each]).drop_nulls().height),
            None,
        )
        if best != per or "per" in source.model_fields_set or _in_formula(source, *columns):
            return None
        if sets.select(EFFORT[per].quantile(0.9) < UNEVEN_EFFORT * EFFORT[per].quantile(0.1)).item():
            return None
        return f'efforts differ, but the index is per set; say per = "{per}", or "set" if that is meant'

    return reason


COLUMNS: Mapping[str, Reason] = {
    "survey_sets.stratum": _strata,
    "survey_sets.gear": _gears,
    "survey_sets.area_swept_ha": _effort("hectare", "area_swept_ha", "distance_m"),
    "survey_sets.distance_m": _effort("km", "distance_m"),
    "survey_sets.duration_h": _effort("hour", "duration_h"),
}
