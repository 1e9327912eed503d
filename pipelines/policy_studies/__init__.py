"""Study files for `percid mse`: the shipped ones, which lie beside this file, and a project's own."""

from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError

from assessment.mse.rules import PythonRule
from assessment.mse.settings import StudySettings
from pipelines import toml_files
from pipelines.errors import SettingsError
from quality.spelling import suggestion

SHIPPED = Path(__file__).parent
OWN_FOLDER = "studies"


@dataclass(frozen=True)
class StudyFile:
    name: str
    label: str
    text: str
    settings: StudySettings
    sources: dict[str, str]  # the text of each file of Python rules that it names

    @property
    def whole_text(self) -> str:
        """With the rules' code as comments, so that the warehouse keeps all that made the results."""
        lines = [
            f"# {line}" for file, code in self.sources.items() for line in (f"--- {file}", *code.split("\n"))
        ]
        return "\n".join([self.text, *lines])


def study_paths(project: Path) -> dict[str, Path]:
    """By name. A project's own file hides the shipped one of that name."""
    paths = [*sorted(SHIPPED.glob("*.toml")), *sorted((project / OWN_FOLDER).glob("*"))]
    return {path.stem: path for path in paths if path.suffix.lower() == ".toml"}


def _find(project: Path, study: str) -> Path:
    paths = study_paths(project)
    if study.lower().endswith(".toml"):
        return next(
            (path for path in (Path(study), project / study) if path.exists()), project / OWN_FOLDER / study
        )
    if study not in paths:
        raise SettingsError(f"There is no study named {study!r}; {suggestion(study, list(paths))}")
    return paths[study]


def read_study(project: Path, study: str, runs: int | None = None, years: int | None = None) -> StudyFile:
    """`study` is a name, or a path that ends in .toml. `runs` and `years` replace the file's own."""
    path = _find(project, study)
    label = f"the shipped {path.name}" if path.parent == SHIPPED else str(path)
    text = toml_files.read_text(path, label)
    settings = toml_files.parse(StudySettings, text, label)
    sizes = {name: value for name, value in (("runs", runs), ("years", years)) if value is not None}
    try:
        settings = StudySettings.model_validate(dict(settings) | sizes)
    except ValidationError as error:
        fault = error.errors()[0]
        problem = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
        raise SettingsError(" ".join([*(f"--{name}" for name in fault["loc"]), f"{problem}."])) from error
    files = {each.rule.file for each in settings.procedures.values() if isinstance(each.rule, PythonRule)}
    sources = {
        file: toml_files.read_text(path.parent / file, str(path.parent / file)) for file in sorted(files)
    }
    return StudyFile(path.stem, label, text, settings, sources)


def copy_study(project: Path, study: str) -> Path:
    """Put a shipped study in the project, to be changed there."""
    source = _find(project, study)
    if source.parent != SHIPPED:
        raise SettingsError(f"{source} is the project's own already, and percid writes over nothing.")
    target = project / OWN_FOLDER / source.name
    target.parent.mkdir(exist_ok=True)
    target.write_bytes(source.read_bytes())
    return target
