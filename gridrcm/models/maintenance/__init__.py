"""A/C-level maintenance: one component's cycle, the whole problem, and its Pyomo formulations.

`cycle` gives each component's yearly figures as a `curve` in its interval; under a user's own functions or a
posterior's `possible_failures`, `tabulated_cycles` gives them `tabulated` instead.
`plans` is what may be chosen, and `problem` adds EENS, under the rule in `credit`.
`formulations` states that in Pyomo, with EENS from `expansion`; `added_terms` checks a user's objective.
"""
