"""The least load shed under given conditions: capacity and load by node, and the branches in service.

`batch` takes many states at once. It groups them into `topologies`, clears most with the `screen` and `one_limit`, and
gives the rest to the `full_lp`; each answers in `segments` of the load curve. `sharing` finds which buses shed.
`single` takes one state of a large grid, by the `compact_lp`, and `neighbours` the states one outage away from it.
`named_solver` takes none of these short cuts, and gives the Pyomo model of every state to a solver that the user names.
"""
