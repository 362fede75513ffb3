"""How it is solved: solver adapters, heuristics and exact methods.

Each subject has a package. `generic` takes any Pyomo model, `matrices` compiles a linear one for the fast paths, and
all return a `result`. Grids are solved by `adequacy` on `shedding`, or if large, by `differences` on `contingency`;
both use `running` and `budget`.
"""
