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
    """A fraction of Fmsy: the Walleye Management Plan's target, with no P*."""

    form: Literal["f_msy"]
    f_msy_fraction: float = Field(gt=0, le=2)
    """The target F, as a fraction of Fmsy."""

    def target_f(self, status: AreaStatus) -> float:
        """`f_msy_fraction` times Fmsy, up to the highest F allowed."""
        return min(self.f_msy_fraction * status.f_msy(), HIGHEST_F)


class SlidingMultiple(Settings):
    """A sliding rule whose `f` are multiples of the F in the release's last fished year."""

    form: Literal["sliding_multiple"]
    points: tuple[SlidingPoint, ...] = Field(min_length=2)
    """From the lowest abundance to the highest."""

    def model_post_init(self, _: Any) -> None:
        """Refuse points that are out of order."""
        if sorted(self.points, key=lambda point: point.abundance) != list(self.points):
            raise ValueError("list the points from the lowest abundance to the highest")

    def times(self, f: float) -> Sliding:
        """The sliding rule (Berger 2011, 4.2.31) whose Fs are these multiples of `f`."""
        points = [point.model_copy(update={"f": min(point.f * f, HIGHEST_F)}) for point in self.points]
        return Sliding(form="sliding", points=tuple(points))


class ConditionalCatch(Settings):
    """A constant commercial catch, unless the stock is small; then a constant F."""

    form: Literal["conditional_catch"]
    commercial_catch: NonNegativeFloat
    """The commercial catch, in the study's `unit`."""
    abundance: NonNegativeFloat
    """The number of fish below which `f` applies."""
    f: float = Field(ge=0, le=HIGHEST_F)
    """The target F of a stock below `abundance`."""


@dataclass(frozen=True)
class Status:
    """What a policy study tells a rule of your own: the assessment's view, never the truth."""

    year: int
    """The quota year."""
    abundance: float
    """Fish of all ages on 1 January of that year."""
    numbers: Floats
    """The same by age."""
    ssb_kg: float
    """SSB in the year before."""
    ssb0_kg: float | None
    """Unfished SSB, if the assessment gives it."""
    f_msy: float | None
    """Fmsy, if the assessment gives it."""
    index: float | None
    """The mean of the surveys' latest totals, if there are any."""
    last_tac: float | None
    """Last year's TAC, if there was one."""
    last_f: float | None
    """The F that the procedure last chose, if there was one."""


class PythonRule(Settings):
    """A harvest control rule of your own, as a Python function.

    The file is run afresh for each run, and is kept with the study; modules that it imports are not. It
    should draw no random numbers. It is a program, so run only files that you trust.
    """

    form: Literal["python"]
    file: str
    """A Python file beside the study file."""
    function: str
    """The name of a function in it, which takes a `status` and then the `arguments`."""
    returns: Literal["f", "tac"] = "f"
    """Whether it returns an F or a TAC."""
    arguments: dict[str, float | int | str | bool | list[float]] = Field(default_factory=dict)
    """Further arguments for the function, by name."""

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
