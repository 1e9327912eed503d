"""How a survey's index is standardized: its `standardized` table in a stock file."""

from typing import Self

from pydantic import Field, NonNegativeFloat, model_validator

from assessment.errors import ModelError
from assessment.settings.base import Settings
from assessment.settings.sources.formula import Formula, parse_formula
from assessment.settings.sources.index_names import FAMILIES, WIND, FamilyName, SelectionName

# The families that take a logarithm of their own, by the way that a formula may spell it out.
_LOG_FAMILIES = {"log": ("lognormal", "delta-lognormal"), "log1p": ("log-plus-one",)}


class Standardization(Settings):
    """The GLMM whose predictions for each year are the standardized CPUE."""

    formula: str
    """An R-style formula for `cpe`, or for `catch` with `+ offset(log(effort))`. It may use any column of
    `survey_sets`, and `week`, `month`, `day_of_year` and `wind_across_m_s`."""
    family: FamilyName = "delta-lognormal"
    """The distribution of the catches."""
    threshold: NonNegativeFloat = 0.0
    """A response below it counts as zero."""
    reference: dict[str, str | bool | int | float] = Field(default_factory=dict)
    """A factor's level, or a covariate's value, at which the index is predicted; by default its first level,
    or its mean."""
    selection: SelectionName = "none"
    """Chooses terms by AICc: `"best"` refits the best model, and `"average"` averages those within 2
    units."""
    cell: dict[str, str | int] = Field(default_factory=dict)
    """Where one model covers several areas, the one that this series takes, as in `{ basin = "west" }`."""

    @property
    def parsed(self) -> Formula:
        return parse_formula(self.formula)

    @property
    def needs_wind(self) -> bool:
        return WIND in self.parsed.columns

    @property
    def index_columns(self) -> tuple[str, ...]:
        """What sets one index apart from another, in a stock's survey."""
        return ("year", *self.cell)

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        try:
            formula = self.parsed
        except ModelError as error:
            raise ValueError(str(error)) from None
        fixed = {variable.column for term in formula.fixed for variable in term}
        for key, names in (("reference", self.reference), ("cell", self.cell)):
            for name in names:
                if name not in fixed:
                    raise ValueError(f"{key}: {name} is not in the formula's fixed terms")
        suited = _LOG_FAMILIES.get(formula.response.function, FAMILIES)
        if self.family not in suited:
            raise ValueError(
                f"the response {formula.response} goes with the family {suited[0]}; "
                f"for {self.family}, write {formula.response.column} alone"
            )
        if formula.effort and self.family == "log-plus-one":
            raise ValueError("log-plus-one takes no offset: give it the catch per effort")
        if "year" in self.cell:
            raise ValueError("cell: every year has an index, so leave year out")
        return self
