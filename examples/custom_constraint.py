"""Add a constraint to a Pyomo model: one crew services all the units, and manages eight visits a year."""

import pyomo.environ as pyo

import gridrcm

VISITS_A_YEAR = 8


def with_one_crew(data):
    model = gridrcm.formulation("maintain", "calendar")(data)
    units = {k for k, name in enumerate(data.problem.names) if name.startswith("G")}
    # chosen[k, ratio, months] is 1 for the option that component k takes.
    visits = sum(12 / months * model.chosen[k, ratio, months] for k, ratio, months in model.options if k in units)
    model.crew = pyo.Constraint(expr=visits <= VISITS_A_YEAR)
    return model


gridrcm.register_formulation("maintain", "one-crew", with_one_crew)
result = gridrcm.maintain("rbts", method="milp", formulation="one-crew")

units = result.components.query("element == 'gen'")
print(units[["name", "c_interval_days", "cycle_ratio"]].to_string(index=False))
print(f"{(365 / units['c_interval_days']).sum():.2f} visits a year")
print(f"The limit costs {result.plan.total_cost - result.exact_bound:.1f} {result.currency} a year")
