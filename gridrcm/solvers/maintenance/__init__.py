"""Methods that find a maintenance plan. `methods` holds them, and `solution` what each is given and returns.

With no limit. EENS is linear in each unavailability, so at an optimum each component's plan is the best one for its
marginal outage cost. `best_responses` iterates on that. `certificate` proves the result by branch and bound, with the
help of the `tangent` bound.

With a budget or a cap. `constrained` runs a Lagrangian relaxation inside branch and bound. It finds the `multipliers`,
rounds their plans to an `incumbent`, and splits a domain by `branching`. `uncredited` keeps its bounds from crediting
an outage that lowers EENS.

With scheduled outages. `placing` gives a plan a quick calendar, `dated` gives its EENS on that calendar, and
`dated_search` improves the plan and the calendar in turn.

Before and after. `surrogate` gives the problem its network's EENS, and `presolve` makes smaller models for a solver.
`outage_costs` measures a plan's marginal outage costs, and shares out its saving. `uncertainty` says how sure that is.
"""
