"""The state-space model's settings: `[state_space]`, and the keys that its fleet and surveys take."""

import re
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from assessment.settings.base import Settings
from assessment.settings.catchability import Catchability, FreeOfEffort
from assessment.settings.common import LaterYears
from assessment.settings.series import AgedTotal, Fleet, LognormalAges, Survey

REFUSED = "the state-space model, which [state_space] chooses,"
_SPAN = re.compile(r"\s*(\d{1,3})\s*(?:-\s*(\d{1,3})\s*)?")


def _is_label(label: str) -> str:
    spans = [_SPAN.fullmatch(part) for part in label.split(",")]
    if label != "all" and not all(span and int(span[1]) <= int(span[2] or span[1]) for span in spans):
        raise ValueError(f'{label!r} names no ages. Write them as 3, "3-6", "1, 4-6" or "all"')
    return label


class AgeGroup(Settings):
    """Ages that share one value.

    A key that ends in `_by_age` lists groups, as in `[1, 2, "3-6"]`. In place of the list, `"each"` gives
    each age its own value, and `"all"` gives them one. In the table `parameters`, a group goes by its
    youngest age.
    """

    ages: Annotated[str, AfterValidator(_is_label)] = "all"
    """Written as `3`, `"3-6"`, `"1, 4-6"` or `"all"`."""
    name: str | None = None
    """Groups of one quantity with the same name share their value, even across series."""

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, given: Any) -> Any:
        given = {"ages": given} if isinstance(given, int | str) else given
        if isinstance(given, dict) and type(given.get("ages")) is int:
            return given | {"ages": str(given["ages"])}
        return given

    def among(self, ages: Iterable[int]) -> list[int]:
        """The ages that the label names, where "all" stands for `ages`."""
        if self.ages == "all":
            return list(ages)
        spans = [part.split("-") for part in self.ages.split(",")]
        return [age for span in spans for age in range(int(span[0]), int(span[-1]) + 1)]


class CatchScaling(AgeGroup):
    """Years and ages whose true catch is the recorded one times an estimated factor."""

    years: Annotated[LaterYears, Field(min_length=1)]
    """The years that share the factor."""


def _as_list(given: Any) -> Any:
    if isinstance(given, str) and given not in ("each", "all"):
        raise ValueError('give "each", "all", or a list of groups of ages such as [1, 2, "3-6"]')
    return [AgeGroup(ages=given) if given == "all" else EACH] if isinstance(given, str) else given


ALL, EACH = AgeGroup(), AgeGroup(name="each age")
AgeGroups = Annotated[tuple[AgeGroup, ...], BeforeValidator(_as_list)]


def groups_of(groups: tuple[AgeGroup, ...], ages: Iterable[int]) -> list[tuple[str | None, list[int]]]:
    """Each group's name and ages, for a quantity that `ages` may have."""
    ages = list(ages)
    if groups == (EACH,):
        return [(None, [age]) for age in ages]
    return [(group.name, group.among(ages)) for group in groups]


def group_faults(
    where: str, groups: Iterable[tuple[str | None, list[int]]], ages: Iterable[int], must_cover: bool = False
) -> Iterator[str]:
    """A fault for each age that is named twice, is not among `ages`, or is needed and left out."""
    named, ages = [age for _, members in groups for age in members], list(ages)
    for age in named:
        if age not in ages:
            yield f"{where}: age {age} is not among those that can have it ({', '.join(map(str, ages))})"
        if named.count(age) > 1:
            yield f"{where}: age {age} is in two groups"
    for age in ages if must_cover else ():
        if age not in named:
            yield f"{where}: age {age} is in no group"


class StateSpace(Settings):
    """How F and the numbers at age move from one year to the next. SAM's name for each key is in brackets."""

    recruitment: Literal["random_walk", "ricker", "beverton_holt"] = "random_walk"
    """What recruits follow (`stockRecruitmentModelCode`)."""
    f_by_age: AgeGroups = (EACH,)
    """The ages that share an F. An age in no group is not fished (`keyLogFsta`)."""
    f_sd_by_age: AgeGroups = (ALL,)
    """The ages that share an SD for the yearly steps in log F (`keyVarF`)."""
    f_correlation: Literal["none", "equal", "ar1"] = "ar1"
    """The correlation of those steps between ages. With `"ar1"` it falls with the groups' distance in
    `f_by_age` (`corFlag`)."""
    numbers_sd_by_age: AgeGroups | None = None
    """The ages that share an SD of process error. By default recruits have one, and all older ages another
    (`keyVarLogN`)."""
    plus_group: bool = True
    """With `false` the oldest age's survivors are gone, and there can be no `[harvest]`
    (`maxAgePlusGroup`)."""


class _Observed(Settings):
    sd_by_age: AgeGroups = (ALL,)
    """The ages that share an SD of observation error, on the log scale (`keyVarObs`)."""
    correlation_by_age: AgeGroups = ()
    """The ages that share a distance d to the next age; errors d apart have the correlation 0.5^d. Without it
    the errors are independent (`keyCorObs`)."""


AT_AGE = LognormalAges(form="lognormal", estimate_sd=True)
TOTAL = AgedTotal(estimate_sd=True)


class StateSpaceFleet(_Observed, Fleet):
    """The catch at age. F at age is a random effect, so the fleet has no selectivity or catchability."""

    at_age: LognormalAges = AT_AGE
    selectivity: None = None  # type: ignore[assignment]
    catchability: Catchability = FreeOfEffort(form="free")
    catch_scaling: tuple[CatchScaling, ...] = ()
    """Years whose catch is misreported by an estimated factor (`keyParScaledYA`)."""


class StateSpaceSurvey(_Observed, Survey):
    """An index at age, or with `index_of` one without ages.

    It needs `timing` if it is at age, or of biomass or numbers. Its errors are estimated, so leave `total`
    and `at_age` out.
    """

    index_of: Literal["ssb", "biomass", "numbers", "fishable_biomass", "catch_weight", "f_mean"] | None = None  # type: ignore[assignment]
    """What its `annual_totals` are an index of. Without it, its records at age are fitted
    (`keyBiomassTreat`)."""
    catchability_by_age: AgeGroups = (EACH,)
    """The ages that share a q. An age in no group has a q of 1 (`keyLogFpar`)."""
    power_by_age: AgeGroups = ()
    """The ages that share an estimated power of abundance. An age in no group has a power of 1
    (`keyQpow`)."""

    @model_validator(mode="before")
    @classmethod
    def _errors_are_lognormal(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return ({"total": TOTAL} if given.get("index_of") else {"at_age": AT_AGE}) | given

    @model_validator(mode="after")
    def _says_what_it_sees(self) -> Self:
        if (self.timing is None) == (self.index_of in (None, "biomass", "numbers")):
            raise ValueError(
                "a survey at age, or of biomass or numbers, needs `timing`; any other index has none"
            )
        if self.timing == "average":
            raise ValueError(f'{REFUSED} cannot use timing = "average"; give a share of the year')
        if (self.total, self.at_age) != ((TOTAL, None) if self.index_of else (None, AT_AGE)):
            raise ValueError(f"{REFUSED} estimates the errors, so leave `total` and `at_age` out")
        if self.index_of and (self.ages or self.correlation_by_age or not self.plus_group):
            raise ValueError("an index without ages takes no `ages`, `plus_group` or `correlation_by_age`")
        by_age = (*self.sd_by_age, *self.catchability_by_age, *self.power_by_age)
        if self.index_of and any(group.ages != "all" for group in by_age):
            raise ValueError('an index without ages has only the group "all"')
        if self.index_of in ("fishable_biomass", "catch_weight") and self.years_after_catch:
            raise ValueError(f"an index of {self.index_of} needs the catch's weights, so cannot outlast it")
        return self
