"""Converts a file's units to a column's."""

from assessment.units import KG_PER_POUND
from quality.spelling import fold, suggestion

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


def conversion(given: str | float, wanted: str | None) -> tuple[float, float]:
    """The factor and offset that take values in the `given` unit to the `wanted` one."""
    if not isinstance(given, str):
        return given, 0.0
    if wanted and fold(given) == fold(wanted):
        return 1.0, 0.0
    if fold(given) not in _BY_FOLD:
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
