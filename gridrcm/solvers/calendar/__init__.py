"""Finding and evaluating outage calendars.

`methods` holds the ways to solve a calendar problem, and each returns a `solution`. They rest on `annealing`, whose
`population` makes `moves` that `compiling` speeds up, and on the `pattern_bound`. For a grid, `risk` gives the costs,
`security` the N-1 test, and `on_grid` runs a method against both. `conflicts` explains rules that cannot be kept.
"""
