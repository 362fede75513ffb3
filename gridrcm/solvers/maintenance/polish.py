"""The best intervals near a plan, under its ratios and within the limits. For small grids."""

import numpy as np
from scipy.optimize import minimize

from gridrcm.arrays import Floats
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.solvers.maintenance.relaxation import Pieces

MAX_STEPS = 40
# The local solver may end a little over a limit, so it aims this far inside.
MARGIN = 1e-9


def polished(problem: MaintenanceProblem, pieces: Pieces, start: Plan) -> Plan:
    """`start` is a plan on the pieces, where the rule adds no kink. The plan returned may break a limit."""
    cells = (np.arange(len(start.cycle_ratio)), start.cycle_ratio - 1)
    helpful = problem.helpful_outages(pieces.real(start))
    curves = pieces.own_cost, pieces.planned_cost, pieces.counted(helpful, pieces.domain)
    own, planned, counted = (curve.cells(*cells) for curve in curves)
    sizes = np.maximum([problem.total_cost(pieces.real(start)), problem.budget or 0, problem.max_eens_mwh or 0], 1e-9)
    limited = np.array([False, problem.budget is not None, problem.max_eens_mwh is not None])
    known: dict[bytes, Floats] = {}

    def figures(logs: Floats) -> Floats:
        """Rows for total cost, planned cost and EENS: the value, then its derivatives by log T."""
        if (key := logs.tobytes()) not in known:
            years = np.exp(logs)
            value, gradient = problem.eens.value_and_gradient(counted(years))
            eens = np.append(value, gradient * counted.slope(years) * years)
            cost, spent = (np.append(curve(years).sum(), curve.slope(years) * years) for curve in (own, planned))
            known[key] = np.array([cost + problem.lost_load_cost_per_mwh * eens, spent, eens]) / sizes[:, None]
        return known[key]

    room = {
        "type": "ineq",
        "fun": lambda x: 1 - MARGIN - figures(x)[limited, 0],
        "jac": lambda x: -figures(x)[limited, 1:],
    }
    shortest, longest = pieces.domain.shortest[cells], pieces.domain.longest[cells]
    # Costs are scaled up so that their curvature is near 1, which is the solver's first guess.
    scale = 2 * len(shortest)
    found = minimize(
        lambda x: scale * figures(x)[0, 0],
        np.log(start.interval_years),
        jac=lambda x: scale * figures(x)[0, 1:],
        method="SLSQP",
        bounds=np.log(np.column_stack([shortest, np.maximum(longest, shortest)])),
        constraints=[room] if limited.any() else [],
        options={"maxiter": MAX_STEPS, "ftol": 1e-10},
    )
    return pieces.real(Plan(np.clip(np.exp(found.x), shortest, longest), start.cycle_ratio))
