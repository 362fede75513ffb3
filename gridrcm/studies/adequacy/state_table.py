"""The table of a grid's outage states."""

import itertools
import math
from typing import Unpack

import numpy as np
import pandas as pd

from gridrcm.cases.rows import TableSource
from gridrcm.errors import InputError, check_names, check_option
from gridrcm.readers.grid import GridSource
from gridrcm.solvers.reliability.at_peak import PeakShedding
from gridrcm.studies.adequacy.events import EventNames
from gridrcm.studies.clock import Clock
from gridrcm.studies.keywords import spell_out
from gridrcm.studies.states import DEFAULT_TIME_LIMIT, CaseOptions, StateSetup

# About a gigabyte while the table is made. Every state of the RBTS fits, and four outages at once in the RTS.
MAX_ROWS = 2_000_000


def outage_states(
    grid: GridSource,
    components: TableSource | None = None,
    *,
    max_order: int | None = 2,
    shedding: str = "angles",
    solver: str | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    **options: Unpack[CaseOptions],
) -> pd.DataFrame:
    """Every state with a few forced outages, likeliest first, and the least load that it sheds at the peak.

    The columns are `out`, a tuple of names that `build_model` takes; `probability`; and `shed_mw`, which may be 0.
    The table's `attrs` hold the `load_mw` of that peak, and the `uncovered_probability` of the states left out. With
    profiles, the peak is the time of the highest net load, and `step` is its place among their steps.

    Args:
        max_order: The most components and failure modes that are out at once; None lists every state. A table of
            more than 2,000,000 rows is refused.
        shedding: The load-shedding formulation: 'angles', 'ptdf', 'transport', or one that you registered.
        solver: An LP solver, such as 'scip', that is given every state to solve, which is slow. Default: none; most
            states then need no LP, and HiGHS solves the rest.
        time_limit: Seconds in which to solve the states. If they run out, NoSolutionError is raised.

    Example:
        >>> states = gridrcm.outage_states("rbts", max_order=1)
        >>> states[states["shed_mw"] > 0].round(5).to_dict("records")
        [{'out': ('L9 (5-6)',), 'probability': 0.00091, 'shed_mw': 20.0}]
    """
    check_names(options, CaseOptions.__annotations__)
    check_option("max_order", max_order, whole=True, least=0)
    clock = Clock(time_limit)
    setup = StateSetup(shedding=shedding, **options)
    setup.check_solver(solver)
    case = setup.read(grid, components)
    names = np.array(EventNames(case).names, object)
    orders = _orders(len(names), max_order)

    peak = PeakShedding(case, setup.formulation, solver)
    chance = peak.groups.of_events(case.components.frame["forced_outage_rate"].to_numpy(float))
    odds = chance / (1 - chance)
    parts = []
    for order in orders:
        events = np.array(list(itertools.combinations(range(len(names)), order)), int)
        columns = {
            "out": list(map(tuple, names[events])),
            "probability": np.prod(1 - chance) * odds[events].prod(axis=1),
            "shed_mw": peak.shed_mw(events, clock.deadline),
        }
        parts.append(pd.DataFrame(columns))
    table = pd.concat(parts).sort_values("probability", ascending=False, kind="stable", ignore_index=True)

    table.attrs["load_mw"] = float(peak.groups.intact().load_mw.sum())
    table.attrs["uncovered_probability"] = max(1 - math.fsum(table["probability"]), 0.0)
    if case.profiles:
        table.attrs["step"] = peak.groups.peak_step
    return table


spell_out(outage_states)


def _orders(event_count: int, max_order: int | None) -> range:
    """Each number of outages to list."""
    highest = event_count if max_order is None else min(max_order, event_count)
    orders = range(highest + 1)
    rows = 0
    for order in orders:
        rows += math.comb(event_count, order)
        if rows > MAX_ROWS:
            raise InputError(
                f"{event_count:,} things can be out, which gives {rows:,} states up to order {order}, past the limit "
                f"of {MAX_ROWS:,}; set max_order to {order - 1} or less"
            )
    return orders
