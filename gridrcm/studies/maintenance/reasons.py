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
    network = grid.network
    key = ["element", "index", "circuit"]
    branch_owners = list(network.branches[key].itertuples(index=False, name=None))
    cut_off: dict[tuple[object, ...], list[Ints]] = defaultdict(list)
    for branch, nodes in cut_off_nodes(network):
        cut_off[branch_owners[branch]].append(nodes)
    # Of buses that a switch joins, the one with most load gives the name.
    buses = network.buses.assign(name=bus_names(network).to_numpy())
    by_load = buses.sort_values("load_mw", ascending=False, kind="stable")
    node_names = by_load.drop_duplicates("node").set_index("node")["name"].to_dict()
    effects = {}
    for owner, parts in cut_off.items():
        nodes = np.unique(np.concatenate(parts))
        names = [node_names[node] for node in nodes[:MOST_BUSES_NAMED]]
        effects[owner] = f"Its outage cuts off {_buses(names, len(nodes))}."
    components = grid.components.frame[key].itertuples(index=False, name=None)
    return [effects.get(component, "") for component in components]


def _buses(names: list[str], count: int) -> str:
    """`count` buses in words, of which `names` are the first."""
    words = [short_bus_name(name) for name in names]
    if count > len(names):
        words.append(f"{count - len(names):,} more")
    *first, last = words
    if not first:
        return f"bus {last}"
    return f"buses {', '.join(first)} and {last}"


def reasons(
    problem: MaintenanceProblem, plan: Plan, shares: Floats, effects: list[str], is_uncertain: Bools, has_life: Bools
) -> list[str]:
    """The largest part of each component's share of the saving, or the limit that makes it give one up."""
    cycles = problem.cycles
    today = problem.baseline

    def saved(curve: CostCurve) -> Floats:
        return today.on(curve) - plan.on(curve)

    work_saved = saved(cycles.planned_cost)
    is_out_less = saved(cycles.unavailability) > 0
    own_terms_saved = np.zeros(len(shares))
    if cycles.extra_cost is not None:
        own_terms_saved = saved(cycles.extra_cost)
    parts = {
        LESS_WORK: work_saved,
        FEWER_REPAIRS: saved(cycles.corrective_cost),
        LESS_LOST_LOAD: np.where(is_out_less, shares - saved(cycles.own_cost), 0),
        OWN_TERMS: own_terms_saved,
    }
    sizes = np.array(list(parts.values()))
    largest_part = np.array(list(parts))[sizes.argmax(axis=0)]
    gains = (shares > 0) & (sizes.max(axis=0) > 0) & ~has_life
    is_unchanged = plan.is_same_as(today)
    lowers_an_index = np.zeros(len(shares), bool)
    for curve in problem.cap_curves:
        lowers_an_index |= saved(curve) > 0
    # Each component gets the first reason that applies to it.
    applies = {
        HAS_A_LIFE: is_unchanged & has_life,
        NO_EVIDENCE: is_unchanged & is_uncertain,
        UNCHANGED: is_unchanged,
        AGELESS: gains & cycles.is_ageless & (largest_part == LESS_WORK),
        **{reason: gains & (largest_part == reason) for reason in parts},
        OUTSIDE_LIMITS: ~cycles.limits.nearest(today).is_same_as(today),
        FOR_THE_BUDGET: (work_saved > 0) & (problem.budget is not None),
        FOR_THE_CAP: is_out_less & (problem.max_eens_mwh is not None),
        FOR_A_CAP: lowers_an_index,
    }
    chosen = np.select(list(applies.values()), list(applies), NO_GAIN)
    return [f"{reason} {effect}".rstrip() for reason, effect in zip(chosen, effects, strict=True)]


def is_large_change(cycles: Cycles, plan: Plan) -> Bools:
    today = cycles.baseline
    factors = np.array([plan.interval_years / today.interval_years, plan.cycle_years / today.cycle_years])
    is_far = (np.maximum(factors, 1 / factors) > LARGE_CHANGE * (1 + 1e-9)).any(axis=0)
    return is_far | (cycles.gets_no_work(today) != cycles.gets_no_work(plan))
