"""Methods that find a maintenance plan.

`methods` holds them, and each returns a `solution`. The exact method starts from the Lagrangian method's plan, and
rests on `best_responses`, their `certificate` and the `tangent` bound. Under a limit both turn to `constrained`: it
finds `multipliers`, rounds their plans to an `incumbent`, bounds with `uncredited`, and splits by `branching`.
`presolve` makes smaller models for a solver. `dated`, `placing` and `dated_search` serve scheduled outages, and
`outage_costs` large grids. `uncertainty` says how sure a saving is.
"""
