"""Where a command finds its study files: those that ship with percid, and a project's own."""

from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from pipelines.errors import SettingsError
from quality.spelling import suggestion

EXAMPLES = Path(__file__).parents[1] / "examples"

Model = TypeVar("Model", bound=BaseModel)


@dataclass(frozen=True)
class Shelf:
    shipped: Path
    own_folder: str  # in a project

    def paths(self, project: Path) -> dict[str, Path]:
        """By name. A project's own file hides the shipped one of that name."""
        paths = [*sorted(self.shipped.glob("*.toml")), *sorted((project / self.own_folder).glob("*"))]
        return {path.stem: path for path in paths if path.suffix.lower() == ".toml"}

    def listing(self, project: Path) -> list[tuple[str, str]]:
        paths = self.paths(project).items()
        return [(name, "shipped" if path.parent == self.shipped else str(path)) for name, path in paths]

    def find(self, project: Path, study: str) -> Path:
        """`study` is a name, or a path that ends in .toml."""
        if study.lower().endswith(".toml"):
            found = (path for path in (Path(study), project / study) if path.exists())
            return next(found, project / self.own_folder / study)
        paths = self.paths(project)
        if study not in paths:
            raise SettingsError(f"There is no study named {study!r}; {suggestion(study, list(paths))}")
        return paths[study]

    def label(self, path: Path) -> str:
        return f"the shipped {path.name}" if path.parent == self.shipped else str(path)

    def copy(self, project: Path, study: str | None) -> Path:
        """Put a shipped study in the project, to be changed there."""
        if study is None:
            raise SettingsError(f"Name the study to copy: {', '.join(self.paths(project))}.")
        source = self.find(project, study)
        if not source.exists():
            raise SettingsError(f"There is no file {source}. To copy a shipped study, give its name alone.")
        if source.parent != self.shipped:
            raise SettingsError(f"{source} is the project's own already, and percid writes over nothing.")
        target = project / self.own_folder / source.name
        target.parent.mkdir(exist_ok=True)
        target.write_bytes(source.read_bytes())
        return target


def with_flags(settings: Model, **flags: int | None) -> Model:
    """The settings, with each flag that was given in place of the key of its name."""
    given = {name: getattr(settings, name) for name in settings.model_fields_set}
    given |= {name: value for name, value in flags.items() if value is not None}
    try:
        return type(settings).model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]
        problem = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
        names = (f"--{name}".replace("_", "-") for name in fault["loc"])
        raise SettingsError(" ".join([*names, f"{problem}."])) from error
