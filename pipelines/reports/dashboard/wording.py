"""Numbers and names as a manager would say them."""

from datetime import datetime
from math import floor, log10


class Figure(str):
    """Text that a table aligns as a number."""


def significant(value: float, digits: int = 3) -> str:
    """Such as 0.320, 12.3 or 8,650,123: whole numbers are never rounded further."""
    if value == 0:
        return "0"
    if abs(value) < 1e-4:
        return f"{value:.{digits - 1}e}"
    rounded = float(f"{value:.{digits}g}")
    return f"{value:,.{max(0, digits - 1 - floor(log10(abs(rounded))))}f}"


def scale_of(value: float) -> tuple[float, str]:
    """What to divide a large number by, and the word for that."""
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(float(f"{value:.3g}")) >= size:
            return size, word
    return 1, ""


def amount(value: float, unit: str = "") -> Figure:
    """Three significant digits, such as 8.65 million fish or 452,000 kg."""
    size, word = scale_of(value)
    return Figure(" ".join(filter(None, (significant(float(f"{value:.3g}") / size), word, unit))))


def span(low: float, high: float, unit: str) -> Figure:
    size, word = scale_of(low)
    start = amount(low / size) if word == scale_of(high)[1] else amount(low)
    return Figure(f"{start} to {amount(high, unit)}")


def percent(share: float | None, decimals: int = 0, *, signed: bool = False) -> Figure:
    return Figure("" if share is None else f"{share:{'+' if signed else ''}z,.{decimals}%}")


def chance(probability: float | None) -> Figure:
    if probability is not None and probability < 0.001:
        return Figure("under 0.1%")
    if probability is not None and probability > 0.999:
        return Figure("over 99.9%")
    return percent(probability, 1)


def movement(before: float, after: float) -> str:
    """Such as "up 20%"."""
    if before == after:
        return "unchanged"
    direction = "up" if after > before else "down"
    if before == 0:
        return direction
    share = abs(after / before - 1)
    return f"{direction} {percent(share) if share >= 0.01 else 'under 1%'}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def proper(name: str) -> str:
    """A name from a stock file, such as new_york, as a heading: New York."""
    return " ".join(word[:1].upper() + word[1:] for word in name.split("_"))


def phrase(name: str) -> str:
    return name[:1].upper() + name[1:].replace("_", " ")


def moment(time: datetime) -> str:
    return f"{time.day} {time:%B %Y, %H:%M} UTC"
