"""A/C-level maintenance: one component's cycle, the whole problem, and its Pyomo formulations.

`cycle` gives each component's yearly figures as a `curve` in its interval; under a user's own functions or a
posterior's `possible_failures`, `tabulated_cycles` gives them `tabulated` instead.
`plans` is what may be chosen, and `problem` adds EENS, under the rule in `credit`. On feeders EENS and the
capped indices are `linear`, with the arrays of `sections`.
`formulations` states that in Pyomo, from `model_data`, with `hulls` and `option_lists`. Their EENS is `exact_eens`,
or in a MILP `tangent_cuts`, or after a presolve an `expansion`.
"""
