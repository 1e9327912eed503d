import ast
from pathlib import Path

import assessment


def test_every_public_function_has_a_docstring():
    package = Path(assessment.__file__).parent
    functions = {
        f"{file.relative_to(package)}: {node.name}": ast.get_docstring(node)
        for file in package.rglob("*.py")
        for node in ast.parse(file.read_text(encoding="utf-8")).body
        if isinstance(node, ast.FunctionDef) and not node.name.startswith("_")
    }
    assert functions
    assert [name for name, docstring in functions.items() if not docstring] == []
