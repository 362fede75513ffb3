"""Solving a grid's states for a study, and saying what they cover."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TypedDict

import numpy as np

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.grid import Grid, GridSource, read_grid
from gridrcm.cases.tables import TableSource
from gridrcm.errors import InputError, check_names, check_option, choose
from gridrcm.messages import note, warn
from gridrcm.models.reliability import copper_plate
from gridrcm.models.reliability.shedding import FORMULATIONS
from gridrcm.models.reliability.solved_states import Reliability
from gridrcm.solvers.reliability.dispatch.batch import StateEvaluator
from gridrcm.solvers.reliability.running.runner import Runner, one_thread
from gridrcm.solvers.reliability.running.store import StateStore
from gridrcm.solvers.reliability.running.workers import Workers, open_workers
from gridrcm.solvers.reliability.sampling import stored as engine
from gridrcm.solvers.reliability.sampling.estimator import Estimator
from gridrcm.solvers.reliability.sampling.setup import build_estimator, can_hold_states
from gridrcm.studies.keywords import Keyword

DEFAULT_TIME_LIMIT = 60.0
MAX_WORKERS = 256
PRICES = ("auto", "states", "differences")
DC_FORMULATIONS = ("angles", "ptdf")


@dataclass(frozen=True)
class StateSetup(engine.StateOptions):
    load_profile: Any = None
    load_column: str | None = None
    load_zone: str | None = None
    load_scale: float = 1.0
    capacity_credit: float | None = None
    copper_plate: bool = False
    shedding: str = "angles"
    prices: str = "auto"
    workers: int = 1
    scheduler: str | None = None
    states: str | Path | None = None

    @classmethod
    def of(cls, options: "GridOptions") -> "StateSetup":
        check_names(options, GridOptions.__annotations__)
        setup = cls(**options)
        choose("load-shedding formulation", setup.shedding, FORMULATIONS)
        check_option("workers", setup.workers, whole=True, least=1, most=MAX_WORKERS)
        if setup.scheduler is not None and setup.workers > 1:
            raise InputError("give either --workers or --scheduler")
        if setup.copper_plate and setup.max_order is not None:
            raise InputError("a copper plate is exact over all states, so max_order does not apply to it")
        if choose("source of prices", setup.prices, PRICES) == "differences" and setup.has_fixed_states:
            raise InputError(
                "--prices differences samples the whole network, so --copper-plate and --max-order do not apply"
            )
        return setup

    @property
    def has_fixed_states(self) -> bool:
        return self.copper_plate or self.max_order is not None

    def uses_differences(self, copper_plate_risk: Reliability, unavailability: Floats) -> bool:
        if self.has_fixed_states or not len(unavailability):
            return False
        if (prices := choose("source of prices", self.prices, PRICES)) != "auto":
            return prices == "differences"
        return not can_hold_states(copper_plate_risk, unavailability, self.max_states)

    def read(self, grid: GridSource, components: TableSource | None, *, maintenance: bool = False) -> Grid:
        return read_grid(
            grid,
            components,
            maintenance=maintenance,
            load_profile=self.load_profile,
            load_column=self.load_column,
            load_zone=self.load_zone,
            load_scale=self.load_scale,
            capacity_credit=self.capacity_credit,
        )

    def evaluator(self, copper_plate_risk: Reliability) -> StateEvaluator:
        formulation = FORMULATIONS[choose("load-shedding formulation", self.shedding, FORMULATIONS)]
        return StateEvaluator(copper_plate_risk.network, copper_plate_risk.curve, copper_plate_risk.groups, formulation)

    def open_workers(self) -> AbstractContextManager[Workers | None]:
        return nullcontext() if self.copper_plate else open_workers(self.workers, self.scheduler)


class GridOptions(TypedDict, total=False):
    """The keywords that every study of a grid takes."""

    load_profile: Annotated[
        Any,
        Keyword(
            "The load through time: 'rts79', 'none', a file, or a sequence of hourly loads. Default: the case's, "
            "or else the peak all year."
        ),
    ]
    load_column: Annotated[
        str | None, Keyword("The profile's column that holds the load; 'A+B' sums columns. Default: found by its name.")
    ]
    load_zone: Annotated[
        str | None,
        Keyword("The zone to take from a profile that stacks zones; 'A+B' or 'all' sums them. Default: none."),
    ]
    load_scale: Annotated[float, Keyword("A factor on every load.", StateSetup.load_scale)]
    capacity_credit: Annotated[
        float | None, Keyword("For RTS-GMLC: the share of wind and solar capacity that counts. Default: 0.25.")
    ]
    copper_plate: Annotated[
        bool, Keyword("Ignore the network, so that any unit can supply any load.", StateSetup.copper_plate)
    ]
    shedding: Annotated[
        str,
        Keyword(
            "The load-shedding formulation: 'angles', 'ptdf', 'transport', or one that you registered.",
            StateSetup.shedding,
        ),
    ]
    prices: Annotated[
        str,
        Keyword(
            "Where the effect of each outage comes from: 'states', 'differences' for large grids, or 'auto'.",
            StateSetup.prices,
        ),
    ]
    max_order: Annotated[
        int | None, Keyword("Count only the states with at most this many components out. Default: no limit.")
    ]
    max_states: Annotated[int, Keyword("The most states to enumerate. The rest are sampled.", StateSetup.max_states)]
    target_error: Annotated[
        float, Keyword("Sample until the standard error of EENS is this share of it.", StateSetup.target_error)
    ]
    samples: Annotated[int | None, Keyword("Sample exactly this many states. Default: as many as target_error needs.")]
    seed: Annotated[int, Keyword("The same seed gives the same sample.", StateSetup.seed)]
    workers: Annotated[int, Keyword("The number of processes that solve states.", StateSetup.workers)]
    scheduler: Annotated[
        str | None, Keyword("The address of a Dask scheduler to solve states on. Default: this machine.")
    ]
    states: Annotated[
        str | Path | None,
        Keyword("A folder that keeps the solved states, to reuse them or to resume. Default: none are kept."),
    ]


@contextmanager
def state_engine(
    copper_plate_risk: Reliability,
    references: Floats,
    setup: StateSetup,
    workers: Workers | None = None,
    *,
    sharing: bool = False,
) -> Iterator[engine.StateEngine | None]:
    """None on a copper plate, which has no states to solve."""
    if setup.max_order is not None:
        warn(
            f"Only states with at most {setup.max_order} components out are counted. That understates EENS, "
            "and can make a component seem to help by failing more."
        )
    if setup.copper_plate:
        note("Copper plate: the network is ignored.")
        _warn_if_shedding(max(copper_plate_risk.network.load_mw.sum() - copper_plate_risk.network.capacity_mw.sum(), 0))
        yield None
        return
    evaluator = setup.evaluator(copper_plate_risk)
    _note_intact(evaluator.intact_shed_mw(), evaluator.shifters)
    store = None if setup.states is None else StateStore(Path(setup.states), evaluator.identity())
    with one_thread():
        yield engine.StateEngine(
            copper_plate_risk, Runner(evaluator, workers, store), references, setup, sharing=sharing
        )
    _note_store(store, setup)


@contextmanager
def difference_estimator(
    copper_plate_risk: Reliability, setup: StateSetup, workers: Workers | None
) -> Iterator[Estimator]:
    name = choose("load-shedding formulation", setup.shedding, FORMULATIONS)
    own = None if name in DC_FORMULATIONS else FORMULATIONS[name]
    with one_thread():
        estimator, grid = build_estimator(
            copper_plate_risk, own, setup, workers, None if setup.states is None else Path(setup.states)
        )
        intact = np.zeros(copper_plate_risk.groups.component_count, bool)
        _note_intact(estimator.runner.solver.solver.shed_mw(intact, 1.0), grid.shifters)
        yield estimator
    _note_store(estimator.runner.store, setup)


def _note_intact(shed_mw: float, shifters: Bools) -> None:
    _warn_if_shedding(shed_mw)
    if shifters.any():
        note("Phase shifters hold their angle, except in a state where that leaves no feasible flow.")


def _note_store(store: StateStore | None, setup: StateSetup) -> None:
    if store:
        note(
            f"{store.reused:,} solved states were reused from {setup.states}."
            if store.reused
            else f"The solved states are saved in {setup.states}."
        )


def _warn_if_shedding(shed_mw: float) -> None:
    if shed_mw > copper_plate.SHED_TOLERANCE_MW:
        warn(f"The grid sheds {shed_mw:.6g} MW at peak load with nothing out of service.")


def note_accuracy(reliability: Reliability, unavailability: Floats) -> None:
    if not reliability.table.is_exact and reliability.convolved:
        note(
            f"Capacities share no workable step, so the convolution rounds them to {reliability.table.step_mw:g} MW; "
            f"that moves EENS by at most {reliability.rounding_error_mwh(unavailability):.3g} MWh."
        )
    hits = np.count_nonzero(reliability.sampled.increment[:, copper_plate.ENERGY])
    could_matter = reliability.remainder_ceiling_mwh(unavailability) > 0.01 * reliability.eens.value(unavailability)
    has_branches = len(reliability.network.branches) > 0
    if has_branches and reliability.sample_count and hits < 30 and could_matter:
        warn(
            f"The network added to the shedding in only {hits} of {reliability.sample_count:,} sampled states, "
            "too few to trust the standard error."
        )
