"""Which solvers are at hand."""

from typing import Any

from gridrcm.solvers.generic import SOLVERS, installed_solvers


def list_solvers() -> list[dict[str, Any]]:
    """The built-in and registered solvers, then the others that Pyomo finds installed."""
    return [
        {
            "name": solver.name,
            "installed": solver.is_installed,
            "solves": [str(kind) for kind in solver.solves],
            "global": solver.is_global,
            "install": None if solver.is_installed else solver.install,
        }
        for solver in (SOLVERS | installed_solvers()).values()
    ]
