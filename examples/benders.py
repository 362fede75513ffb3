"""Where should the RBTS get new units? A Benders decomposition, with one LP for each outage state.

The master chooses the units, and guesses what each state then sheds. A state's LP corrects that guess with a cut, whose
slopes are its duals. The prices are made up, the peak lasts all year, and only states with up to two outages count.
"""

import pyomo.environ as pyo

import gridrcm

UNIT_MW = 5
UNIT_COST = 500_000  # a year
VOLL = 3_000  # for each MWh lost
HOURS = 8_760
TOLERANCE_MW = 1e-6


def subproblem(out):
    """A state's LP, in which each node can also generate up to `new_mw`."""
    m = gridrcm.build_model("adequacy", "rbts", out=out)
    m.new_mw = pyo.Param(m.nodes, initialize=0, mutable=True)
    m.new_output = pyo.Var(m.nodes, domain=pyo.NonNegativeReals)
    m.new_limit = pyo.Constraint(m.nodes, rule=lambda m, n: m.new_output[n] <= m.new_mw[n])
    for node in m.nodes:
        m.injection[node].expr += m.new_output[node]
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def solve(model):
    result = gridrcm.solve_model(model, "highs", gap=0)
    if result.status != "optimal":
        raise RuntimeError(f"{model.name} ended as {result.status}")
    return result


# New units never add to the shedding, so a state that sheds nothing needs no LP.
states = gridrcm.outage_states("rbts", max_order=2).query("shed_mw > 0")
subproblems = {state: subproblem(out) for state, out in states["out"].items()}
nodes = list(subproblems[states.index[0]].nodes)

master = pyo.ConcreteModel(name="master")
master.units = pyo.Var(nodes, domain=pyo.NonNegativeIntegers)
master.shed = pyo.Var(list(subproblems), domain=pyo.NonNegativeReals)
master.cuts = pyo.ConstraintList()
master.eens = pyo.Expression(expr=HOURS * sum(p * master.shed[state] for state, p in states["probability"].items()))
master.cost = pyo.Objective(expr=UNIT_COST * sum(master.units.values()) + VOLL * master.eens)

units = dict.fromkeys(nodes, 0)
guess_mw = dict.fromkeys(subproblems, 0)
while True:
    cuts_before = len(master.cuts)
    for state, m in subproblems.items():
        for node in nodes:
            m.new_mw[node] = UNIT_MW * units[node]
        shed_mw = solve(m).objective
        if shed_mw > guess_mw[state] + TOLERANCE_MW:
            change = sum(m.dual[m.new_limit[n]] * UNIT_MW * (master.units[n] - units[n]) for n in nodes)
            master.cuts.add(master.shed[state] >= shed_mw + change)
    # With no new cut, the master's guesses are true, so its lower bound is the cost of its plan.
    if len(master.cuts) == cuts_before:
        break
    cost = solve(master).objective
    units = {node: round(master.units[node].value or 0) for node in nodes}
    guess_mw = master.shed.extract_values()
    print(f"{len(master.cuts)} cuts: at least {cost:,.0f} a year")

print(f"New MW by node: {[UNIT_MW * units[node] for node in nodes]}. EENS is then {master.eens():.1f} MWh.")
