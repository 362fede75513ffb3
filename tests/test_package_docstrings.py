"""A package's docstring is the map of its files, so what it names must exist."""

import ast
import re
from pathlib import Path

import pytest

import gridrcm

ROOT = Path(gridrcm.__file__).parent
PACKAGES = sorted(path.parent for path in ROOT.rglob("__init__.py"))


def is_module_or_folder(path):
    # A package that was moved leaves its folder of bytecode behind.
    holds_files = path.is_dir() and any(each.name != "__pycache__" for each in path.iterdir())
    return holds_files or path.with_suffix(".py").is_file()


def names_defined_in(package):
    for module in package.glob("*.py"):
        for statement in ast.parse(module.read_text("utf-8")).body:
            if isinstance(statement, ast.FunctionDef | ast.ClassDef):
                yield statement.name
            elif isinstance(statement, ast.Assign):
                yield from map(ast.unparse, statement.targets)
            elif isinstance(statement, ast.AnnAssign):
                yield ast.unparse(statement.target)


def missing_names(package):
    """Those that are neither a path from the package or from the top, nor defined in the package, nor public."""
    docstring = ast.get_docstring(ast.parse((package / "__init__.py").read_text("utf-8")))
    named = re.findall(r"`([a-z_][a-z0-9_/]*)`", docstring)
    others = [name for name in named if not (is_module_or_folder(package / name) or is_module_or_folder(ROOT / name))]
    return [name for name in others if name not in gridrcm.__all__ and name not in names_defined_in(package)]


@pytest.mark.parametrize("package", PACKAGES, ids=lambda package: package.relative_to(ROOT.parent).as_posix())
def test_a_packages_docstring_names_only_what_exists(package):
    assert missing_names(package) == []


def test_a_module_that_is_gone_is_noticed(tmp_path):
    (tmp_path / "__init__.py").write_text('"""`kept` has `run`, as do `gone`, `moved`, `cli/app` and `cli/gone`."""')
    (tmp_path / "kept.py").write_text("def run(gone): ...")
    (tmp_path / "moved" / "__pycache__").mkdir(parents=True)
    assert missing_names(tmp_path) == ["gone", "moved", "cli/gone"]
