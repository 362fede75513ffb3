"""Solvers for any Pyomo model, chosen by name.

`solving` is the way in. It takes these steps:

1. `kinds` says whether the model is an LP, MILP, NLP or MINLP, and `solvers/parts` refuses what the solver cannot take.
2. `catalogue` finds the solver. `discovery` knows which others Pyomo can reach on this machine.
3. `reading` takes the model's coefficients and limits, and `scaling` brings them within the solver's range.
4. An adapter solves it: `highs`, `ipopt`, or `pyomo_solvers` with what `scip`, `gurobi` and `cbc` need besides.
5. `checking` tests the answer against the model, and `duals` fills in the duals and reduced costs.

A model that adds constraints as it goes is solved in rounds, by `relaxation` and then `cuts`. `interruption` lets
Ctrl-C stop a solver, and `writing` saves a model as a file instead of solving it.
"""

from gridrcm.solvers.generic.catalogue import (
    SOLVERS,
    Solver,
    find_solver,
    installed_solvers,
    register_solver,
    solvers_for,
)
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
    "solvers_for",
    "tighten",
    "write_model",
]
