"""Every state's Pyomo model, given to a solver that the user names. No screen or saved basis answers for it."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.cases.grid.network import Network
from gridrcm.errors import NoSolutionError
from gridrcm.models.reliability.copper_plate import ENERGY, HOURS, SHED_TOLERANCE_MW
from gridrcm.models.reliability.shedding import Formulation, StateModel
from gridrcm.models.reliability.snapshots import Condition, Conditions
from gridrcm.solvers.budget import OutOfTimeError, check_deadline
from gridrcm.solvers.generic import solve_model
from gridrcm.solvers.reliability.dispatch.batch import BatchDispatch, Shedding
from gridrcm.solvers.reliability.dispatch.compact_lp import NO_DISPATCH
from gridrcm.solvers.result import Status
from gridrcm.solvers.settings import plain, settings_for

# A share of the load. CBC writes its solution with eight digits, and Ipopt stops about as far from a bound.
PRECISION = 1e-7
# A node may be out of balance by this many times that, since it sums many values.
BALANCE_SLACK = 100
# Small, so that a time limit loses little of the work.
BATCH_SIZE = 100


class Solved(NamedTuple):
    shed_mw: float
    is_released: bool  # the phase shifters could not hold their angles


def dispatch_by(solver: str | None, network: Network, curve: LoadCurve, formulation: Formulation) -> BatchDispatch:
    if solver is None:
        return BatchDispatch(network, curve, formulation)
    return NamedSolverDispatch(network, curve, formulation, solver)


class NamedSolverDispatch(BatchDispatch):
    """The solver finds how much is shed. Which buses shed is not unique in the LP, and is left to `BatchDispatch`."""

    solve_cost = 30

    def __init__(self, network: Network, curve: LoadCurve, formulation: Formulation, solver: str) -> None:
        super().__init__(network, curve, formulation)
        self.solver = solver
        self.batch_size = min(self.batch_size, BATCH_SIZE)
        self._state = StateModel(network, formulation)
        self._tolerance_mw = max(PRECISION * network.load_mw.sum(), SHED_TOLERANCE_MW)
        self._solves = 0

    def identity(self) -> list[Any]:
        """Saved states serve only the solver that found them, with the options that it had."""
        options, _ = settings_for(self.solver, None, None)
        credited = repr((plain(self.solver), sorted(options.items())))
        return [*super().identity(), np.frombuffer(credited.encode(), np.uint8)]

    def shed(self, conditions: Conditions, wanted: Bools, sharing: bool = False, deadline: float = np.inf) -> Shedding:
        states = np.arange(len(conditions.topology))
        solves_before = self._solves
        totals = np.zeros((len(states), 3))
        for state in states.tolist():
            totals[state] = self._over_a_year(conditions.one(state), deadline)
        by_node = self._by_node(conditions, totals, deadline) if sharing else None
        return Shedding(states, totals, by_node, self._solves - solves_before)

    def _over_a_year(self, peak: Condition, deadline: float) -> tuple[float, float, float]:
        """Energy, hours and rises."""
        curve = self.curve

        def solve_at(level: float) -> Solved:
            return self._solve(peak._replace(load_mw=level * peak.load_mw), deadline)

        shed_mw = self._at_every_level(solve_at)
        shedding = np.flatnonzero(shed_mw > SHED_TOLERANCE_MW)
        hours = np.diff(curve.hours_below)[shedding]
        onset = shedding.min(initial=len(shed_mw))
        return float(hours @ shed_mw[shedding]), float(hours.sum()), float(curve.rises_into[onset])

    def _at_every_level(self, solve_at: Callable[[float], Solved]) -> Floats:
        """The MW shed at each load level, found by halving runs of levels.

        Shedding is convex in the load. So where a run's middle lies on the chord between its ends, all of it does.
        """
        levels = self.curve.levels
        top = len(levels) - 1
        found = {top: solve_at(levels[top])}
        if top and (found[top].shed_mw or self.lp.shifters.any()):
            found[0] = solve_at(levels[0])
        runs = [(0, top)] if len(found) > 1 else []
        while runs:
            low, high = runs.pop()
            is_convex = found[low].is_released == found[high].is_released
            is_served = found[low].shed_mw == found[high].shed_mw == 0
            if high - low == 1 or (is_convex and is_served):
                continue
            ends = levels[[low, high]]
            off_centre = np.abs(levels[low + 1 : high] - ends.mean())
            middle = low + 1 + int(off_centre.argmin())
            found[middle] = solve_at(levels[middle])
            chord_mw = np.interp(levels[middle], ends, [found[low].shed_mw, found[high].shed_mw])
            if not is_convex or abs(chord_mw - found[middle].shed_mw) > self._tolerance_mw:
                runs += [(low, middle), (middle, high)]
        solved = sorted(found)
        return np.interp(levels, levels[solved], [found[at].shed_mw for at in solved])

    def _solve(self, condition: Condition, deadline: float) -> Solved:
        self._state.set_state(condition)
        is_released = not self._is_feasible(deadline)
        if is_released:
            self._state.set_state(condition, self.lp.shifters)
            if not (self.lp.shifters.any() and self._is_feasible(deadline)):
                raise NoSolutionError(f"the solver {self.solver} says that {NO_DISPATCH}")
        shed_mw = sum(served.ub - served.value for served in self._state.model.served.values())
        lack_mw = max(condition.load_mw.sum() - condition.capacity_mw.sum(), 0.0)
        # The solver's rounding must not pass for a loss of load, nor for the network's doing.
        for exact_mw in (lack_mw, 0.0):
            if abs(shed_mw - exact_mw) <= self._tolerance_mw:
                return Solved(exact_mw, is_released)
        return Solved(shed_mw, is_released)

    def _is_feasible(self, deadline: float) -> bool:
        """Solve the model as it stands, and leave its optimum in it."""
        check_deadline(deadline)
        model = self._state.model
        self._state.forget_solution()  # it must neither start this solve nor pass for its answer
        self._solves += 1
        status = solve_model(model, self.solver, time_limit=max(deadline - time.monotonic(), 0)).status
        if status == Status.INFEASIBLE:
            return False
        if status == Status.TIME_LIMIT:
            raise OutOfTimeError
        if status not in (Status.OPTIMAL, Status.LOCAL_OPTIMUM):  # in an LP they are the same
            raise NoSolutionError(f"the solver {self.solver} proved no optimum for a state; its status is {status}")
        self._check_solution()
        return True

    def _check_solution(self) -> None:
        model = self._state.model
        if any(served.value is None for served in model.served.values()):
            raise NoSolutionError(f"the solver {self.solver} left no solution in the model of a state")
        if self.screen is None:  # a user's formulation may balance its nodes in another way
            return
        # Round an island, ptdf is singular only to rounding, and a vast slip can then supply the island from nowhere.
        injection_mw = np.array([injection() for injection in model.injection.values()])
        leaving_mw = self.grid.leaving @ np.array([flow.value or 0.0 for flow in model.flow.values()])
        unbalanced_mw = np.abs(injection_mw - leaving_mw).max()
        if unbalanced_mw > BALANCE_SLACK * self._tolerance_mw:
            raise NoSolutionError(
                f"the solver {self.solver} left a node of a state {unbalanced_mw:.3g} MW out of balance; "
                "use another solver or formulation"
            )

    def _by_node(self, conditions: Conditions, totals: Floats, deadline: float) -> Floats:
        """The shares that are nearest to pro rata, scaled to the solver's totals."""
        count = len(totals)
        load_mw = np.broadcast_to(conditions.load_mw.T, (count, self.grid.node_count))
        load_share = load_mw / np.maximum(load_mw.sum(axis=1, keepdims=True), 1e-100)
        shares = np.array([load_share, load_mw > 0])  # of the energy and of the hours
        built_in = super().shed(conditions, np.ones(count, bool), True, deadline)
        assert built_in.by_node is not None
        sheds = built_in.totals[:, ENERGY] > 0
        states = built_in.states[sheds]
        for measure in (ENERGY, HOURS):
            shares[measure, states] = built_in.by_node[measure, sheds] / built_in.totals[sheds, measure, None]
        return shares * totals.T[[ENERGY, HOURS], :, None]
