"""Outage calendars.

A calendar `problem` needs no grid. It has jobs and their possible starts, and `terms` hold its rules and costs.

For a grid, `tables` gives the risk of each combination of outages, and `lateness` the cost of moving a job from its due
date. `costs` makes a problem of them, with the sparse matrices that `columns` builds. `insecurity` turns N-1 violations
into more rules or costs. `roadef` makes a problem of one of RTE's instances instead.

`formulations` states a problem in Pyomo. Each formulation takes `model_data`, starts from the model in `rules`, and may
hold its costs from below by `lines`. The formulations for risks by scenario are in `quantiles`.
"""
