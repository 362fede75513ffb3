"""The only way in to reliability. It chooses the estimator: the copper plate, stored states or outage differences."""

import copy
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.calendar.case import Horizon
from gridrcm.cases.grid import Grid
from gridrcm.cases.grid.load_curve import CONSTANT_PEAK, LoadCurve
from gridrcm.errors import InputError, check_option, choose, listing
from gridrcm.messages import assume, note, warn
from gridrcm.models.reliability.copper_plate import ENERGY, HOURS, SHED_TOLERANCE_MW
from gridrcm.models.reliability.expectation import Expectation
from gridrcm.models.reliability.periods import CapacityRisk
from gridrcm.models.reliability.shedding import FORMULATIONS, Formulation, is_built_in
from gridrcm.models.reliability.solved_states import Reliability
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.generic import ModelKind, find_solver
from gridrcm.solvers.reliability.all_states import are_few, solve_all_states, solve_at_snapshots
from gridrcm.solvers.reliability.answers import Aim, Check, Indices, Marginal, Surrogate, Survey
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.solvers.reliability.dispatch.batch import COMPACT_NODES, BatchDispatch
from gridrcm.solvers.reliability.dispatch.named_solver import dispatch_by
from gridrcm.solvers.reliability.dispatch.single import CompactGrid
from gridrcm.solvers.reliability.running.runner import Runner, one_thread
from gridrcm.solvers.reliability.running.store import StateStore
from gridrcm.solvers.reliability.running.workers import Workers, open_workers
from gridrcm.solvers.reliability.sampling.differences import StateSolver
from gridrcm.solvers.reliability.sampling.estimator import Estimator
from gridrcm.solvers.reliability.sampling.fresh import FreshSample
from gridrcm.solvers.reliability.sampling.importance import Sampler, whole_year
from gridrcm.solvers.reliability.sampling.loop import SampledEens, StateOptions
from gridrcm.solvers.reliability.sampling.periods import PeriodRisk
from gridrcm.solvers.reliability.sampling.reliefs import find_reliefs
from gridrcm.solvers.reliability.sampling.states import StateEvaluator
from gridrcm.solvers.reliability.sampling.stored import StateEngine, can_store_states

MAX_WORKERS = 256
PRICES = ("auto", "states", "differences")
DC_FORMULATIONS = ("angles", "ptdf")
# A stream of random numbers that no sample of differences reaches.
COSTING = 1_000

Solver = TypeVar("Solver")


@dataclass(frozen=True)
class AssessmentOptions(StateOptions):
    copper_plate: bool = False
    shedding: str = "angles"
    prices: str = "auto"
    workers: int | None = None
    scheduler: str | None = None
    states: str | Path | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        choose("load-shedding formulation", self.shedding, FORMULATIONS)
        check_option("workers", self.workers, whole=True, least=1, most=MAX_WORKERS)
        if self.scheduler is not None and self._asks_for_workers:
            raise InputError("give either --workers or --scheduler")
        if self.copper_plate and self.max_order is not None:
            raise InputError("a copper plate is exact over all states, so max_order does not apply to it")
        is_fixed = self.copper_plate or self.max_order is not None
        if choose("source of sensitivities", self.prices, PRICES) == "differences" and is_fixed:
            raise InputError(
                "--prices differences samples the whole network, so --copper-plate and --max-order do not apply"
            )

    @property
    def _asks_for_workers(self) -> bool:
        return self.workers is not None and self.workers > 1

    @property
    def formulation(self) -> Formulation:
        return FORMULATIONS[choose("load-shedding formulation", self.shedding, FORMULATIONS)]

    def check_solver(self, solver: str | None) -> None:
        """Refuse what would keep a named solver from solving the states."""
        if solver is None:
            return
        find_solver(solver, ModelKind.LP)
        if self.copper_plate:
            raise InputError("a copper plate is a convolution and needs no LP, so --solver does not apply to it")
        if choose("source of sensitivities", self.prices, PRICES) == "differences":
            raise InputError("--prices differences needs the duals of the built-in LP, so --solver does not apply")
        if self._asks_for_workers or self.scheduler is not None:
            raise InputError("a named solver runs in this process, so --workers and --scheduler do not apply")

    def open_workers(self) -> AbstractContextManager[Workers]:
        """Open them before the grid is read, so that any that were asked for start meanwhile."""
        if self.copper_plate:
            return nullcontext(Workers())
        return open_workers(self.workers, self.scheduler)


class Assessment:
    """The copper plate, which is exact. The estimators below add the network to it, behind the same methods."""

    def __init__(
        self, copper_plate: Reliability, options: AssessmentOptions, workers: Workers, solver: str | None = None
    ) -> None:
        self.solver = solver
        self.copper_plate = self.solved = copper_plate
        self.options = options
        self.workers = workers
        self.stores: list[StateStore] = []
        self.fresh: Reliability | None = None
        self.build_seconds = 0.0

    @property
    def covers(self) -> Coverage:
        return Coverage.COPPER_PLATE

    @property
    def eens(self) -> Expectation:
        return self.solved.eens

    @property
    def states(self) -> tuple[int, int]:
        """How many were enumerated, and how many sampled."""
        return self.solved.enumerated_count, self.solved.sample_count

    @property
    def is_cut_short(self) -> bool:
        return False

    def uncovered_probability(self, unavailability: Floats) -> float:
        return self.solved.uncovered_probability(unavailability)

    def solve(self, references: Floats, deadline: float, *, sharing: bool = False) -> None:
        """Solve the states that serve each row of unavailabilities. With `sharing`, find which buses shed."""
        capacity_mw, load_mw, _ = self.copper_plate.groups.intact()
        self._note_intact(load_mw.sum() - capacity_mw.sum())
        self._note_accuracy(references[0])

    def surrogate(self, aim: Aim, deadline: float) -> Surrogate:
        self.solve(aim.today[None], deadline)
        return Surrogate(self.eens, np.ones(len(aim.today), bool))

    def sensitivities(self, unavailability: Floats, deadline: float) -> Marginal:
        return Marginal(*self.solved.sensitivities(unavailability), self.eens)

    def draw_check(self, deadline: float) -> None:
        """Draw the fresh states on which `indices` checks a saving, where it does not draw its own."""

    def indices(self, unavailabilities: Floats, deadline: float) -> Indices:
        solved = self.solved
        year_hours = solved.curve.year_hours
        figures = []
        for row in unavailabilities:
            _, eens_error = solved.remainder(row)
            _, lole_error = solved.remainder(row, HOURS)
            figures.append([solved.eens.value(row), eens_error, solved.lolp(row), lole_error / year_hours])
        eens_mwh, eens_errors, lolp, lolp_errors = np.array(figures).T
        check = None
        if self.fresh:
            saved_mwh, error_mwh = self.fresh.saved_mwh(unavailabilities[0], unavailabilities[-1])
            check = Check(saved_mwh, error_mwh, self.fresh.sample_count)
        is_thin = any(map(self._is_thin, unavailabilities))
        return Indices(eens_mwh, eens_errors, lolp, lolp_errors, check, is_thin)

    def survey(self, unavailability: Floats, deadline: float) -> Survey:
        self.solve(unavailability[None], deadline)
        reliefs = find_reliefs(self.solved, None, deadline)
        return Survey(self.solved, reliefs, self.sensitivities(unavailability, deadline))

    def under_order_limits(self, highest: int, deadline: float) -> list["Assessment"]:
        """With at most one component out, then two, and so on."""
        raise InputError("a copper plate is exact over all states, so an order limit does not apply to it")

    def by_period(self, horizon: Horizon, forced: Floats, most_cells: float) -> PeriodRisk:
        """The risk under planned outages. A table by state and period may have `most_cells`."""
        self._note_accuracy(forced)
        return PeriodRisk(CapacityRisk(horizon, forced, self.copper_plate), None, None, self.options)

    def _note_intact(self, shed_mw: float, shifters: Bools | None = None) -> None:
        if shed_mw > SHED_TOLERANCE_MW:
            warn(f"The grid sheds {shed_mw:.6g} MW at peak load with nothing out of service.")
        if shifters is not None and shifters.any():
            assume("phase shifters", "they hold their angle, unless that leaves no feasible flow")
            self._warn_if_released(shifters)

    @cached_property
    def _compact(self) -> CompactGrid:
        return CompactGrid(self.copper_plate.network)

    def _warn_if_released(self, shifters: Bools) -> None:
        network = self.copper_plate.network
        if self._compact.solve(self.copper_plate.groups.intact()).is_released:
            keys = network.branches.loc[shifters, ["element", "index"]].drop_duplicates()
            names = listing(f"{element} {index}" for element, index in keys.to_numpy())
            warn(
                f"No flow is feasible at the phase shifts of {names}, even with nothing out of service. "
                "They are left to regulate freely, which may understate the risk. Check their angles."
            )

    def _note_accuracy(self, unavailability: Floats) -> None:
        solved = self.solved
        if not solved.table.is_exact and solved.convolved:
            note(
                f"Capacities share no workable step, so the convolution rounds them to {solved.table.step_mw:g} MW; "
                f"that moves EENS by at most {solved.rounding_error_mwh(unavailability):.3g} MWh."
            )

    def _is_thin(self, unavailability: Floats) -> bool:
        solved = self.solved
        can_exceed_convolution = len(solved.network.branches) or solved.groups.has_series.any()
        if not solved.sample_count or not can_exceed_convolution:
            return False
        eens = solved.eens.value(unavailability)
        if solved.remainder_ceiling_mwh(unavailability) <= 0.01 * eens:
            return False
        sampled, error = solved.remainder(unavailability)
        hits = int(np.count_nonzero(solved.sampled.increment[:, ENERGY]))
        return SampledEens(eens - sampled, sampled, error, solved.sample_count, hits).is_thin()


class StoredStates(Assessment):
    """The likeliest states are enumerated and the rest sampled, once; they then serve any unavailabilities."""

    engine: StateEngine

    @property
    def covers(self) -> Coverage:
        if self.solved.sample_count:
            return Coverage.SAMPLE
        if self.solved.convolved:
            return Coverage.ALL_STATES
        return Coverage.ORDER_LIMIT

    @property
    def is_cut_short(self) -> bool:
        return self.engine.ran_out_of_time

    def solve(self, references: Floats, deadline: float, *, sharing: bool = False) -> None:
        began = time.monotonic()
        evaluator = self._evaluator
        lp = evaluator.dispatch.lp
        intact = evaluator.groups.intact()
        self._note_intact(next(lp.shed_mw([intact])), lp.shifters)
        runner = self._runner(evaluator, evaluator.identity())
        self.engine = StateEngine(self.copper_plate, runner, references, self.options, sharing=sharing)
        self.build_seconds = time.monotonic() - began
        self.solved = self.engine.solve(deadline)
        self._note_accuracy(references[0])

    def surrogate(self, aim: Aim, deadline: float) -> Surrogate:
        """The states must serve today's practice and the plan, for which the copper plate's optimum stands in."""
        self.solve(np.array([aim.today, aim.free_response()]), Stage.STATES.end(deadline))
        return Surrogate(self.eens, np.ones(len(aim.today), bool))

    def draw_check(self, deadline: float) -> None:
        if self.solved.sample_count:
            self.fresh = self.engine.resample(self.solved, deadline)

    def survey(self, unavailability: Floats, deadline: float) -> Survey:
        self.solve(unavailability[None], Stage.LAST.end(deadline), sharing=True)
        reliefs = find_reliefs(self.solved, self.engine, Stage.CHECK.end(deadline))
        return Survey(self.solved, reliefs, self.sensitivities(unavailability, deadline), self._is_thin(unavailability))

    def under_order_limits(self, highest: int, deadline: float) -> list[Assessment]:
        solved = self.engine.up_to_order(highest, deadline)
        assessments: list[Assessment] = []
        for order in range(1, highest + 1):
            limited = copy.copy(self)
            limited.solved = solved.up_to_order(order)
            limited.fresh = None
            assessments.append(limited)
        return assessments

    def by_period(self, horizon: Horizon, forced: Floats, most_cells: float) -> PeriodRisk:
        risk = super().by_period(horizon, forced, most_cells)
        network = self.copper_plate.network
        groups = self.copper_plate.groups
        if network.node_count == 1 and not groups.has_series.any():
            return risk
        runner = self._in_batches()
        system = runner.solver
        risk = replace(risk, runner=runner)
        most_states = min(self.options.max_states, most_cells / horizon.slots)
        if not are_few(groups, horizon, most_states):
            return risk
        if groups.snapshots.has_profiles:
            return replace(risk, states=solve_at_snapshots(system, horizon, risk.capacity.forced))
        dispatch = system.batch or self._evaluator.dispatch
        return replace(risk, states=solve_all_states(dispatch.lp, groups, horizon, risk.capacity.forced))

    def _in_batches(self) -> Runner[StateSolver]:
        """Like `_one_by_one`, but solves many states at once unless the grid is large enough for the compact LP."""
        runner = self._one_by_one
        network = self.copper_plate.network
        if network.node_count >= COMPACT_NODES and self._formulation in DC_FORMULATIONS:
            return runner
        batch = BatchDispatch(network, CONSTANT_PEAK, self.options.formulation)
        return replace(runner, solver=replace(runner.solver, batch=batch))

    @property
    def _formulation(self) -> str:
        return choose("load-shedding formulation", self.options.shedding, FORMULATIONS)

    @cached_property
    def _evaluator(self) -> StateEvaluator:
        groups = self.copper_plate.groups
        curve = self.copper_plate.curve
        if groups.snapshots.has_profiles:
            # Each state is then solved at one snapshot, and not swept over the load levels.
            curve = LoadCurve(np.ones(1), curve.year_hours)
        dispatch = dispatch_by(self.solver, self.copper_plate.network, curve, self.options.formulation)
        return StateEvaluator(groups, dispatch)

    @cached_property
    def _one_by_one(self) -> Runner[StateSolver]:
        """Solves single states: by the compact LP under DC power flow, or else by the formulation's own."""
        compact = self._compact
        groups = self.copper_plate.groups
        curve = self.copper_plate.curve
        system = StateSolver(compact, groups)
        identity = compact.identity()
        identity += [groups.unit_mw, compact.place[groups.unit_node], groups.branch_owner]
        identity += [curve.hourly, curve.hours_each]
        identity += groups.operation_identity()
        if self._formulation not in DC_FORMULATIONS:
            system = replace(system, solver=self._evaluator.dispatch.lp)
            identity += self._evaluator.identity()
        self._note_intact(next(system.solver.shed_mw([groups.intact()])), compact.shifters)
        return self._runner(system, identity)

    def _runner(self, solver: Solver, identity: list[Any]) -> Runner[Solver]:
        if self.options.states is None:
            return Runner(solver, self.workers)
        store = StateStore(Path(self.options.states), identity)
        self.stores.append(store)
        return Runner(solver, self.workers, store)


class OutageDifferences(StoredStates):
    """The states are too many to store, so each question is answered from a sample of its own."""

    @property
    def covers(self) -> Coverage:
        return Coverage.DIFFERENCES

    @property
    def states(self) -> tuple[int, int]:
        return 0, self._estimator.known.states

    def uncovered_probability(self, unavailability: Floats) -> float:
        return 1.0

    def surrogate(self, aim: Aim, deadline: float) -> Surrogate:
        found = self._estimator.surrogate(aim, deadline)
        self._note_accuracy(aim.today)
        return found

    def sensitivities(self, unavailability: Floats, deadline: float) -> Marginal:
        return self._estimator.renewed(unavailability, deadline)

    def indices(self, unavailabilities: Floats, deadline: float) -> Indices:
        """With profiles the risk lies in few hours, so the importance sampler draws the states, if they are cheap."""
        plate = self.copper_plate
        if not plate.groups.snapshots.has_profiles or plate.network.node_count >= COMPACT_NODES:
            return self._estimator.indices(unavailabilities, deadline)
        runner = self._in_batches()
        forced = plate.groups.of_events(unavailabilities)
        by_row = np.array([[plate.eens.value(row), plate.lole.value(row)] for row in unavailabilities])
        exact = by_row[:, None]  # the year is one period
        sampler = Sampler.unaimed(plate.groups, whole_year(plate.groups, len(forced)), forced.mean(axis=0))
        fresh = FreshSample(runner, forced, exact, self.options, (self.options.seed, COSTING))
        found = fresh.indices(sampler, len(forced), deadline)
        eens, lole = found.mean[:, 0].T
        eens_error, lole_error = found.total_error.T
        check = Check(float(eens[0] - eens[-1]), float(found.change_errors[-1]), found.draws)
        hours = plate.curve.year_hours
        lolp = np.minimum(lole / hours, 1)
        return Indices(eens, eens_error, lolp, lole_error / hours, check, found.floor_mwh is not None)

    def survey(self, unavailability: Floats, deadline: float) -> Survey:
        """Stored states still give the indices, but reweighting them gives poor sensitivities."""
        self.solve(unavailability[None], Stage.STATES.end(deadline), sharing=True)
        reliefs = find_reliefs(self.solved, self.engine, Stage.PILOT.end(deadline))
        found = self._estimator.for_ranking(unavailability, deadline)
        if unknown := np.count_nonzero(~found.is_known):
            warn(f"The time limit left {unknown:,} components with no sensitivity.")
        return Survey(self.solved, reliefs, Marginal(found.gradient, found.error, None), self._is_thin(unavailability))

    @cached_property
    def _estimator(self) -> Estimator:
        groups = self.copper_plate.groups
        branch_mw = self._compact.carried_mw(groups.intact())
        can_fail = groups.branch_owner >= 0
        carried_mw = np.bincount(groups.branch_owner[can_fail], branch_mw[can_fail], groups.component_count)
        typical_mw = np.minimum(groups.unit_mw + carried_mw, self.copper_plate.network.load_mw.sum())
        return Estimator(self.copper_plate, self._one_by_one, typical_mw, self.options)


def unsolved(grid: Grid, formulation: Formulation) -> Reliability:
    """The copper plate, with the groups in which this formulation's states are counted."""
    return Reliability.copper_plate(grid, branches_apart=not is_built_in(formulation))


@contextmanager
def assess(
    grid: Grid,
    options: AssessmentOptions,
    workers: Workers | None = None,
    unavailability: Floats | None = None,
    solver: str | None = None,
) -> Iterator[Assessment]:
    """The estimator is chosen for the states that are likely at `unavailability`; without that, states are stored.

    They are also stored for a named `solver`, which the options must have passed in `check_solver`.
    """
    if workers is None or solver is not None:  # a named solver runs in this process
        workers = Workers()
    copper_plate = unsolved(grid, options.formulation)
    if options.copper_plate:
        if not copper_plate.groups.has_series.any():
            yield Assessment(copper_plate, options, workers)
            return
        # What a unit with a series loses depends on the hour, so its outages must be solved like a network's.
        copper_plate = Reliability.copper_plate(replace(grid, network=grid.network.without_limits()))
    prices = choose("source of sensitivities", options.prices, PRICES)
    if options.max_order is not None:
        warn(
            f"Only states with at most {options.max_order} components out are counted. That understates EENS, "
            "and can make a component seem to help by failing more."
        )
    must_store = options.copper_plate or options.max_order is not None or solver is not None
    if must_store or unavailability is None or not len(unavailability):
        prices = "states"
    elif prices == "auto" and not can_store_states(copper_plate.groups, unavailability, options.max_states):
        prices = "differences"
    estimator = OutageDifferences if prices == "differences" else StoredStates
    assessment = estimator(copper_plate, options, workers, solver)
    with one_thread():
        yield assessment
    if reused := sum(store.reused for store in assessment.stores):
        note(f"{reused:,} solved states were reused from {options.states}.")
