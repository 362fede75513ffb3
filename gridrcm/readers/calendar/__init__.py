"""Reading the jobs to schedule and their rules, and placing them in a horizon.

`rows` reads a jobs table, with its `dates` on the grid's `clock`. `requests` turns those into requests, with their
`working` time, and `due` finds when a plan's jobs fall due. `horizon` cuts the periods, `placing` gives each job its
starts, and `limits` reads what keeps jobs apart.
"""
