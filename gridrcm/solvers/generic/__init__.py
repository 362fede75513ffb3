"""Solvers for any Pyomo model, chosen by name.

`solving` is the way in. It finds the solver in `catalogue` for the model's kind (`kinds`, `solvers/parts`), takes the
model's numbers with `reading`, applies `scaling`, and calls an adapter: `highs`, `ipopt`, or `pyomo_solvers` with what
`scip`, `gurobi` and `cbc` need besides. `checking` judges the answer, and `duals` sees to its suffixes. `cuts` and
`relaxation` solve a model that adds constraints as it goes. `interruption` lets Ctrl-C through, and `writing` saves a
model instead.
"""

from gridrcm.solvers.generic.catalogue import SOLVERS, Solver, find_solver, installed_solvers, register_solver
from gridrcm.solvers.generic.kinds import ModelKind, kind_of
from gridrcm.solvers.generic.solving import solve_model, tighten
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
    "tighten",
    "write_model",
]
