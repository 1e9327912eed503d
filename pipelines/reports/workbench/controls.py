"""The page's controls. Each sets one key of the stock file, and is offered only if this stock can take it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

from assessment.settings.harvest import HarvestSettings
from assessment.settings.harvest_rules import AnyRule, HarvestRule
from assessment.settings.series import SERIES_GROUPS, AnySeries, Composition
from pipelines.errors import SettingsError
from pipelines.release.changing import changed_inputs
from pipelines.reports.dashboard.wording import phrase, scale_of
from pipelines.reports.workbench.trials import OWN_TAC, StockTrials

KeyPath = tuple[str, ...]

EARLIER_YEARS = 15
USUAL_CATCHABILITY_SD = 0.1
_CATCHABILITIES = {
    "constant": "Constant",
    "random_walk": "Drifts (random walk)",
    "white_noise": "Varies by year (white noise)",
    "ar1": "Drifts and returns (AR1)",
    "density_dependent": "Depends on abundance",
    "free": "Ignore effort (free F)",
}
_VARYING = ("random_walk", "white_noise", "ar1")
_WORDS = {
    "probabilistic": "Share of Fmsy, cut by risk (P*)",
    "constant_f": "Constant F",
    "spr": "Spawning potential ratio",
    "sliding": "F slides with abundance",
    "beverton_holt": "Beverton-Holt",
    "averaged": "Average of the two curves",
    "f": "Fishing rate, F (per year)",
    "f_msy_fraction": "Target F (% of Fmsy)",
    "ssb0_limit_fraction": "Limit (% of unfished spawning stock)",
    "ssb_msy_limit_fraction": "Limit (% of the spawning stock at MSY)",
    "ssb_limit_kg": "Limit (kg of spawners)",
    "p_star": "Risk allowed, P* (%)",
    "fraction": "Spawning per recruit left (% of unfished)",
}
_FIRST_GUESSES = {"f": 0.3, "fraction": 0.4}  # for a rule's numbers that have no default


@dataclass(frozen=True)
class Control:
    """static/workbench.js reads and writes each kind."""

    kind: Literal["number", "catches", "years", "points", "choice", "kept"]
    label: str
    path: KeyPath
    value: Any  # as published; for a choice, the name of the option
    options: dict[str, tuple[str, Any]] = field(default_factory=dict)  # by name: its words and its setting
    scale: float = 1.0  # the setting is what is typed times this
    slider: tuple[float, float, float] | None = None  # from, to and step
    forms: Sequence[str] = ()  # shown only while its table has one of these forms
    if_blank: str = ""  # what a blank means, where one is allowed
    note: str = ""
    entries: Sequence[Any] = ()  # of catches: those that stay, and then one for each area to fill

    @property
    def name(self) -> str:
        return ".".join(self.path) + (f"@{self.forms[0]}" if len(self.forms) == 1 else "")

    @property
    def for_script(self) -> dict[str, Any]:
        return vars(self) | {"name": self.name}


@dataclass(frozen=True)
class Group:
    title: str
    controls: Sequence[Control]
    is_series: bool = False


def control_groups(trials: StockTrials) -> list[Group]:
    settings = trials.inputs.file.settings
    groups = [Group("The model", list(_model(trials)))]
    if settings.harvest:
        groups.append(Group("The harvest", list(_harvest(trials, settings.harvest))))
    for table in SERIES_GROUPS:
        for name, series in getattr(settings, table).items():
            groups.append(Group(trials.names.of(name), list(_series(trials, (table, name), series)), True))
    kept = [replace(group, controls=list(_usable(trials, group.controls))) for group in groups]
    return [group for group in kept if group.controls]


def _accepts(trials: StockTrials, path: KeyPath, value: Any) -> bool:
    for key in reversed(path):
        value = {key: value}
    try:
        changed_inputs(trials.inputs, "", value)
    except SettingsError:
        return False
    return True


def _usable(trials: StockTrials, controls: Sequence[Control]) -> Iterator[Control]:
    """The stock file's own checks know what each model can use, so each control is tried against them."""
    for control in controls:
        if control.kind == "choice":
            options = {
                name: each
                for name, each in control.options.items()
                if _accepts(trials, control.path, each[1])
            }
            if len(options) > 1:
                yield replace(control, options=options)
        elif control.kind == "years":
            if _accepts(trials, control.path, [trials.inputs.year]):
                yield replace(
                    control, options={"all": ("", "all")} if _accepts(trials, control.path, "all") else {}
                )
        elif (
            control.kind != "number"
            or control.forms
            or _accepts(trials, control.path, 0.9 * (control.value or 1))
        ):
            yield control


def _model(trials: StockTrials) -> Iterator[Control]:
    settings, year = trials.inputs.file.settings, trials.inputs.year
    mortality, path = settings.natural_mortality, ("natural_mortality",)
    if mortality.value and mortality.factor == 1:
        slider = (round(mortality.value / 2, 2), round(mortality.value * 1.5, 2), 0.01)
        yield Control("number", "Natural mortality, M (per year)", path, mortality.value, slider=slider)
    elif mortality.prior:
        label = "Natural mortality: the median of its prior"
        yield Control("number", label, (*path, "prior", "median"), mortality.prior.median)
    else:
        label = "Natural mortality, times the stock file's"
        yield Control("number", label, (*path, "factor"), mortality.factor, slider=(0.5, 1.5, 0.01))
    years = range(year, max(year - EARLIER_YEARS, settings.first_year + 4), -1)
    yield Control(
        "choice", "Last year of data", ("last_year",), str(year), {str(y): (str(y), y) for y in years}
    )
    if settings.posterior:
        note = "Sampling takes seconds. Without it, the range and risk come from standard errors."
        yield Control("kept", "Sample the posterior", ("posterior",), True, note=note)


def _harvest(trials: StockTrials, harvest: HarvestSettings) -> Iterator[Control]:
    if harvest.forecast.years:
        yield _own_tac(trials, harvest)
    if set(trials.inputs.file.settings.areas) - set(harvest.area_rules):
        yield from _rule(trials, "Harvest rule", ("harvest", "rule"), harvest.rule)
    for area, rule in harvest.area_rules.items():
        yield from _rule(trials, f"Harvest rule in {area}", ("harvest", "area_rules", area), rule)
    label = "Most that the TAC may change (%)"
    yield Control(
        "number", label, ("harvest", "max_change"), harvest.max_change, scale=0.01, if_blank="no limit"
    )
    curves = get_args(HarvestSettings.model_fields["stock_recruit"].annotation)
    options = {curve: (_words(curve), curve) for curve in curves}
    yield Control(
        "choice", "Stock-recruit curve", ("harvest", "stock_recruit"), harvest.stock_recruit, options
    )


def _own_tac(trials: StockTrials, harvest: HarvestSettings) -> Control:
    areas, listed = trials.inputs.file.settings.areas, harvest.forecast.catches
    size, word = scale_of(max((row["tac"] for row in trials.published.rows("tac")), default=0))
    label = f"A TAC of your own ({f'{word} {harvest.unit}'.strip()})"
    entries = [each.model_dump(exclude_none=True) for each in listed if each.name != OWN_TAC]
    if len(areas) == 1:
        note = "Taken every year, or give one for each year, as 9 8 7."
        entries.append({"name": OWN_TAC})
    else:
        note = f"One for each of {', '.join(areas)}, with spaces between."
        entries += [{"name": OWN_TAC, "area": area} for area in areas]
    path = ("harvest", "forecast", "catches")
    return Control("catches", label, path, [], scale=size, if_blank="none", note=note, entries=entries)


def _words(key: str) -> str:
    return _WORDS.get(key, phrase(key))


def _rule(trials: StockTrials, label: str, path: KeyPath, own: HarvestRule) -> Iterator[Control]:
    options, numbers = {}, []
    for kind in get_args(AnyRule):
        [form] = get_args(kind.model_fields["form"].annotation)
        guesses = {key: value for key, value in _FIRST_GUESSES.items() if key in kind.model_fields}
        rule = own if type(own) is kind else kind.model_construct(form=form, **guesses)
        table = rule.model_dump(exclude_unset=True)
        options[form] = _words(form), table
        for key, value in rule.model_dump(exclude_none=True).items():
            if key == "points":
                words = "Million fish: F, at each corner"
                numbers.append(Control("points", words, (*path, key), value, scale=1e6, forms=[form]))
            elif key in _WORDS and _accepts(trials, path, table | {key: value}):
                scale = 0.01 if "%" in _words(key) else 1.0
                numbers.append(Control("number", _words(key), (*path, key), value, scale=scale, forms=[form]))
    yield Control("choice", label, path, own.model_dump()["form"], options)
    yield from numbers


def _series(trials: StockTrials, path: KeyPath, series: AnySeries) -> Iterator[Control]:
    yield Control("years", "Years left out", (*path, "leave_out"), series.leave_out, if_blank="none")
    if total := series.total:
        what = "catch" if path[0] in ("fleets", "discards") else "index"
        key, words = ("weight", "") if total.weight else ("emphasis", ", times")
        yield Control("number", f"Weight of its {what}{words}", (*path, "total", key), getattr(total, key))
    at_age = getattr(series, "at_age", None)
    if isinstance(at_age, Composition):
        words = "Weight of its ages, times"
        yield Control("number", words, (*path, "at_age", "sample_size_factor"), at_age.sample_size_factor)
    elif at_age and (at_age.weight or at_age.sd):
        key = "weight" if at_age.weight else "sd"
        words = f"{'Weight' if at_age.weight else 'SD'} of its values at age"
        yield Control("number", words, (*path, "at_age", key), getattr(at_age, key))
    if catchability := getattr(series, "catchability", None):
        yield from _catchability(
            trials, (*path, "catchability"), catchability.model_dump(exclude_defaults=True)
        )


def _catchability(trials: StockTrials, path: KeyPath, own: dict[str, Any]) -> Iterator[Control]:
    key = "weight" if "weight" in own else "sd"
    spread = {key: own.get(key, USUAL_CATCHABILITY_SD)}
    blocks = {"blocks": own["blocks"]} if "blocks" in own else {}  # a change of gear holds under any form
    options: dict[str, tuple[str, Any]] = {
        form: (
            words,
            {"form": form}
            | (spread if form in _VARYING else {})
            | ({} if form in ("random_walk", "free") else blocks),
        )
        for form, words in _CATCHABILITIES.items()
    }
    options[own["form"]] = _CATCHABILITIES.get(own["form"], phrase(own["form"])), own
    yield Control("choice", "Catchability", path, own["form"], options)
    forms = [form for form, (_, table) in options.items() if key in table and _accepts(trials, path, table)]
    if forms:
        words = "Weight that holds it steady" if key == "weight" else "SD of its yearly change"
        yield Control("number", words, (*path, key), spread[key], forms=forms)
