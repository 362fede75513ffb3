"""Finding and evaluating outage calendars.

`all_states` or `interactions` gives the network's part of the costs. `annealing` finds a calendar, `columns` bounds it,
and `search` puts those and the MILP in order. `evaluation` measures a calendar on the true model, and `conflicts`
explains rules that cannot be kept.
"""
