"""What every raw source in a stock file has: which records it reads, and for which years."""

import re
import unicodedata
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from assessment.settings.base import Settings
from assessment.settings.common import Year


def tidy(name: str) -> str:
    """The one spelling of a name in raw records: `Yellow Perch` is `yellow_perch`."""
    return re.sub(r"\s+", "_", unicodedata.normalize("NFKC", name).strip().lower())


def _number_as_text(given: Any) -> Any:
    return str(given) if isinstance(given, int) and not isinstance(given, bool) else given


def one_or_several(given: Any) -> Any:
    """A list as it is, and anything else as a list of one."""
    return given if isinstance(given, list | tuple) else (given,)


Name = Annotated[str, Field(min_length=1), BeforeValidator(_number_as_text), AfterValidator(tidy)]
Names = Annotated[tuple[Name, ...], BeforeValidator(one_or_several)]

# For each record table, the names that a row must have in some columns. No names means any.
Selection = dict[str, dict[str, tuple[str, ...]]]


class RawSource(Settings):
    """A kind adds `kind: Literal[...]`, its own settings and `selection`, and is listed in `kinds.py`."""

    species: Name | None = None
    """The species to read; by default the stock's."""
    first_year: Year | None = None
    """The first year of raw records to read; by default the earliest."""
    last_year: Year | None = None
    """The last year of raw records to read; by default the latest."""
    prefer: Literal["raw", "annual"] | None = None
    """Which counts in a year that has both raw and annual records. Without it such a year is an error."""

    def selection(self, species: str) -> Selection:
        """The rows that the source may read, its main table first. A fault in any holds the stock back."""
        raise NotImplementedError

    @model_validator(mode="after")
    def _years_in_order(self) -> Self:
        if self.first_year and self.last_year and self.first_year > self.last_year:
            raise ValueError("first_year is after last_year")
        return self
