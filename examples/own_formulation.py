"""Write the maintenance problem from nothing: each ratio has its own log T, and a binary picks one ratio."""

import math

import pyomo.environ as pyo

import gridrcm


def logarithmic(data):
    problem, m = data.problem, pyo.ConcreteModel()
    m.components = pyo.Set(initialize=range(len(problem.names)))
    m.options = pyo.Set(initialize=[(k, n) for k in m.components for n in data.ratios(k)])
    m.chosen = pyo.Var(m.options, domain=pyo.Binary)
    m.one_ratio = pyo.Constraint(m.components, rule=lambda _, k: sum(m.chosen[k, :]) == 1)
    m.log_t = pyo.Var(m.options, bounds=lambda _, k, n: tuple(map(math.log, data.limits(k, n))))
    # A ratio that is not chosen rests at its longest interval, and its figures there are taken off again.
    m.rests = pyo.ConstraintList()
    for option, log_t in m.log_t.items():
        m.rests.add(log_t >= log_t.ub - (log_t.ub - log_t.lb) * m.chosen[option])

    def picked(figure):
        def part(k, n):
            return figure(k, n, pyo.exp(m.log_t[k, n])) - (1 - m.chosen[k, n]) * figure(k, n, data.limits(k, n)[1])

        return pyo.Expression(m.components, rule=lambda _, k: sum(part(k, n) for n in data.ratios(k)))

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


gridrcm.register_formulation("maintain", "logarithmic", logarithmic)
# SCIP cannot prove the whole RBTS in this form. The presolve keeps its optimum, since the model adds no rule or cost.
result = gridrcm.maintain("rbts", method="minlp", formulation="logarithmic", presolve=True)
print(f"{result.plan.total_cost:.4f} {result.currency} a year, {result.status}")
