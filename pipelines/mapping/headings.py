"""The headings that fisheries agencies use, and the units that they write into headings and titles."""

import re
from typing import NamedTuple

from pipelines.reading.wide import year_of
from quality.spelling import fold
from warehouse.catalog import tables_of

_WEIGHT = "weight wt wgt rwt roundweight roundwt mass"
_NUMBER = "number numbers num n no count cnt freq frequency"
_HARVEST = "catch catches harvest harvested landings landed yield totalcatch totalharvest totalcaught"
INDEX_WORDS = "index indices cpue cpe cue"

# For each column, the usual headings, as `fold` writes them and without their units. The likeliest is first.
_USUAL = {
    "year": "yr year4 yyyy annee ann\u00e9e fishyear surveyyear sampleyear catchyear",
    "month": "mo mon mnth mois",
    "day": "dy dd jour dayofmonth",
    "date": "effdt0 effdt1 setdate liftdate sampledate sampdate catchdate landingdate tripdate datetime dt",
    "time": "efftm0 settime starttime",
    "series": "fleet fishery survey gear agency jurisdiction fltsvy",
    "gear": "gearid gearcode geartype gr",
    "program": "programme",
    "species": "spc spp sp spec speciesname commonname spcnm speciescode spcode spname "
    "speccode sppcode speciesid",
    "sample": "sam sampleid lift liftid liftno set setid setno setnumber haul haulid haulno tow towid towno "
    "serial opid effortid netid uid",
    "interview": "interviewid interviewno intid party partyid partyno sam",
    "trip": "tripid tripno dcr dcrno report ticket licence license vessel boat",
    "fish_id": "fish fishno fishnum fishnumber specimen id",
    "total_length_mm": "tl tlen totlen totallength length len lngth",
    "fork_length_mm": "fl flen forklen",
    "length_cm": "len lengthbin lengthclass",
    "mean_length_cm": "meanlen meantl",
    "n_fish": _NUMBER,
    "weight_g": f"{_WEIGHT} w",
    "weight_kg": f"{_WEIGHT} meanweight meanwt avgweight avgwt waa catwt catchweight totalweight biomass",
    "landed_kg": f"{_HARVEST} hvswt {_WEIGHT} pounds lbs kg",
    "age": "agea ageyears ageclass",
    "age_structure": "agest structure",
    "sex": "gender",
    "mature": "mat maturity",
    "maturity": "mat mature pmat propmature proportionmature",
    "natural_mortality": "m natmort",
    "count": f"catcnt sizcnt {_NUMBER} catch caught totalcaught",
    "sampled": "biocnt",
    "life_stage": "stage agegroup grp",
    "panel": "eff mesh meshsize",
    "total": f"{_HARVEST} {INDEX_WORDS} value values pounds lbs kg tonnes",
    "value": f"{_NUMBER} {_HARVEST} {INDEX_WORDS} caa proportion prop abundance data",
    "effort": "eff anglerhours netlength",
    "sample_size": "ess neff",
    "tac": "quota totalallowablecatch adoptedtac",
    "anglers": "nanglers noanglers numanglers anglercount partysize",
    "parties": "boats boatcount atycnt",
    "hours": "hrs hoursfished effdur triplength duration",
    "angler_hours": "anglerhrs",
    "completed": "complete effcmp status tripstatus tripcomplete",
    "kept": "hvscnt harvest harvested nkept",
    "released": "rlscnt rel release",
    "target_species": "target",
    "unit": "mu managementunit",
    "site": "station stn stationid siteid",
    "latitude": "lat ddlat ddlat0",
    "longitude": "lon long lng ddlon ddlon0",
    "depth_m": "sidep sidep0 sitedepth fishingdepth waterdepth",
    "duration_h": "effdur soak soaktime towtime",
    "distance_m": "effdst dist towdist towdistance",
    "area_swept_ha": "sweptarea hectare",
    "direction_deg": "wdir winddirection",
    "speed_m_s": "wspd windspeed",
}

# The numbers are Ontario's.
_SPECIES = dict.fromkeys(("334", "wae", "wal", "we", "walleye"), "walleye") | dict.fromkeys(
    ("331", "yep", "yp", "yellowperch"), "yellow perch"
)

# These are read as a unit only at the end of a heading, or in brackets.
_SHORT_UNITS = {"g", "t", "m", "h", "in", "mm", "cm", "km", "ft", "oz", "ha", "min", "m2", "km2", "mt"}
_UNITS = {unit: unit for unit in _SHORT_UNITS} | {
    spelling: unit
    for unit, spellings in {
        "kg": "kg kgs kilograms",
        "g": "grams",
        "lb": "lb lbs pounds",
        "t": "mt tonnes",
        "tons": "tons",  # which are of three sizes, so the user is asked
        "in": "inch inches",
        "ft": "feet",
        "m": "metres meters",
        "h": "hr hrs hours",
        "min": "mins minutes",
        "percent": "percent pct",
    }.items()
    for spelling in spellings.split()
}
_MULTIPLES = {
    "thousand": "thousands? 1000s? 000s? x1000",
    "million": "millions? 1000000s?",
    "hundred": "hundreds",
}


class Heading(NamedTuple):
    stem: str  # folded, and without its unit
    unit: str | None  # as `units` takes it


def words_of(text: str) -> list[str]:
    text = re.sub(r"(?<=\d)[, ](?=000)|'(?=s)", "", text[:300].replace("%", " percent "))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    return re.findall(r"[^\W_]+", re.sub(r"(?<![^\W_])k(?=lbs?\b)", "thousand ", text))


def _multiple(word: str) -> str | None:
    return next(
        (name for name, forms in _MULTIPLES.items() if re.fullmatch(forms.replace(" ", "|"), word)), None
    )


def _unit_of(words: list[str]) -> str | None:
    parts = [*filter(None, map(_multiple, words)), *(_UNITS[word] for word in words if word in _UNITS)]
    parts = list(dict.fromkeys(parts))
    return parts[0] + "s" if len(parts) == 1 and parts[0] in _MULTIPLES else " ".join(parts) or None


def parse(heading: str) -> Heading:
    words = words_of(heading)
    end = len(words)
    if re.search(r"[a-z].*(?<![A-Z])[A-Z]$", heading[:300]):  # in ObsT and Catch G, a trap net or a gill net
        return Heading("".join(words), unit_in_text(heading))
    while end > 1 and (words[end - 1] in (*_UNITS, "of", "x", "fish") or _multiple(words[end - 1])):
        end -= 1
    # In "length in cm" the word joins; in "length in" it is the unit.
    tail = [word for at, word in enumerate(words[end:], end) if word != "in" or at == len(words) - 1]
    return Heading("".join(words[:end]), _unit_of(tail) or unit_in_text(heading))


def unit_in_text(text: str) -> str | None:
    """The units that a title speaks of. Two different ones give a text that is no unit."""
    text = re.sub(r"(?i)thousand islands?", "", text)
    bracketed = {word for part in re.findall(r"[(\[]\s*(\w+)\s*[)\]]", text) for word in words_of(part)}
    return _unit_of([word for word in words_of(text) if word not in _SHORT_UNITS or word in bracketed])


def usual_headings(column: str, unit: str | None = None) -> list[str]:
    """The column's own name first, then that without its unit."""
    bare = column.removesuffix(f"_{unit}".replace("/", "_"))
    return [fold(column), fold(bare), *_USUAL.get(column, "").split()]


def is_known(heading: str) -> bool:
    spellings = {fold(heading[:300]), parse(heading).stem}
    columns = (column for table in tables_of("record").values() for column in table.columns)
    return any(spellings.intersection(usual_headings(column.name, column.unit)) for column in columns)


def is_year(cell: str) -> bool:
    return year_of(cell) is not None


def species_in(code: str) -> str | None:
    return _SPECIES.get(fold(code).lstrip("0"))


def speaks_of(text: str, words: str) -> bool:
    """Whether any word of the text begins with one of these."""
    return any(word.startswith(tuple(words.split())) for word in words_of(text))
