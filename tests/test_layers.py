"""Imports point one way, and nothing needs what Windows lacks."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "fermidyn"
LAYERS = ["base", "algebra", "notation", "exact", "formulas", "output", "dynamics", "api", "cli", "__main__"]
FILES = [path for path in sorted(PACKAGE.rglob("*.py")) if path != PACKAGE / "__init__.py"]


def imports(node):
    """The modules imported below a node, but for those in an Operator's display methods."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert node.level == 0
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    for child in ast.iter_child_nodes(node):
        if not (getattr(node, "name", "") == "Operator" and getattr(child, "name", "") in ("__repr__", "_repr_latex_")):
            yield from imports(child)


def test_imports_point_one_way():
    for path in FILES:
        own = LAYERS.index(path.relative_to(PACKAGE).parts[0].removesuffix(".py"))
        for name in imports(ast.parse(path.read_text(encoding="utf-8"))):
            top, layer, *_ = [*name.split("."), ""]
            assert top not in ("resource", "fcntl", "termios"), f"{path} imports {name}"
            if top == "fermidyn" and layer != "__version__":
                assert LAYERS.index(layer) <= own, f"{path} imports {name}"


@pytest.mark.parametrize("module", ["dynamics.evolution", "formulas.sums"])
def test_a_module_can_be_the_first_one_imported(module):
    """Unpickling does that."""
    assert subprocess.run([sys.executable, "-c", f"import fermidyn.{module}"], cwd=PACKAGE.parent).returncode == 0
