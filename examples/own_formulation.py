"""Write the maintenance problem from nothing: each ratio has an interval of its own, and a binary picks one."""

import pyomo.environ as pyo

import gridrcm


def one_interval_a_ratio(data):
    problem, m = data.problem, pyo.ConcreteModel()
    m.components = pyo.Set(initialize=range(len(problem.names)))
    m.options = pyo.Set(initialize=[(k, n) for k in m.components for n in data.ratios(k)])
    m.chosen = pyo.Var(m.options, domain=pyo.Binary)
    m.years = pyo.Var(m.options, bounds=lambda _, k, n: data.limits(k, n))

    def picked(figure):
        """Each component's figure(k, ratio, interval) under the ratio that it takes."""
        return pyo.Expression(
            m.components, rule=lambda _, k: sum(m.chosen[k, n] * figure(k, n, m.years[k, n]) for n in data.ratios(k))
        )

    m.one_ratio = pyo.Constraint(m.components, rule=lambda _, k: sum(m.chosen[k, :]) == 1)
    m.ratio = picked(lambda k, n, years: n)
    m.interval = picked(lambda k, n, years: years)
    m.own_cost = picked(data.own_cost)
    m.planned_cost = picked(data.planned_cost)
    m.unavailability = picked(data.unavailability)
    data.add_eens(m, m.unavailability)
    m.total_cost = pyo.Objective(expr=problem.lost_load_cost_per_mwh * m.eens + sum(m.own_cost.values()))
    if problem.budget is not None:
        m.budget = pyo.Constraint(expr=sum(m.planned_cost.values()) <= problem.budget)
    if problem.max_eens_mwh is not None:
        m.eens_cap = pyo.Constraint(expr=m.eens <= problem.max_eens_mwh)
    return m


gridrcm.register_formulation("maintain", "one-interval-a-ratio", one_interval_a_ratio)
result = gridrcm.maintain("rbts", method="minlp", formulation="one-interval-a-ratio")
print(f"{result.plan.total_cost:.4f} {result.currency} a year, {result.status}, in {result.solve_seconds:.1f} s")
