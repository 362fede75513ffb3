"""Load shedding in many states at once.

`evaluator` is the way in. It groups states into `topologies` and their `islands`, and clears most with the `screen`,
which uses `rerouting` and the `knapsack`. The rest go to the `compiled` LP with reused `bases`, or on a large grid to
`lone_states`. Each gives `pieces` of the load curve, which `totals` adds up. `sharing`, `one_limit` and
`compact_shares` find which buses shed.
"""
