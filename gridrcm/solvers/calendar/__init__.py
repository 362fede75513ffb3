"""Finding and evaluating outage calendars.

`methods` holds the ways to solve a calendar problem, and each returns a `solution`. They rest on `annealing`, whose
`population` makes `moves` that `compiling` speeds up, and on the `pattern_bound`. `conflicts` explains rules that
cannot be kept. For a grid, `risk` gives the costs and `hard_hours` their causes. `security` is the N-1 test, and
`insecure_dates` finds where else a violation would occur. `on_grid` runs a method against them all.
"""
