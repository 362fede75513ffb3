"""Solvers for any Pyomo model, chosen by name.

`catalogue` is the way in. It checks a model's kind with `kinds` and `solvers/parts`, then calls an adapter:
`highs`, `ipopt`, or `pyomo_solvers` with what `scip`, `gurobi` and `cbc` need besides. `interruption` lets Ctrl-C
through, and `writing` saves a model instead.
"""

from gridrcm.solvers.generic.catalogue import (
    SOLVERS,
    Solver,
    find_solver,
    installed_solvers,
    register_solver,
    solve_model,
)
from gridrcm.solvers.generic.kinds import ModelKind, kind_of
from gridrcm.solvers.generic.writing import write_model
from gridrcm.solvers.settings import solver_settings

__all__ = [
    "SOLVERS",
    "ModelKind",
    "Solver",
    "find_solver",
    "installed_solvers",
    "kind_of",
    "register_solver",
    "solve_model",
    "solver_settings",
    "write_model",
]
