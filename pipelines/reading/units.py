"""Converts a file's units to a column's."""

import re

from assessment.units import KG_PER_POUND
from quality.spelling import fold, nearest, suggestion

_INCH = 0.0254

# For each quantity, the spellings of a unit and its size.
_SIZES: dict[str, dict[str, float]] = {
    "mass": {
        "kg kilogram kilograms": 1,
        "g gram grams": 1e-3,
        "t tonne tonnes": 1e3,
        "lb lbs pound pounds": KG_PER_POUND,
        "oz ounce ounces": KG_PER_POUND / 16,
    },
    "length": {
        "m metre metres meter meters": 1,
        "mm": 1e-3,
        "cm": 1e-2,
        "km": 1e3,
        "in inch inches": _INCH,
        "ft foot feet": 12 * _INCH,
        "yd yard yards": 36 * _INCH,
        "fathom fathoms": 72 * _INCH,
        "mi mile miles": 63360 * _INCH,
        "nmi nautical_miles": 1852,
    },
    "area": {"m2": 1, "ha hectare hectares": 1e4, "km2": 1e6, "acre acres": 4046.8564224},
    "time": {"s second seconds": 1, "min minute minutes": 60, "h hour hours": 3600, "day days": 86400},
    "speed": {"m/s": 1, "km/h kph": 1 / 3.6, "knot knots kt": 1852 / 3600, "mph": 63360 * _INCH / 3600},
    "temperature": {"c degc celsius": 1, "f degf fahrenheit": 5 / 9},
    "multiple": {"percent": 0.01, "hundreds": 1e2, "thousands": 1e3, "millions": 1e6},
}
_UNITS = {
    name: (quantity, size)
    for quantity, sizes in _SIZES.items()
    for names, size in sizes.items()
    for name in names.split()
}
_BY_FOLD = {fold(name): unit for name, unit in _UNITS.items()}
_WORDS = {"hundred": 1e2, "thousand": 1e3, "million": 1e6}
_MULTIPLE = (
    r"(?:(hundred|thousand|million)s?|(?:[x\u00d7] ?)?(10+(?:,000)*|1(?:,000)+|'?000)(?:'?s)?)(?![\d.,])"
)
_WEIGHT = r"\b(pounds|lbs?|kg|kilograms|tonnes)\b"


def is_unit(word: str) -> bool:
    return fold(word) in _BY_FOLD


def split_unit(text: str) -> tuple[float, str]:
    """The multiple and the unit in "thousand lb", "1000 kg" or "millions of fish". Fish have no unit."""
    found = re.fullmatch(rf"{_MULTIPLE} *(?:of )?(.*)", text.strip().lower())
    multiple, unit = 1.0, text.strip().lower()
    if found:
        digits = re.sub(r"\D", "", found[2] or "")
        multiple, unit = _WORDS[found[1]] if found[1] else float(digits) or 1e3, found[3]
    short = next((names.split()[0] for names in _SIZES["mass"] if unit in names.split()), unit)
    return multiple, "" if found and unit == "fish" else short


def unit_in(text: str) -> str | None:
    """A multiple of a weight that a title or heading states, such as "thousands of pounds" or "lb x 1000"."""
    text = text.lower()
    found = re.search(rf"(?<![\w,.]){_MULTIPLE} *(?:of )?{_WEIGHT}", text) or re.search(
        rf"{_WEIGHT}[ ,(]+(?:in )?{_MULTIPLE}(?! islands?)", text
    )
    if not found:
        return None
    multiple, weight = re.search(_MULTIPLE, found[0]), re.search(_WEIGHT, found[0])
    size = split_unit(multiple[0])[0] if multiple else 1
    word = next((word for word, its_size in _WORDS.items() if its_size == size), f"{size:.0f}")
    return f"{word} {split_unit(weight[0])[1]}" if weight else None


def conversion(given: str | float, wanted: str | None) -> tuple[float, float]:
    """The factor and offset that take values in the `given` unit to the `wanted` one."""
    if not isinstance(given, str):
        return given, 0.0
    if wanted and fold(given) == fold(wanted):
        return 1.0, 0.0
    multiple, unit = split_unit(given)
    if multiple != 1:
        factor, offset = conversion(unit, wanted) if unit else (1.0, 0.0)
        return multiple * factor, offset
    if fold(given) not in _BY_FOLD:
        if len(words := given.split()) > 1:  # a hint for one word would drop the other
            parts = (word if fold(word) in _BY_FOLD else nearest(word, [*_WORDS, *_UNITS]) for word in words)
            meant = " ".join(part or "?" for part in parts)
            is_unit = split_unit(meant)[0] != 1 and fold(split_unit(meant)[1]) in _BY_FOLD
            hint = f"did you mean '{meant}'?" if is_unit else 'write one such as "thousand lb", or a factor'
            raise ValueError(f"there is no unit '{given}'; {hint}")
        if len(given) > 2 and given[0] in "kKmM" and fold(given[1:]) in _BY_FOLD:
            raise ValueError(
                f"there is no unit '{given}'; write one such as \"thousand {given[1:]}\", or a factor"
            )
        raise ValueError(f"there is no unit '{given}'; {suggestion(given, _UNITS)}")
    quantity, size = _BY_FOLD[fold(given)]
    if quantity == "multiple":
        return size, 0.0
    # Catches and quotas have no fixed unit, but are in kg whenever they are weights.
    wanted_quantity, wanted_size = _BY_FOLD.get(fold(wanted or "kg"), (None, 1.0))
    if quantity != wanted_quantity:
        target = wanted or "a column with no fixed unit"
        raise ValueError(f"'{given}' cannot be converted to {target}; give a factor to multiply by")
    factor = size / wanted_size
    if quantity != "temperature":
        return factor, 0.0
    given_freezing, wanted_freezing = (0 if each == 1 else 32 for each in (size, wanted_size))
    return factor, wanted_freezing - given_freezing * factor
