"""Prints each run-time requirement in pyproject.toml, pinned to its lower bound, as a constraints file for pip."""

import sys
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
extras = [line for name, lines in project["optional-dependencies"].items() if name != "dev" for line in lines]
for requirement in map(Requirement, project["dependencies"] + extras):
    bounds = [clause.version for clause in requirement.specifier if clause.operator in (">=", "==")]
    if len(bounds) != 1:
        sys.exit(f"pyproject.toml: '{requirement}' must state one lower bound")
    print(f"{requirement.name}=={bounds[0]}")
