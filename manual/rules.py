"""The page of validation rules, from their declarations."""

from types import ModuleType

from manual.docstrings import assigned_names, attribute_docstrings, docstring, required
from manual.markdown import joined, table
from quality import catalog
from quality.rule import Rule

# The modules of `quality.catalog`, by subject.
_SUBJECTS = {
    "Files and percid.toml": "reading",
    "Every table": "suites",
    "Annual records": "names series scale totals ages stock quotas",
    "Annual records by length and sex": "lengths",
    "Any raw records": "raw years cut_short",
    "Surveys": "surveys factors",
    "Landings, charters and creels": "fisheries creel",
    "Measured fish": "fish fish_ages",
}


def page() -> str:
    blocks = ["# Validation rules", docstring(catalog)]
    for subject, names in _SUBJECTS.items():
        modules = [getattr(catalog, name) for name in names.split()]
        rows = [row(module, name, rule) for module in modules for name, rule in _declared(module).items()]
        blocks += [f"## {subject}", table(("Rule", "Severity", "Waived, the row is", "Meaning"), rows)]
    return joined(*blocks)


def _declared(module: ModuleType) -> dict[str, Rule]:
    """Without those that it imports."""
    return {name: rule for name in assigned_names(module) if isinstance(rule := getattr(module, name), Rule)}


def row(module: ModuleType, name: str, rule: Rule) -> tuple[str, ...]:
    meaning = required(rule.meaning, f"The rule {rule.name}")
    details = attribute_docstrings(module).get(name, "")
    return f"`{rule.name}`", rule.severity, rule.when_waived, f"{meaning} {details}".strip()
