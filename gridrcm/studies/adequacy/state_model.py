"""The LP of one outage state."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.grid.network import Network
from gridrcm.cases.rows import TableSource
from gridrcm.models.reliability.outages import OutageGroups
from gridrcm.models.reliability.power_flow import PowerFlow
from gridrcm.models.reliability.shedding import FORMULATIONS, StateModel
from gridrcm.readers.fitted import RATES
from gridrcm.readers.grid import GridSource
from gridrcm.readers.grid.sources import open_grid
from gridrcm.solvers.reliability.dispatch.full_lp import FullLp
from gridrcm.studies.adequacy.events import EventNames
from gridrcm.studies.keywords import spell_out
from gridrcm.studies.states import CaseOptions, StateSetup


def state_model(
    grid: GridSource,
    formulation: str,
    *,
    out: str | Iterable[str] | None = None,
    components: TableSource | None = None,
    **options: Unpack[CaseOptions],
) -> Any:
    """At the peak of `outage_states`, so that its optimum is that table's `shed_mw`."""
    if out is None and components is None and open_grid(grid, preconverted=True).components is None:
        components = pd.DataFrame(columns=["element", "index", *RATES])  # the intact state needs no table
    case = StateSetup(**options).read(grid, components)
    names_out = () if out is None else out
    is_out = EventNames(case).marked(names_out)
    groups = OutageGroups.of(case, branches_apart=True)
    condition = groups.condition(is_out, groups.peak_step)
    network = _with_load(case.network, condition.load_mw)

    build = FORMULATIONS[formulation]
    shifters = PowerFlow(network).shifters
    must_release = shifters.any() and not FullLp(network, build).is_feasible(condition)
    released = shifters if must_release else None
    state = StateModel(network, build)
    state.set_state(condition, released)
    return state.model


spell_out(state_model)


def _with_load(network: Network, load_mw: Floats) -> Network:
    """A network holds each zone's own peak, and those need not fall at one time."""
    peak_mw = network.load_mw
    factors = np.divide(load_mw, peak_mw, out=np.zeros(len(peak_mw)), where=peak_mw > 0)
    buses = network.buses
    return replace(network, buses=buses.assign(load_mw=buses["load_mw"] * factors[buses["node"]]))
