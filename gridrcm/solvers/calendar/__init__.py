"""Finding and evaluating outage calendars.

`methods` holds the ways to solve a calendar problem. Each takes the options in `solution`, and returns its result. They
rest on `annealing` and on the `pattern_bound`. Annealing works on a `population` of calendars by the `moves` that
`compiling` gives to Numba. `conflicts` explains rules that cannot be kept.

For a grid, `risk` gives the costs, and `hard_hours` finds the jobs that shed load by themselves. `security` is the N-1
test, and `insecure_dates` finds the other dates on which a violation would occur. `on_grid` runs a method, checks its
calendar against the network and the N-1 test, and adds what they show to the problem.
"""
