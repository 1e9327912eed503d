"""Rules that only a study has, beside those of a stock file."""

import math
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from numbers import Real
from types import CodeType
from typing import Any, Literal

from pydantic import Field, NonNegativeFloat

from assessment.arrays import Floats
from assessment.errors import ModelError
from assessment.settings.base import Settings
from assessment.settings.harvest_rules import HIGHEST_F, AreaStatus, HarvestRule, Sliding, SlidingPoint


class FmsyFraction(HarvestRule):
    """The plan's target with no P*."""

    form: Literal["f_msy"]
    f_msy_fraction: float = Field(gt=0, le=2)

    def target_f(self, status: AreaStatus) -> float:
        """`f_msy_fraction` times Fmsy, up to the highest F allowed."""
        return min(self.f_msy_fraction * status.f_msy(), HIGHEST_F)


class SlidingMultiple(Settings):
    """A sliding rule whose `f` are multiples of the F in the release's last fished year."""

    form: Literal["sliding_multiple"]
    points: tuple[SlidingPoint, ...] = Field(min_length=2)

    def model_post_init(self, _: Any) -> None:
        """Refuse points that are out of order."""
        if sorted(self.points, key=lambda point: point.abundance) != list(self.points):
            raise ValueError("list the points from the lowest abundance to the highest")

    def times(self, f: float) -> Sliding:
        """The sliding rule (Berger 2011, 4.2.31) whose Fs are these multiples of `f`."""
        points = [point.model_copy(update={"f": min(point.f * f, HIGHEST_F)}) for point in self.points]
        return Sliding(form="sliding", points=tuple(points))


class ConditionalCatch(Settings):
    """A constant commercial catch, unless the stock is below `abundance`; then `f`."""

    form: Literal["conditional_catch"]
    commercial_catch: NonNegativeFloat
    abundance: NonNegativeFloat
    f: float = Field(ge=0, le=HIGHEST_F)


@dataclass(frozen=True)
class Status:
    """What a user's rule is told: the assessment's view, never the truth."""

    year: int  # the quota year
    abundance: float
    numbers: Floats  # by age, on 1 January
    ssb_kg: float  # in the year before
    ssb0_kg: float | None
    f_msy: float | None
    index: float | None  # the mean of the surveys' latest totals
    last_tac: float | None
    last_f: float | None


class PythonRule(Settings):
    """A user's harvest control rule: a function in `file` that takes a `Status` and gives an F or a TAC."""

    form: Literal["python"]
    file: str
    function: str
    returns: Literal["f", "tac"] = "f"
    arguments: dict[str, float | int | str | bool | list[float]] = Field(default_factory=dict)

    def load(self, source: str) -> Callable[[Status], float]:
        """The file is run afresh each time, so that nothing it remembers passes from one run to another."""
        names: dict[str, Any] = {"__name__": __name__}
        self._explaining(lambda: exec(_compiled(source, self.file), names))
        if not callable(names.get(self.function)):
            raise ModelError(f"{self.file} has no function named {self.function!r}.")

        def rule(status: Status) -> float:
            value = self._explaining(lambda: names[self.function](status, **self.arguments))
            most = HIGHEST_F if self.returns == "f" else math.inf
            if not (isinstance(value, Real) and math.isfinite(value) and 0 <= float(value) <= most):
                wanted = f"an F from 0 to {HIGHEST_F:g}" if self.returns == "f" else "a TAC of 0 or more"
                raise ModelError(f"{self.file}: {self.function} must return {wanted}, and gave {value!r}.")
            return float(value)

        return rule

    def _explaining(self, action: Callable[[], Any]) -> Any:
        try:
            return action()
        except (Exception, SystemExit) as error:
            frames = [
                each for each in traceback.extract_tb(error.__traceback__) if each.filename == self.file
            ]
            line = frames[-1].lineno if frames else getattr(error, "lineno", None)
            place = f"{self.file}, line {line}" if line else self.file
            raise ModelError(f"{place}: {type(error).__name__}: {getattr(error, 'msg', error)}") from None


@cache
def _compiled(source: str, file: str) -> CodeType:
    return compile(source, file, "exec")
