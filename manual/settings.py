"""The page of settings, from the classes that read each file."""

from collections import Counter
from collections.abc import Mapping

from pydantic import BaseModel

from assessment.comparison.settings import ComparisonSettings
from assessment.mse.settings import StudySettings
from assessment.settings.common import ErrorSd, Parameter, Prior
from assessment.settings.state_space import AgeGroup
from assessment.settings.stock import StockSettings
from assessment.simulation.catchability_study.settings import SimulationSettings
from manual.docstrings import attribute_docstrings, docstring, required
from manual.markdown import anchor, either, joined, link, table
from manual.settings_tree import MODELS, STATE_SPACE_SERIES, Found, tables_in, tag_of
from manual.settings_values import default_of, kind_of
from pipelines.project.folder import ProjectSettings

FILES = {
    StockSettings: ("Stock file", "stocks/NAME.toml"),
    ProjectSettings: ("Project file", "percid.toml"),
    ComparisonSettings: ("Comparison file", "comparisons/NAME.toml"),
    StudySettings: ("Policy study file", "studies/NAME.toml"),
    SimulationSettings: ("Simulation study file", "simulations/NAME.toml"),
}
# Many keys take these, so they have names of their own, and come last.
_SHARED = {
    ErrorSd: ("error SD", "error SDs"),
    Parameter: ("parameter", "parameters"),
    Prior: ("prior", "priors"),
    AgeGroup: ("group of ages", "groups of ages"),
}
_INTRODUCTION = """# Settings

This page has every key of every settings file; [the stock file](stock-file.md) shows how they go together.
An unknown key is refused. `NAME` stands for a name of your own, and a key with no default may be left out.
Where a table or key is only for some of the three models, the others refuse it."""

Titles = Mapping[type[BaseModel], str]


def page() -> str:
    titles: dict[type[BaseModel], str] = {}
    blocks, contents = [], []
    for root, (name, path) in FILES.items():
        found = {each: where for each, where in tables_in(root).items() if each not in titles}
        found = dict(sorted(found.items(), key=lambda pair: pair[0] in _SHARED))
        for each, where in found.items():
            title = name if each is root else _title(each, where)
            is_taken = anchor(title) in map(anchor, titles.values())
            titles[each] = f"{title} in a {name.lower()}" if is_taken else title
        contents.append(f"- {link(name, name)}: `{path}`")
        blocks += [section(each, where, titles) for each, where in found.items()]
    return joined(_INTRODUCTION, "\n".join(contents), *blocks)


def _title(settings: type[BaseModel], found: Found) -> str:
    """Its path or, where it has several, their most common ending."""
    if settings in _SHARED:
        name = _SHARED[settings][0]
        return name[0].upper() + name[1:]
    paths = [".".join(path) for path in found.paths]
    if len(paths) > 1 or _forms(settings, found):
        paths = [path.removesuffix(".NAME").rpartition("NAME.")[2] for path in paths]
    title = f"`{Counter(paths).most_common(1)[0][0]}`"
    if settings in STATE_SPACE_SERIES.values():
        return f"{title} in the state-space model"
    return f"{title}: {either(forms)}" if (forms := _forms(settings, found)) else title


def _forms(settings: type[BaseModel], found: Found) -> tuple[str, ...]:
    """What sets it apart from the other tables of its place. `[recruitment]` has a form, but no others."""
    tag = tag_of(settings)
    return tag[1] if tag and found.paths != [("recruitment",)] else ()


def section(settings: type[BaseModel], found: Found, titles: Titles) -> str:
    fields, models = settings.model_fields, set().union(*found.models.values())
    rows, notes = [], []
    for key in sorted(fields, key=lambda key: (key not in ("form", "kind"), not fields[key].is_required())):
        if taking := found.models[key]:
            *cells, meaning = _row(settings, key, titles)
            rows.append([*cells, meaning if taking == models else f"{meaning} {_only_for(taking)}"])
    paths = [f"`{'.'.join(path)}`" for path in found.paths if path]
    if settings not in _SHARED:
        if any(path not in titles[settings] for path in paths):
            notes.append(f"It goes under {either(paths)}.")
        if twins := [each for each in STATE_SPACE_SERIES.values() if settings in each.__bases__]:
            notes.append(f"In the state-space model it has {link('other keys', titles[twins[0]])}.")
        elif models != set(MODELS) and settings not in STATE_SPACE_SERIES.values():
            notes.append(_only_for(models))
    return joined(
        f"{'##' if settings in FILES else '###'} {titles[settings]}",
        " ".join(docstring(settings).split()),
        " ".join(notes),
        table(("Key", "Value", "Default", "Meaning"), rows),
    )


def _only_for(models: set[str]) -> str:
    names = " and ".join(model for model in MODELS if model in models)
    return f"*Only in the {names} model{'s' if len(models) > 1 else ''}.*"


def _row(settings: type[BaseModel], key: str, titles: Titles) -> list[str]:
    def linked(inner: type[BaseModel], several: bool) -> str:
        form = titles[inner].partition(": ")[2].partition(" in a ")[0]
        names = _SHARED.get(inner, ("table", "tables"))
        return link(form or names[several], titles[inner])

    declared, meaning = settings.model_fields[key], attribute_docstrings(settings).get(key)
    if (tag := tag_of(settings)) and tag[0] == key:  # the table's own docstring says what it chooses
        meaning = meaning or f"Chooses this {key}."
    kind = kind_of(declared.annotation, declared.metadata, linked)
    return [f"`{key}`", kind, default_of(declared), required(meaning, f"{settings.__name__}.{key}")]
