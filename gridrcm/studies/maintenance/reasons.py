"""Why a plan changes what is done to each component."""

from collections import defaultdict

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.grid import Grid
from gridrcm.cases.grid.labels import bus_names, short_bus_name
from gridrcm.models.maintenance.curve import CostCurve
from gridrcm.models.maintenance.cycle import Cycles
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.maintenance.problem import MaintenanceProblem
from gridrcm.models.reliability.bridges import cut_off_nodes

# A change beyond this factor, in the time between services or between overhauls, needs an engineer's second look.
LARGE_CHANGE = 2.0
MOST_BUSES_NAMED = 3
UNCHANGED = "The plan keeps today's practice."
NO_EVIDENCE = f"{UNCHANGED} The evidence does not show that a change would pay."
HAS_A_LIFE = f"{UNCHANGED} It ages from commissioning, and no overhaul makes it new."
AGELESS = "It does not age, so today's work prevents few failures or none."
LESS_WORK = "Today's work costs more than the failures that it prevents."
FEWER_REPAIRS = "It fails less often, so repairs cost less."
LESS_LOST_LOAD = "It is out of service for less time, so less load is lost."
OWN_TERMS = "Your own cost terms fall."
OUTSIDE_LIMITS = "Today's practice is outside its limits."
FOR_THE_BUDGET = "It gets less work, to meet the budget."
FOR_THE_CAP = "It is out of service for less time, to meet the cap on EENS."
FOR_A_CAP = "It interrupts customers less, to meet a cap."
NO_GAIN = "No gain of its own was measured."


def outage_effects(grid: Grid) -> list[str]:
    """For each component, a sentence on the buses that its outage cuts off, if any."""
    network, key = grid.network, ["element", "index", "circuit"]
    owners = list(network.branches[key].itertuples(index=False, name=None))
    parts: dict[tuple[object, ...], list[Ints]] = defaultdict(list)
    for branch, nodes in cut_off_nodes(network):
        parts[owners[branch]].append(nodes)
    # Of buses that a switch joins, the one with most load gives the name.
    buses = network.buses.assign(name=bus_names(network).to_numpy())
    name_of = (
        buses.sort_values("load_mw", ascending=False, kind="stable")
        .drop_duplicates("node")
        .set_index("node")["name"]
        .to_dict()
    )
    effects = {}
    for owner, found in parts.items():
        nodes = np.unique(np.concatenate(found))
        effects[owner] = f"Its outage cuts off {_buses([name_of[n] for n in nodes[:MOST_BUSES_NAMED]], len(nodes))}."
    return [effects.get(owner, "") for owner in grid.components.frame[key].itertuples(index=False, name=None)]


def _buses(names: list[str], count: int) -> str:
    *first, last = [short_bus_name(name) for name in names] + [f"{count - len(names):,} more"] * (count > len(names))
    return f"buses {', '.join(first)} and {last}" if first else f"bus {last}"


def reasons(
    problem: MaintenanceProblem, plan: Plan, shares: Floats, effects: list[str], is_uncertain: Bools, has_life: Bools
) -> list[str]:
    """The largest part of each component's share of the saving, or the limit that makes it give one up."""
    cycles, today = problem.cycles, problem.baseline

    def saved(curve: CostCurve) -> Floats:
        return today.on(curve) - plan.on(curve)

    work, is_out_less = saved(cycles.planned_cost), saved(cycles.unavailability) > 0
    parts = {
        LESS_WORK: work,
        FEWER_REPAIRS: saved(cycles.corrective_cost),
        LESS_LOST_LOAD: np.where(is_out_less, shares - saved(cycles.own_cost), 0),
        OWN_TERMS: np.zeros(len(shares)) if cycles.extra_cost is None else saved(cycles.extra_cost),
    }
    sizes = np.array(list(parts.values()))
    gains = (shares > 0) & (sizes.max(axis=0) > 0)
    cases = {
        HAS_A_LIFE: plan.is_same_as(today) & has_life,
        NO_EVIDENCE: plan.is_same_as(today) & is_uncertain,
        UNCHANGED: plan.is_same_as(today),
        AGELESS: gains & cycles.is_ageless & ~has_life & (sizes.argmax(axis=0) == 0),
        **{reason: gains & ~has_life & (sizes.argmax(axis=0) == k) for k, reason in enumerate(parts)},
        OUTSIDE_LIMITS: ~cycles.limits.nearest(today).is_same_as(today),
        FOR_THE_BUDGET: (work > 0) & (problem.budget is not None),
        FOR_THE_CAP: is_out_less & (problem.max_eens_mwh is not None),
        FOR_A_CAP: np.any([np.zeros(len(shares), bool), *(saved(curve) > 0 for curve in problem.cap_curves)], axis=0),
    }
    chosen = np.select(list(cases.values()), list(cases), NO_GAIN)
    return [f"{reason} {effect}".rstrip() for reason, effect in zip(chosen, effects, strict=True)]


def is_large_change(cycles: Cycles, plan: Plan) -> Bools:
    today = cycles.baseline
    factors = np.array([plan.interval_years / today.interval_years, plan.cycle_years / today.cycle_years])
    is_far = (np.maximum(factors, 1 / factors) > LARGE_CHANGE * (1 + 1e-9)).any(axis=0)
    return is_far | (cycles.gets_no_work(today) != cycles.gets_no_work(plan))
