"""Everything that users' programs and files rely on, a line each.

After adding to it, record it: python tests/compatibility/interface.py
"""

import argparse
import inspect
import shutil
import tempfile
from dataclasses import fields
from pathlib import Path

import percid
from assessment.mse.rules import Status
from assessment.settings.state_space import StateSpaceFleet, StateSpaceSurvey
from assessment.settings.stock import StockSettings
from dagster_project.automation import definitions_for
from percid.cli.commands.import_ import importer_and_parser
from percid.cli.main import build_parser
from percid.web.routes import build_app
from pipelines.examples import demo
from pipelines.importing import FORMATS
from pipelines.project.folder import ProjectSettings, load_project
from pipelines.studies.comparing import ComparisonSettings
from pipelines.studies.policy_files import StudySettings
from pipelines.studies.simulation import SimulationSettings
from quality.catalog import RULES
from warehouse.catalog import published_tables, stored_columns, tables_of

RECORDED = Path(__file__).with_name("interface.txt")
SETTINGS_FILES = {
    "stock file": StockSettings,
    "percid.toml": ProjectSettings,
    "comparison": ComparisonSettings,
    "policy study": StudySettings,
    "simulation study": SimulationSettings,
}


def _arguments(command, parser):
    positionals = [action for action in parser._actions if not action.option_strings]
    yield f"command {command} {' '.join(str(action.metavar or action.dest) for action in positionals)}"
    for action in parser._actions:
        for flag in set(action.option_strings) - {"-h", "--help"}:
            yield f"command {command} {flag}"
            yield from (f"command {command} {flag} {choice}" for choice in action.choices or ())


def _commands():
    [verbs] = [action for action in build_parser()._actions if isinstance(action, argparse._SubParsersAction)]
    for verb, parser in verbs.choices.items():
        yield from _arguments(verb, parser)
    for name in FORMATS:
        yield from _arguments(f"import {name}", importer_and_parser(name)[1])


def _keys(schema, definitions, path):
    """Each key's dotted path, and each word that it may be. `*` is a name of the user's."""
    if "$ref" in schema:
        yield from _keys(definitions[schema["$ref"].rsplit("/", 1)[1]], definitions, path)
    for option in (*schema.get("anyOf", ()), *schema.get("oneOf", ())):
        yield from _keys(option, definitions, path)
    for word in schema.get("enum", [schema["const"]] if "const" in schema else ()):
        yield f"{path} = {word}"
    properties = schema.get("properties", {})
    form = next(
        (properties[tag]["const"] for tag in ("form", "kind") if "const" in properties.get(tag, {})), None
    )
    for key, value in properties.items():
        inner = f"{path}({form}).{key}" if form else f"{path}.{key}"
        yield inner
        yield from _keys(value, definitions, inner)
    for key, suffix in (("items", ""), ("additionalProperties", ".*")):
        if isinstance(schema.get(key), dict):
            yield from _keys(schema[key], definitions, path + suffix)


def _python():
    yield from (f"python a policy study's own rule: status.{each.name}" for each in fields(Status))
    for name in percid.__all__:
        public = getattr(percid, name)
        methods = {f"{name}.{key}": value for key, value in vars(public).items() if not key.startswith("_")}
        yield f"python {name}"
        for label, function in ({name: public} | methods).items():
            if inspect.isfunction(function):
                yield f"python {label}({', '.join(inspect.signature(function).parameters)})"


def _dagster():
    """For the demo's walleye, which has every kind of asset: it has raw records and a harvest rule."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "stocks").mkdir()
        shutil.copy(Path(demo.__file__).with_name("walleye.toml"), Path(folder, "stocks"))
        definitions = definitions_for(load_project(Path(folder)))
    graph = definitions.resolve_asset_graph()
    yield from (f"dagster asset {key.to_user_string()}" for key in graph.get_all_asset_keys())
    yield from (f"dagster check {key.to_user_string()}" for key in graph.asset_check_keys)
    yield from (f"dagster job {job.name}" for job in definitions.jobs)
    yield from (f"dagster schedule {schedule.name}" for schedule in definitions.schedules)
    yield from (f"dagster sensor {sensor.name}" for sensor in definitions.sensors)


def interface():
    lines = {*_commands(), *_python(), *_dagster(), *(f"rule {name}" for name in RULES)}
    lines |= {f"route {route.path}" for route in build_app(Path(), ["localhost"]).routes}
    for name, model in SETTINGS_FILES.items():
        schema = model.model_json_schema()
        lines |= set(_keys(schema, schema.get("$defs", {}), f"setting {name}: "))
    for group, series in (("fleets", StateSpaceFleet), ("surveys", StateSpaceSurvey)):
        schema = series.model_json_schema()
        lines |= set(_keys(schema, schema["$defs"], f"setting stock file: .{group}.*"))
    for kind, tables in (("record", tables_of("record").values()), ("published", published_tables())):
        for table in tables:
            columns = table.columns if kind == "record" else stored_columns(table)
            lines |= {f"{kind} {table.name}.{column.name} {column.type}" for column in columns}
    return {line.replace(": .", ": ").strip() for line in lines}


if __name__ == "__main__":
    # Only ever added to, so that a line that goes missing keeps failing its test.
    earlier = set(RECORDED.read_text(encoding="utf-8").splitlines()) if RECORDED.exists() else set()
    RECORDED.write_text("\n".join(sorted(earlier | interface())) + "\n", encoding="utf-8", newline="\n")
