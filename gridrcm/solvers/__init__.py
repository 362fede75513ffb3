"""How it is solved: solver adapters, heuristics and exact methods.

Each subject has a package: `maintenance`, `calendar`, `renewal`, `fitting`, `weights` and `typhoon`. `reliability`
works out the lost load that the studies of a grid rest on.

The rest serve them all. `generic` passes any Pyomo model to a solver, with the user's options from `settings`.
`matrices` compiles a linear model for the fast paths, and `parts` refuses what either would leave out of a model.
Every method returns the `result`, and may report its progress to `convergence`. `budget` shares out a time limit.
"""
