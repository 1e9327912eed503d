"""Study files for `percid mse`: the shipped ones, and a project's own."""

from dataclasses import dataclass
from pathlib import Path

from assessment.mse.rules import PythonRule
from assessment.mse.settings import StudySettings
from pipelines.project import toml_files
from pipelines.studies.files import EXAMPLES, Shelf, with_flags

SHELF = Shelf(EXAMPLES / "policy_studies", "studies")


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


def read_study(project: Path, study: str, runs: int | None = None, years: int | None = None) -> StudyFile:
    """`study` is a name, or a path that ends in .toml. `runs` and `years` replace the file's own."""
    path = SHELF.find(project, study)
    label = SHELF.label(path)
    text = toml_files.read_text(path, label)
    settings = with_flags(toml_files.parse(StudySettings, text, label), runs=runs, years=years)
    files = {each.rule.file for each in settings.procedures.values() if isinstance(each.rule, PythonRule)}
    sources = {
        file: toml_files.read_text(path.parent / file, str(path.parent / file)) for file in sorted(files)
    }
    return StudyFile(path.stem, label, text, settings, sources)
