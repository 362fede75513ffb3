"""Outage calendars.

`problem` needs no grid: it has jobs and starts, and `terms` for their rules and costs. A grid's `costs`, from `tables`
and `lateness`, build one through `columns`, and `roadef` builds one from RTE's instances. `formulations` states a
problem in Pyomo, from `model_data`, `rules` and `lines`; those for scenarios are in `quantiles`. `insecurity`
turns N-1 violations into more rules or costs.
"""
