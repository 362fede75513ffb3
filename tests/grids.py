"""Small grids written as plain lists, and a brute-force reference that shares no code with the package."""

import itertools
import pickle
from dataclasses import dataclass

import numpy as np
import pandapower as pp
import pandas as pd
from remembered import copy_of
from scipy.optimize import linprog
from scipy.sparse import block_diag

from gridrcm.models.reliability.shedding import FORMULATIONS
from gridrcm.models.reliability.solved_states import Reliability
from gridrcm.solvers.reliability.dispatch.batch import BatchDispatch
from gridrcm.solvers.reliability.sampling.states import StateEvaluator

KV = 100.0
MONEY = {"lost_load_cost": 0.05, "labour_cost": 0.012}
AT_PEAK = {"load_profile": "none"}
# The assumptions under which a plan has a closed form and a proof, which the references here share.
PAPER = MONEY | AT_PEAK | {"ageing": "paper", "planned_outages": "random"}
_NETS, _SHED = {}, {}


def empty_net(buses):
    net = pp.create_empty_network(add_stdtypes=False)
    pp.create_buses(net, buses, KV)
    return net


def add_line(net, start, end, rating_mw, reactance=10.0, **more):
    return pp.create_line_from_parameters(net, start, end, 1, 0, reactance, 0, rating_mw / KV / np.sqrt(3), **more)


def component_table(*keys, **values):
    defaults = {"failure_rate_per_year": 1, "repair_hours": 10, "c_material_cost": 5, "a_hours": 15, "c_hours": 12}
    defaults |= {"current_interval_days": 365, "current_cycle_ratio": 5}
    return pd.DataFrame(keys, columns=["element", "index"]).assign(**(defaults | values))


@dataclass
class SmallGrid:
    loads: list  # MW by bus
    units: list  # (bus, MW)
    lines: list  # (from, to, reactance, MW)

    @property
    def size(self):
        return len(self.units) + len(self.lines)

    def net(self):
        """A copy of its own for each caller."""
        if (key := pickle.dumps(self)) not in _NETS:
            _NETS[key] = self._build_net()
        return copy_of(_NETS[key])

    def _build_net(self):
        net = empty_net(len(self.loads))
        pp.create_loads(net, range(len(self.loads)), self.loads)
        for bus, capacity in self.units:
            pp.create_gen(net, bus, 0, max_p_mw=capacity)
        if self.lines:
            starts, ends, reactances, ratings = map(np.array, zip(*self.lines, strict=True))
            pp.create_lines_from_parameters(net, starts, ends, 1, 0, reactances, 0, ratings / KV / np.sqrt(3))
        return net

    def components(self, **values):
        keys = [("gen", i) for i in range(len(self.units))] + [("line", i) for i in range(len(self.lines))]
        return component_table(*keys, **values)

    def shed_mw(self, out, level=1.0):
        """Least shedding with the marked components out."""
        return linprog(*self._programme(np.ones(len(self.loads)), out, level)).fun

    def _programme(self, weights, out, level, shed_limits=None, total=None):
        """The arguments of `linprog`: variables are angles, outputs, then load shed."""
        n, loads = len(self.loads), level * np.array(self.loads, float)
        units = [unit for unit, lost in zip(self.units, out, strict=False) if not lost]
        lines = [line for line, lost in zip(self.lines, out[len(self.units) :], strict=True) if not lost]
        balance = np.hstack([np.zeros((n, n + len(units))), np.eye(n)])
        flows = np.zeros((len(lines), balance.shape[1]))
        for i, (bus, _) in enumerate(units):
            balance[bus, n + i] = 1
        for row, (start, end, reactance, _) in zip(flows, lines, strict=True):
            row[start], row[end] = 1 / reactance, -1 / reactance
            balance[start] -= row
            balance[end] += row
        shed_limits = [(0, mw) for mw in loads] if shed_limits is None else shed_limits
        bounds = [(None, None)] * n + [(0, mw) for _, mw in units] + list(shed_limits)
        rows, limits = [*flows, *-flows, [0] * (n + len(units)) + [1] * n], [line[3] for line in lines] * 2
        cost = [0] * (n + len(units)) + list(weights)
        return cost, np.array(rows), [*limits, loads.sum() if total is None else total], balance, loads, bounds

    def all_states(self, level=1.0):
        states = np.array(list(itertools.product([False, True], repeat=self.size)))
        if (key := pickle.dumps((self, level))) not in _SHED:
            _SHED[key] = _optima([self._programme(np.ones(len(self.loads)), state, level) for state in states])
        return states, _SHED[key].copy()


def _optima(programmes):
    """Each LP's least cost, from one LP that holds them side by side: `linprog` costs more to call than to solve."""
    costs, rows, limits, balances, loads, bounds = zip(*programmes, strict=True)
    cost, limit, load = map(np.concatenate, (costs, limits, loads))
    solved = linprog(cost, block_diag(rows), limit, block_diag(balances), load, list(itertools.chain(*bounds)))
    assert solved.success, solved.message
    return np.add.reduceat(cost * solved.x, np.cumsum([0, *map(len, costs[:-1])]))


def probabilities(states, unavailability):
    return np.where(states, unavailability, 1 - np.asarray(unavailability)).prod(axis=1)


def random_grid(seed, buses=4, units=3, lines=5):
    """Tight ratings give congestion, few lines give islands, and the last unit and line repeat the first."""
    random = np.random.default_rng(seed)
    loads = (random.uniform(10, 60, buses) * (np.arange(buses) > 0)).round(3).tolist()
    supply = [(int(random.integers(buses)), round(random.uniform(30, 90), 3)) for _ in range(units - 1)]
    branches = [
        (*map(int, random.choice(buses, 2, replace=False)), random.uniform(2, 20), random.uniform(10, 60))
        for _ in range(lines - 1)
    ]
    return SmallGrid(loads, [*supply, supply[0]], [*branches, branches[0]])


# The weak direct line holds back the strong path, so losing it relieves the congestion.
RELIEF = SmallGrid([0, 0, 90], [(0, 100)], [(0, 2, 5, 20), (0, 1, 5, 100), (1, 2, 5, 100)])


def evaluator_of(grid, formulation="angles"):
    groups = Reliability.copper_plate(grid).groups
    return StateEvaluator(groups, BatchDispatch(grid.network, grid.load_curve, FORMULATIONS[formulation]))
